"""What to do next: a pure function from a summary to an action."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from socqmc.estimators.energy import Estimate
from socqmc.estimators.extrapolation import in_use
from socqmc.planning import sources, tuning
from socqmc.planning.actions import Action, Done, Fail, Grow, Populate, Sample, Tune
from socqmc.planning.budget import best_remedy
from socqmc.planning.control import Control
from socqmc.planning.summary import Summary
from socqmc.walkers.population import History

LOWEST_SIGNAL = 0.005
COARSE_ERROR = 2.0


def plan(summary: Summary, control: Control) -> Action:
    return next(filter(None, _rules(summary, control)), Done())


def _rules(summary: Summary, control: Control) -> Iterator[Action | None]:
    """The first rule that gives an action decides. So each may assume that those before it are met."""
    automatic = summary.method.steps is None
    if summary.breakdown:
        yield tuning.recover(summary, summary.histories[summary.current], summary.breakdown)
    if summary.first_energies is not None:
        yield tuning.first_guess(summary, control, summary.histories[-1], summary.first_energies)
    for epsilon in summary.scales:
        histories = in_use(summary.histories, epsilon)
        if not histories:
            yield Populate(tuning.first_choices(summary, control, epsilon))
        yield from (_prepare(summary, control, each) or _first_samples(summary, each) for each in histories)
        fit = summary.fit(epsilon)
        assert fit is not None
        if automatic:
            yield control.abandon(summary, fit)
            yield from (_enough_ancestors(summary, control, each) for each in fit.estimates)
            yield from (_lengthen(summary, control, each) for each in fit.estimates)
        yield best_remedy(sources.biases(summary, control, fit))
    yield best_remedy([sources.noise(summary, summary.fits())])


def _sample(history: History, steps: float) -> Sample:
    return Sample(history.index, history.choices.whole_blocks(steps))


def _prepare(summary: Summary, control: Control, history: History) -> Action | None:
    if history.warm:
        return None
    if history.steps:
        return tuning.revise(summary, control, history)
    steps = tuning.round_steps(summary, control, history)
    return Tune(history.index, steps) if steps else tuning.warm_up(summary, history)


def _first_samples(summary: Summary, history: History) -> Sample | None:
    """The steps that every population takes, and those that the estimators ask for."""
    given, choices = summary.method.steps, history.choices
    if given is not None:
        return Sample(history.index, given - history.steps) if history.steps < given else None
    needed = max(tuning.FEWEST_BLOCKS * choices.resample_steps, summary.demand.steps(choices))
    return _sample(history, needed - history.steps) if history.steps < needed else None


def _enough_ancestors(summary: Summary, control: Control, estimate: Estimate) -> Grow | None:
    """Start that step again with more walkers, if too few lines of descent outlast the forward time."""
    history, choices = estimate.history, estimate.choices
    ancestors = summary.ancestors.get(history.index, math.inf)
    larger = tuning.grown(summary, choices, tuning.walkers_for_forward_walking(summary, choices, ancestors))
    if larger.walkers == choices.walkers:
        return None
    larger = tuning.with_blocks(summary, control, larger, choices.resample_steps, estimate.uncorrected_time)
    return Grow(history.index, larger, (history.index,))


def _lengthen(summary: Summary, control: Control, estimate: Estimate) -> Sample | Fail | None:
    """Until the error bar can be believed, and is small enough to judge the step's bias by."""
    if estimate.exact:
        return None
    history, target = estimate.history, summary.method.target_error or math.inf
    if not estimate.signal > LOWEST_SIGNAL:
        hopeless = estimate.time > tuning.SHORTEST_RUN_IN_SLOW_TIMES * estimate.scales.slow_time
        return Fail(control.lost_signal(estimate.signal)) if hopeless else _sample(history, history.steps)
    too_short = tuning.shortest_time(estimate) / estimate.time - 1
    missing = max(too_short, (estimate.error / (COARSE_ERROR * target)) ** 2 - 1)
    return _sample(history, history.steps * np.clip(missing, 0.1, 1.0)) if missing > 0 else None
