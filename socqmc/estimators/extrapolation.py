"""From the energies of the populations to the one at zero time step and zero ε."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from socqmc.estimators.energy import OWN_BLOCKS, Estimate
from socqmc.model import Problem
from socqmc.propagators.scales import Scales
from socqmc.statistics.extrapolation import Fit, extrapolate, extrapolate_from_ends
from socqmc.walkers.population import History

# No bias may exceed this share of the error bar.
ALLOWED_BIAS = 1 / 3
# The share of the correction for the population that may be missing.
POPULATION_REMAINDER = 2 / 9
# Rejection's bias has parts of both signs, which can cancel over all the steps of a fit. So this share of
# its scale counts even if the energies show no slope.
REJECTION_REMAINDER = 1 / 2
_COSTLY_PAIRS = 2e8


@dataclass(frozen=True)
class StepFit:
    """The time steps of one ε, the largest first, and their limit."""

    estimates: list[Estimate]
    limit: Fit
    power: float
    systematic: float = 0.0  # the part of the error that is not statistical

    @property
    def noise(self) -> float:
        return math.sqrt(self.limit.error**2 - self.systematic**2)

    @property
    def finest(self) -> Estimate:
        return self.estimates[-1]

    @property
    def finest_bias(self) -> float:
        return float(self.limit.slopes.sum()) * self.finest.choices.time_step**self.power

    @property
    def predicted_bias(self) -> float:
        """At the finest step, from the others alone. A choice based on it cannot select that step's noise."""
        coarser = extrapolate(*_columns(self.estimates[:-1]), [self.power])
        return float(coarser.slopes.sum()) * self.finest.choices.time_step**self.power


# By ε, for those that have data.
StepFits = dict[float, StepFit]


def in_use(histories: Sequence[History], epsilon: float) -> list[History]:
    """Those of one ε, the largest step first."""
    chosen = [each for each in histories if each.used and each.choices.epsilon == epsilon]
    return sorted(chosen, key=lambda each: -each.choices.time_step)


def is_costly(history: History, problem: Problem) -> bool:
    """Whether running it again at half its step would take more than about half a second."""
    return history.walker_steps * problem.system.particles**2 > _COSTLY_PAIRS


def fit_steps(
    histories: Sequence[History], epsilon: float, problem: Problem, scales: Scales
) -> StepFit | None:
    """None until a population of this ε has data."""
    measured = [each for each in in_use(histories, epsilon) if each.is_measured]
    if not measured:
        return None
    retired = _costly_predecessor(histories, measured[0], problem)
    coarsest = Estimate(measured[0], problem, scales, Estimate(retired, problem, scales) if retired else None)
    longer = coarsest.longer or (coarsest if len(coarsest.bins) >= OWN_BLOCKS else None)
    estimates = [coarsest, *(Estimate(each, problem, scales, longer) for each in measured[1:])]
    law = scales.law
    method = problem.method
    if method.time_step is None:
        limit = extrapolate_from_ends(*_columns(estimates), law.power)
    else:
        limit = extrapolate(*_columns(estimates), [law.power])
    # Where an automatic choice has left more bias than is allowed, the excess counts as error.
    step_bias = max(
        law.remainder * abs(StepFit(estimates, limit, law.power).finest_bias),
        REJECTION_REMAINDER * estimates[-1].rejected_gain * (len(estimates) > 1),
    )
    population_bias = (
        POPULATION_REMAINDER * limit.weights @ [each.population_correction for each in estimates]
    )
    biases = [step_bias] * (method.time_step is None) + [population_bias] * (method.walkers is None)
    excess = math.hypot(*(max(abs(bias) - ALLOWED_BIAS * limit.error, 0.0) for bias in biases))
    return StepFit(estimates, replace(limit, error=math.hypot(limit.error, excess)), law.power, excess)


def _costly_predecessor(histories: Sequence[History], coarsest: History, problem: Problem) -> History | None:
    """A long series that has been retired still gives the slow correlations, until two halvings after it."""
    ours = coarsest.choices
    retired = [
        each
        for each in histories
        if (each.choices.epsilon, each.choices.own) == (ours.epsilon, ours.own)
        and ours.time_step < each.choices.time_step <= 4 * ours.time_step
        and is_costly(each, problem)
    ]
    return max(retired, key=lambda each: each.time, default=None)


def _columns(estimates: list[Estimate]) -> tuple[list[float], list[float], list[float]]:
    steps = [each.choices.time_step for each in estimates]
    return steps, [each.energy for each in estimates], [each.error for each in estimates]


def fit_epsilons(fits: StepFits, highest_power: int = 3) -> Fit:
    """The energy curves in ε, so a straight line undershoots. Five values or more earn a cubic."""
    limits = [fit.limit for fit in fits.values()]
    errors = np.array([limit.error for limit in limits])
    if 0.0 in fits:
        index = list(fits).index(0.0)
        return Fit(limits[index].value, limits[index].error, np.eye(len(fits))[index], np.zeros(0), 0.0, 0)
    powers = range(1, min(highest_power, 3 if len(fits) > 4 else 2) + 1)
    return extrapolate(list(fits), [limit.value for limit in limits], errors, powers)


def weighted_estimates(fits: StepFits) -> list[tuple[float, Estimate]]:
    """Each population's weight in the final energy."""
    return [
        (float(outer * inner), estimate)
        for outer, fit in zip(fit_epsilons(fits).weights, fits.values(), strict=True)
        for inner, estimate in zip(fit.limit.weights, fit.estimates, strict=True)
        if outer
    ]
