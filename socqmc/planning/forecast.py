"""How much work the planner will still ask for. It is only shown, and no plan depends on it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from socqmc.estimators.energy import Estimate
from socqmc.estimators.extrapolation import ALLOWED_BIAS, REJECTION_REMAINDER, StepFit, in_use
from socqmc.model.values import as_tuple
from socqmc.planning import tuning
from socqmc.planning.planner import COARSE_ERROR
from socqmc.planning.summary import Summary
from socqmc.statistics.extrapolation import extrapolate, extrapolate_from_ends
from socqmc.walkers.population import History

# Until a second step shows it, the bias of a step of one correlation time is taken as this share of what
# projection gains.
_FIRST_BIAS = 0.25
# The share of moves that is rejected falls with this power of the step.
_REJECTION_POWER = 1.5


@dataclass(frozen=True)
class _Stage:
    """One population, present or to come. Work is in walker steps."""

    time_step: float
    walkers: int
    done: float  # in its series
    least: float  # that its series needs whatever its weight
    preparation: float  # still to do before it samples
    noise: float  # its squared error times its work
    weight: float = 0.0  # in the final energy


def work_left(summary: Summary, steps_left: int, sampling: bool) -> float:
    """In walker steps, with `steps_left` in the task in hand. NaN until the first samples allow a guess."""
    fits, current = summary.fits(), summary.histories[summary.current]
    if not fits:
        return math.nan
    latest, stages = list(fits.values())[-1], list[_Stage]()
    for epsilon, weight in zip(summary.scales, _epsilon_weights(list(summary.scales)), strict=True):
        own = _stages(summary, fits.get(epsilon, latest), in_use(summary.histories, epsilon))
        stages += [replace(each, weight=weight * each.weight) for each in own]
    in_hand = steps_left * current.choices.walkers
    to_sample = _sampling(stages, summary.method.target_error if summary.method.steps is None else None)
    preparation = sum(each.preparation for each in stages)
    left = preparation + (max(to_sample, in_hand) if sampling else to_sample + in_hand)
    return left if math.isfinite(left) else math.nan


def _epsilon_weights(epsilons: list[float]) -> np.ndarray:
    if 0.0 in epsilons:
        return np.equal(epsilons, 0.0).astype(float)
    return extrapolate(epsilons, np.zeros(len(epsilons)), np.ones(len(epsilons)), (1, 2)).weights


def _stages(summary: Summary, fit: StepFit, present: list[History]) -> list[_Stage]:
    """Of one ε, the largest step first. One that has not begun is taken to go like the `fit` of another."""
    method, law = summary.method, fit.finest.scales.law
    steps = [each.choices.time_step for each in present or [each.history for each in fit.estimates]]
    if summary.projects and method.time_step is not None:
        steps = sorted(set(as_tuple(method.time_step)), reverse=True)
    elif summary.projects:
        while len(steps) < law.steps or _is_too_long(summary, fit, steps[-1]):
            steps.append(steps[-1] / 2)
    stages = [_stage(summary, fit, step, present[at : at + 1], at == 0) for at, step in enumerate(steps)]
    if method.time_step is None:
        used = steps[-law.steps :]
        line = extrapolate_from_ends(used, np.zeros(len(used)), np.ones(len(used)), law.power)
    else:
        line = extrapolate(steps, np.zeros(len(steps)), np.power(steps, -0.25), [law.power])
    weights = np.pad(line.weights, (len(steps) - len(line.weights), 0))
    return [replace(stage, weight=weight) for stage, weight in zip(stages, weights, strict=True)]


def _is_too_long(summary: Summary, fit: StepFit, step: float) -> bool:
    """Whether the bias that the fit has shown so far will call for a step below this one."""
    finest, target = fit.finest, summary.method.target_error
    if summary.method.steps is not None or finest.exact or not tuning.may_shorten(finest.scales, step):
        return False
    law, shrinkage = finest.scales.law, step / finest.choices.time_step
    if len(fit.estimates) == 1:
        resolution = finest.choices.time_step / (finest.correlation_time or math.inf)
        bias = _FIRST_BIAS * finest.inefficiency / (2 * finest.particles) * resolution**law.power
    else:
        bias = max(abs(fit.finest_bias) / 2, abs(fit.predicted_bias))
        # Noise alone gives a slope too, which more samples will remove.
        bias = math.sqrt(max(bias**2 - (fit.noise * fit.limit.weights[0]) ** 2, 0.0))
    size = max(
        law.remainder * bias * shrinkage**law.power,
        REJECTION_REMAINDER * finest.rejected_gain * shrinkage**_REJECTION_POWER,
    )
    return size > ALLOWED_BIAS * (target or fit.noise)


def _stage(summary: Summary, fit: StepFit, step: float, begun: list[History], first: bool) -> _Stage:
    """What its own series cannot tell yet is carried over from the nearest that can."""
    method, choices = summary.method, begun[0].choices if begun else fit.finest.choices
    long = [
        each
        for each in fit.estimates
        if each.history.steps >= tuning.FEWEST_BLOCKS * each.choices.resample_steps
    ]
    model = min(long or fit.estimates, key=lambda each: abs(math.log(each.choices.time_step / step)))
    walkers, noise = choices.walkers, _noise(model, step)
    block = choices.block_time / step
    if method.steps is None:
        shortest = tuning.shortest_time(fit.estimates[0]) * (1.0 if first else tuning.SHARE_OF_LONGER)
        demand = max(summary.demand.time / step, max(summary.demand.blocks, tuning.FEWEST_BLOCKS) * block)
        least = walkers * max(shortest / step, demand)
        least = max(least, noise / (COARSE_ERROR * (method.target_error or math.inf)) ** 2)
    else:
        least = walkers * method.steps
    warm_up = choices.memory_blocks * block + model.scales.slow_time / step
    warm_up = warm_up if method.equilibration_steps is None else method.equilibration_steps
    preparation = 0.0 if begun and begun[0].warm else walkers * warm_up
    done = begun[0].walker_steps if begun and begun[0].warm else 0.0
    return _Stage(step, walkers, done, least, preparation, noise)


def _noise(model: Estimate, step: float) -> float:
    """Half a step is part of the correlation time, and so are the rejections, which a shorter step avoids."""
    if model.exact:
        return 0.0
    own = model.choices.time_step
    shorter = 1 - max(own - step, 0.0) / max(2 * model.correlation_time, 2 * own)
    accepted = model.acceptance / (
        1 - (1 - model.acceptance) * min(step / own, 1.0) ** _REJECTION_POWER or 1.0
    )
    return model.error**2 * model.time * model.choices.walkers / step * shorter * accepted


def _sampling(stages: list[_Stage], target: float | None) -> float:
    """The cheapest way to the target lengthens each series in proportion to its share of the error."""
    done = np.array([each.done for each in stages])
    work = np.maximum(done, [each.least for each in stages])
    shares = np.array([abs(each.weight) * math.sqrt(each.noise) for each in stages])
    grows = shares > 0
    while target and grows.any() and (shares**2 / work).sum() > target**2:
        spare = target**2 - (shares**2 / work)[~grows].sum()
        wanted = shares * shares[grows].sum() / spare
        # A series that is already longer than that stays as it is, and leaves the others more room.
        if (wanted >= work)[grows].all():
            work = np.maximum(work, wanted * grows)
            break
        grows &= wanted >= work
    return float((work - done).sum())
