"""The sources of error that every engine has. Its `Control` may add others."""

from __future__ import annotations

import math

from socqmc.estimators.energy import Estimate
from socqmc.estimators.extrapolation import (
    POPULATION_REMAINDER,
    REJECTION_REMAINDER,
    StepFit,
    StepFits,
    fit_epsilons,
    is_costly,
    weighted_estimates,
)
from socqmc.model.values import as_tuple
from socqmc.planning import tuning
from socqmc.planning.actions import Grow, Sample, ShortenStep
from socqmc.planning.budget import ErrorSource, allowed_bias, is_serious
from socqmc.planning.control import Control
from socqmc.planning.summary import Summary

# Below this a given step is beyond any power law.
_LOWEST_ACCEPTANCE = 0.4
# Beyond this variance of its logarithm, a few blocks decide the correction for the population.
_WILDEST_CORRECTION = 3.0


def error_budget(summary: Summary, control: Control) -> list[ErrorSource]:
    """Of the whole run, which must have data."""
    fits = summary.fits()
    of_fits = [source for fit in fits.values() for source in biases(summary, control, fit)]
    return [noise(summary, fits), *of_fits, *([_epsilon(fits)] if len(fits) > 1 and 0.0 not in fits else [])]


def biases(summary: Summary, control: Control, fit: StepFit) -> list[ErrorSource]:
    """Of one ε."""
    own = control.errors(summary, fit)
    if not summary.projects:
        return own
    return [
        _time_step(summary, control, fit),
        *(_population(summary, control, each, each is fit.finest) for each in fit.estimates),
        *own,
    ]


def noise(summary: Summary, fits: StepFits) -> ErrorSource:
    """Its remedy lengthens the population that lowers the final error most for its cost."""
    limit, target = fit_epsilons(fits), summary.method.target_error or math.inf
    weighted = weighted_estimates(fits)
    size = math.hypot(*(weight * each.error for weight, each in weighted))
    shares = [((weight * each.error) ** 2, each.history) for weight, each in weighted if not each.exact]
    excess = limit.error**2 - target**2
    if not (excess > 0 and shares and summary.method.steps is None):
        return ErrorSource(name="noise", size=size, allowed=target)
    share, history = max(shares, key=lambda each: each[0] / each[1].walker_steps)
    growth = max(1.05 * excess / (share - excess) if share > 3 * excess else 0.5, 0.05)
    return ErrorSource(
        name="noise",
        size=size,
        allowed=math.sqrt(max(size**2 - excess, 0.0)),
        remedy=Sample(history.index, history.choices.whole_blocks(history.steps * growth)),
        cost=history.walker_steps * growth,
    )


def _time_step(summary: Summary, control: Control, fit: StepFit) -> ErrorSource:
    """Its remedy is the next step of the user's list, or half the last."""
    method, finest, scales = summary.method, fit.finest, fit.finest.scales
    step, size, replaces = finest.choices.time_step, math.inf, list[int]()
    if method.time_step is not None:
        following = max((each for each in as_tuple(method.time_step) if each < step), default=0.0)
        if not following and len(fit.estimates) > 1:
            size = scales.law.remainder * abs(fit.finest_bias)
    elif len(fit.estimates) < scales.law.steps:
        following = step / 2
    else:
        following = step / 2 if method.steps is None and tuning.may_shorten(scales, step) else 0.0
        replaces = [fit.estimates[0].history.index]
        if not fit.limit.is_poor:
            size = scales.law.remainder * max(abs(fit.predicted_bias), abs(fit.finest_bias) / 2)
    size = max(size, REJECTION_REMAINDER * finest.rejected_gain)
    choices = tuning.at_shorter_step(summary, control, fit, following) if following else None
    return ErrorSource(
        name="time_step",
        size=0.0 if finest.exact and (replaces or not following) else size,
        allowed=allowed_bias(fit.noise, method.target_error, is_costly(finest.history, summary.problem)),
        remedy=ShortenStep(finest.history.index, choices, tuple(replaces)) if choices else None,
        cost=2.0 * finest.history.walker_steps,
        warning=None if finest.exact else _step_warning(summary, fit),
    )


def _step_warning(summary: Summary, fit: StepFit) -> str | None:
    finest, coarsest, given = fit.finest, fit.estimates[0], summary.method.time_step
    step, largest, single = finest.choices.time_step, finest.scales.largest_step, len(fit.estimates) == 1
    if single and (given is None or isinstance(given, tuple)):
        return "The run stopped at its first time step, whose bias is not in the error bar."
    by_rejection = 2 * finest.rejected_gain if single else REJECTION_REMAINDER * finest.rejected_gain
    culprit = coarsest if coarsest.acceptance < _LOWEST_ACCEPTANCE else finest
    if given is not None and (
        culprit.acceptance < _LOWEST_ACCEPTANCE or is_serious(by_rejection, fit.limit.error)
    ):
        return (
            f"The time step {culprit.choices.time_step:.3g} is large for this problem: its acceptance is "
            f"only {culprit.acceptance:.3g}, and its bias is not in the error bar. Leave method.time_step "
            "out to extrapolate."
        )
    if single and finest.scales.softens_cores:
        return (
            "At one time step a hard core is slightly soft, and that bias is not in the error bar. "
            "Leave method.time_step out to extrapolate."
        )
    if single and step > largest / 4:
        return (
            f"The time step {step:.3g} is large for this problem, whose fastest time is {largest:.3g}, "
            "and its bias is not in the error bar. Leave method.time_step out to extrapolate."
        )
    if fit.limit.is_poor or step > largest:
        return "The time steps are too large to extrapolate reliably. Use smaller ones."
    if abs(fit.finest_bias) > 2 * fit.limit.error or fit.systematic > 5 * fit.noise:
        return (
            f"The extrapolation in the time step moves the energy by {abs(fit.finest_bias):.2g}, "
            f"more than its noise, and it assumes the power {fit.power:g}. Add a smaller step."
        )
    return None


def _population(summary: Summary, control: Control, estimate: Estimate, counts: bool) -> ErrorSource:
    """Its remedy starts that step again with more walkers. Only the finest step's `counts` for a warning."""
    history, choices, method = estimate.history, estimate.choices, summary.method
    allowed = allowed_bias(estimate.error, method.target_error, is_costly(history, summary.problem))
    if estimate.exact:
        return ErrorSource(name="population", size=0.0, allowed=allowed)
    bias = abs(estimate.population_correction)
    size, wanted = POPULATION_REMAINDER * bias, tuning.walkers_for_memory(estimate, choices)
    if wanted > _WILDEST_CORRECTION * choices.walkers and method.walkers is None:
        size = math.inf
    else:
        wanted = 3 * choices.walkers * size / allowed if size > allowed else 0.0
    larger = tuning.grown(summary, choices, wanted)
    larger = tuning.with_blocks(summary, control, larger, choices.resample_steps, estimate.uncorrected_time)
    grows = larger.walkers > choices.walkers and method.steps is None
    doubtful = is_serious(size, estimate.error) and method.walkers is not None
    # A short warm-up leaves the correction too short a memory, and then none of it can be trusted.
    if choices.memory_blocks * choices.block_time < 3 * estimate.uncorrected_time:
        bias = max(bias, estimate.inefficiency / (2 * choices.walkers * estimate.particles))
        size, doubtful = max(size, bias), is_serious(bias, estimate.error)
    warning = (
        f"The population of {choices.walkers} walkers is too small. Its bias is about {bias:.2g} per "
        "particle, and the correction for it may be incomplete. Raise method.walkers."
    )
    return ErrorSource(
        name="population",
        size=size if counts or grows else 0.0,
        allowed=allowed,
        remedy=Grow(history.index, larger, (history.index,)) if grows else None,
        cost=history.steps * larger.walkers,
        warning=warning if counts and (doubtful or choices.walkers < tuning.FEWEST_WALKERS) else None,
    )


def _epsilon(fits: StepFits) -> ErrorSource:
    """The values are the user's, so it has no remedy."""
    curve, line, smallest = fit_epsilons(fits), fit_epsilons(fits, 1), fits[min(fits)].limit.value
    # If the terms shrink geometrically, the next is the square of the last over the one before.
    size = (curve.value - line.value) ** 2 / (abs(line.value - smallest) + curve.error)
    size = size if len(fits) > 2 and not curve.is_poor else math.inf
    return ErrorSource(
        name="epsilon",
        size=size,
        allowed=curve.error,
        warning="The energy curves in ε, and these values cannot show its limit to within the error bar. "
        "Add smaller ones, or set method.epsilon = 0."
        if size > curve.error
        else None,
    )
