"""Where a fit is made, and whether it can pay."""

from __future__ import annotations

import math

import numpy as np

from socqmc.estimators.forward_walking import AIMED_ANCESTORS, most_walkers
from socqmc.model import Problem
from socqmc.propagators.guide import has_pairs
from socqmc.propagators.scales import Scales

# A run takes about this many walker steps for each independent sample, at all its time steps together.
_STEPS_PER_SAMPLE = 50
# Even the shortest run draws about this many samples for each step that its slowest time takes.
_SHORTEST_RUN = 100
# Weights that gain less variance than this in the slowest time have next to nothing to correct.
_CALM = 0.03


def fits_trial(problem: Problem) -> bool:
    return has_pairs(problem) and problem.pair_factor == "fitted"


def fits_guide(problem: Problem, epsilons: tuple[float, ...], chosen: bool) -> bool:
    """For a method that projects: only where no result depends on the guide.

    A guide that the user has `chosen` is replaced only on request.
    """
    return _may_fit_guide(problem, epsilons, chosen) and not has_mixed_estimates(problem)


def may_fit_for_ancestors(problem: Problem, epsilons: tuple[float, ...], chosen: bool) -> bool:
    """Whether a run that is left to choose its estimates and its size may fit to save the pure ones."""
    is_free = (problem.observables.estimates, problem.method.walkers, problem.method.steps) == (None,) * 3
    return is_free and problem.system.particles > 2 and _may_fit_guide(problem, epsilons, chosen)


def has_mixed_estimates(problem: Problem) -> bool:
    return bool(problem.observables.switched_on) and problem.observables.estimates != ("pure",)


def loses_ancestors(problem: Problem, variance: float, scales: Scales) -> bool:
    """Each ancestor takes about as many walkers as the spread that the weights gain in the slowest time."""
    return AIMED_ANCESTORS * variance * scales.slow_time**2 > most_walkers(problem.system.particles)


def _may_fit_guide(problem: Problem, epsilons: tuple[float, ...], chosen: bool) -> bool:
    asked, hops = problem.method.fit_guide, np.max(epsilons) > 0 and problem.matrices[0].any()
    if asked is False or hops or fits_trial(problem) or not has_pairs(problem):
        return False
    return bool(asked) or not chosen


def is_calm(problem: Problem, variance: float, scales: Scales, samples: float) -> bool:
    """Whether a gas's guide is so nearly exact that this many samples reach the target."""
    particles, target = problem.system.particles, problem.method.target_error or math.inf
    quick = variance < samples * (target * particles) ** 2
    return particles > 2 and quick and variance * scales.slow_time**2 < _CALM


def samples_of_run(problem: Problem, variance: float, scales: Scales) -> float:
    """About how many independent samples the run will cost, with a guide of this variance."""
    method = problem.method
    if method.steps is not None:
        return method.steps * (method.walkers or 128) / _STEPS_PER_SAMPLE
    target = (method.target_error or math.inf) * problem.system.particles
    # The population must grow with the spread that the weights gain in the slowest time.
    growth = max(variance * scales.slow_time**2, 1)
    return max(variance / target**2, _SHORTEST_RUN * growth * scales.slow_time / scales.largest_step)
