"""The automatic choices, made in a few rounds at the largest time step before anything is measured."""

from __future__ import annotations

import math

import numpy as np

from socqmc.engines.analysis import Estimate
from socqmc.engines.run import Run, as_tuple
from socqmc.engines.scales import Scales
from socqmc.engines.state import Point
from socqmc.kernels.layout import POSITION

SHORTEST_RUN_IN_SLOW_TIMES = 24
SHORTEST_RUN_IN_CORRELATION_TIMES = 200
_SHARE_OF_LONGER = 1 / 8
_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 8
_ROUND_IN_SLOW_TIMES = 3
_WEIGHT_VARIANCE = 0.05
_LONGEST_BLOCK = 64
_RELEASE_TIMES = 5
_FEWEST_WALKERS = 128
# Below this many pair evaluations in a block, the time goes to the interpreter.
_WORK_PER_BLOCK = 2e5
_FIRST_SOFTNESS, _SOFTNESS_RANGE = 0.3, (0.01, 0.5)
_YOUNG_SIGNAL = 0.75
# Aged walkers cancel one another, so the signal is at most the young ones' share of the weight. The
# release age is cut to keep the first share, but not below three spin times while the second is kept.
_AMPLE_YOUNG, FEWEST_YOUNG, _SHORTEST_RELEASE = 0.4, 0.15, 3
_YOUNG_WALKERS = 128
# Beyond this many particles in all, only the population's bias is a reason to add walkers.
_PARTICLES_IN_CACHE = 2**15
_MOST_PARTICLES = 2**22


def add_first_point(run: Run, epsilon: float) -> None:
    method, scales = run.method, run.scales[epsilon]
    time_step = max(as_tuple(method.time_step)) if method.time_step and run.diffusing else scales.largest_step
    point = Point(time_step, epsilon, _FEWEST_WALKERS * (2 if run.particles < 16 else 1), np.zeros(0))
    if scales.spins == "spinors" and method.release != 0:
        point.release = method.release or _RELEASE_TIMES * _release_time(scales)
        point.softness = min(_FIRST_SOFTNESS, 1 / math.sqrt(run.particles))
    point.walkers = method.walkers or point.walkers
    run.populate(point)


def guess(run: Run, point: Point) -> None:
    """The first choices, from the local energies of the thermalised walkers."""
    run.remeasure(point)
    energies = run.local_energies(point)
    point.reference_energy = float(np.median(energies))
    set_blocks(
        run, point, math.sqrt(_WEIGHT_VARIANCE) / (float(energies.std()) * point.time_step + 0.03), 0.0
    )


def _release_time(scales: Scales) -> float:
    return min(scales.release_time, scales.slow_time)


def set_blocks(run: Run, point: Point, steps: float, correlation_time: float) -> None:
    """Choose how often to resample, and how long the population's growth is remembered."""
    slow_time = run.scales[point.epsilon].slow_time
    longest = min(_LONGEST_BLOCK, run.longest_block(point), slow_time / point.time_step / 2)
    point.resample_steps = run.method.resample_steps or max(int(min(steps, longest)), 1)
    correlation_time = correlation_time if math.isfinite(correlation_time) else 0.0
    memory = max(2 * slow_time, 8 * correlation_time, point.release) / (
        point.resample_steps * point.time_step
    )
    point.growth = np.zeros(math.ceil(min(memory, 2**14)) if run.diffusing else 0)


def given_round_steps(equilibration_steps: int) -> int:
    """A given equilibration is shared equally between the rounds and the warm-up that follows them."""
    return equilibration_steps // (_FEWEST_ROUNDS + 1)


def round_steps(run: Run, point: Point) -> int:
    """The length of the next round, or 0 if there is none."""
    given = run.method.equilibration_steps
    if point.tuned:
        return 0
    if given is not None:
        return given_round_steps(given) if given >= 32 and point.tuning_rounds < _FEWEST_ROUNDS else 0
    duration = max(_ROUND_IN_SLOW_TIMES * run.scales[point.epsilon].slow_time, 2 * point.release)
    return point.resample_steps * max(math.ceil(duration / point.time_step / point.resample_steps), 32)


def tune(run: Run, point: Point) -> None:
    """Revise the choices after a round."""
    estimate = Estimate(run, point)
    point.tuning_rounds += 1
    point.clear_series()
    healthy = estimate.signal > 0.01 and math.isfinite(estimate.error)
    if healthy:
        point.reference_energy = estimate.energy * run.particles
    settled = _tune_release(run, point, estimate) if point.release else True
    steps = point.resample_steps * min(
        math.sqrt(_WEIGHT_VARIANCE / max(estimate.weight_variance, 1e-12)), 4.0
    )
    if steps < 0.3 and run.method.time_step is None and run.method.resample_steps is None:
        point.time_step, settled = point.time_step / 2, False
    set_blocks(run, point, steps, estimate.correlation_time if healthy else 0.0)
    rounds_given = run.method.equilibration_steps is not None
    point.tuned = point.tuning_rounds >= (_FEWEST_ROUNDS if settled or rounds_given else _MOST_ROUNDS)
    if point.tuned and healthy and run.method.walkers is None:
        run.enlarge(point, affordable(run, point, _wanted_walkers(run, point, estimate) / point.walkers))
    run.remeasure(point)


def _tune_release(run: Run, point: Point, estimate: Estimate) -> bool:
    """The signal falls as exp(−s²) among young walkers, and exponentially with the release age."""

    def logarithm(signal: float) -> float:
        return math.log(np.clip(np.nan_to_num(signal), 0.01, 0.999))

    softer = min(math.sqrt(math.log(_YOUNG_SIGNAL) / logarithm(estimate.young_signal)), 1.5)
    per_age, longer = logarithm(estimate.young_fraction) / point.release, 1.0
    if run.method.release is None:
        needed = min(
            _SHORTEST_RELEASE / (run.scales[point.epsilon].spin_rate or 1e-300),
            math.log(FEWEST_YOUNG) / per_age,
        )
        longer = min(max(math.log(_AMPLE_YOUNG) / per_age, needed) / point.release, 1.0)
        point.release *= longer
    if run.method.walkers is None:
        run.enlarge(
            point, affordable(run, point, _YOUNG_WALKERS / point.walkers / math.exp(per_age * point.release))
        )
    softness = point.softness = float(np.clip(point.softness * softer, *_SOFTNESS_RANGE))
    spinors = point.tiles[:, POSITION + 6 * run.particles : POSITION + 8 * run.particles]
    spinors /= np.repeat(np.hypot(spinors[:, 0::2], softness * spinors[:, 1::2]), 2, axis=1)
    return softer > 0.7 and longer > 0.7


def shortest_time(run: Run, estimate: Estimate) -> float:
    """How long a series must be before its error bar can be believed."""
    if estimate.longer is not None:
        return _SHARE_OF_LONGER * shortest_time(run, estimate.longer)
    slow_time = 0.0 if estimate.exact else run.scales[estimate.point.epsilon].slow_time
    return max(
        SHORTEST_RUN_IN_SLOW_TIMES * slow_time, SHORTEST_RUN_IN_CORRELATION_TIMES * estimate.correlation_time
    )


def _wanted_walkers(run: Run, point: Point, estimate: Estimate) -> float:
    """Enough to keep the population's bias, inefficiency / 2W in all, below the error even uncorrected."""
    if estimate.exact:
        return 0.0
    target = (run.method.target_error or math.inf) * run.particles
    # A correlation time from one short round is too noisy to set more than this.
    longest = 3 * SHORTEST_RUN_IN_SLOW_TIMES * run.scales[point.epsilon].slow_time
    duration = min(shortest_time(run, estimate), longest)
    if run.method.steps is not None:
        target, duration = math.inf, run.method.steps * point.time_step
    for_bias = estimate.inefficiency * max(1 / target, duration / 16) if run.diffusing else 0.0
    for_speed = estimate.inefficiency / (target**2 * 2 * duration)
    work = min(4 * point.resample_steps, _LONGEST_BLOCK) * run.particles * (run.particles + 40) / 2
    return max(for_bias, _WORK_PER_BLOCK / work, min(for_speed, _PARTICLES_IN_CACHE / (run.particles + 3)))


def affordable(run: Run, point: Point, factor: float) -> int:
    """The nearest whole factor by which an automatic population may grow."""
    return max(round(min(factor, _MOST_PARTICLES // (run.particles + 3) // point.walkers)), 1)
