"""The automatic choices, made in a few rounds at the largest time step before anything is measured."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from socqmc.estimators.energy import Estimate
from socqmc.estimators.extrapolation import StepFit
from socqmc.estimators.forward_walking import AIMED_ANCESTORS, FEWEST_ANCESTORS, most_walkers, walkers_for
from socqmc.kernels.simd.vectors import LANES
from socqmc.model.values import as_tuple
from socqmc.planning.actions import Fail, Populate, Retune, WarmUp
from socqmc.planning.control import Control, Revision
from socqmc.planning.summary import Summary
from socqmc.propagators.scales import Scales
from socqmc.walkers.population import Choices, History

SHORTEST_RUN_IN_SLOW_TIMES = 24
SHORTEST_RUN_IN_CORRELATION_TIMES = 200
SHARE_OF_LONGER = 1 / 8
FEWEST_BLOCKS = 20
_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 8
_ROUND_IN_SLOW_TIMES = 3
_WEIGHT_VARIANCE = 0.05
_MEMORY = 8  # correlation times, over which population control is undone
_LONGEST_BLOCK = 64
_PAIRS_PER_BLOCK = 10**9
FEWEST_WALKERS = 32
# A first population has about this many particles in all.
_FIRST_PARTICLES, _MOST_FIRST_WALKERS = 2048, 256
# Before the rounds, an automatic step is tried in probes of a few steps until it is short enough.
_PROBING, _PROBE_STEPS = -1, 8
_ACCEPTANCE = 0.7
_MOST_HALVINGS = 20
# Below this many pair evaluations in a block, the time goes to the interpreter.
_WORK_PER_BLOCK = 2e5
# Beyond this many particles in all, only the population's bias is a reason to add walkers.
_PARTICLES_IN_CACHE = 2**15
_MOST_PARTICLES = 2**22


def first_choices(summary: Summary, control: Control, epsilon: float) -> Choices:
    method, scales = summary.method, summary.scales[epsilon]
    given = summary.projects and method.time_step
    walkers = min(LANES * (_FIRST_PARTICLES // LANES // summary.particles), _MOST_FIRST_WALKERS)
    return Choices(
        time_step=max(as_tuple(given)) if given else max(scales.largest_step, scales.first_step),
        epsilon=epsilon,
        walkers=method.walkers or max(walkers, FEWEST_WALKERS, summary.demand.walkers),
        own=control.first(),
    )


def may_shorten(scales: Scales, time_step: float) -> bool:
    return time_step > scales.largest_step * 2.0**-_MOST_HALVINGS


def first_guess(summary: Summary, control: Control, history: History, energies: np.ndarray) -> Retune:
    """From the local energies of the thermalised walkers."""
    choices, spread = replace(history.choices, reference_energy=float(np.median(energies))), energies.std()
    probes = summary.projects and summary.method.time_step is None
    if probes and spread * choices.time_step > 1:
        choices = replace(choices, time_step=float(1 / spread))
    steps = 1.0 if probes else _steps_for_weights(float(spread * choices.time_step + 0.03) ** 2)
    choices = with_blocks(summary, control, choices, steps, 0.0)
    return Retune(history.index, choices, rounds=_PROBING if probes else 0, tuned=False)


def recover(summary: Summary, history: History, breakdown: str) -> Populate | Fail:
    """Start again at a shorter step, if it is an automatic one that has not yet been accepted."""
    choices = history.choices
    hopeless = history.warm or not may_shorten(summary.scales[choices.epsilon], choices.time_step)
    if hopeless or summary.method.time_step is not None or not summary.projects:
        return Fail(breakdown)
    return Populate(replace(choices, time_step=choices.time_step / 4), replaces=(history.index,))


def _steps_for_weights(variance_of_one: float) -> float:
    """So many steps spread the weights enough to resample them."""
    return math.sqrt(_WEIGHT_VARIANCE / max(variance_of_one, 1e-12))


def longest_block(walkers: int, particles: int) -> int:
    """A run can stop only between blocks, so one should take no more than about a second."""
    return max(_PAIRS_PER_BLOCK // (walkers * particles * (particles + 40)), 1)


def with_blocks(
    summary: Summary, control: Control, choices: Choices, steps: float, correlation_time: float
) -> Choices:
    """Choose how often to resample, and how long the population's growth is remembered."""
    slow_time = summary.scales[choices.epsilon].slow_time
    longest = min(
        _LONGEST_BLOCK, longest_block(choices.walkers, summary.particles), slow_time / choices.time_step / 2
    )
    choices = replace(
        choices, resample_steps=summary.method.resample_steps or max(int(min(steps, longest)), 1)
    )
    correlation_time = correlation_time if math.isfinite(correlation_time) else 0.0
    memory = (
        max(2 * slow_time, _MEMORY * correlation_time, control.projection_time(choices.own))
        / choices.block_time
    )
    return replace(choices, memory_blocks=math.ceil(min(memory, 2**14)) if summary.projects else 0)


def _given_round_steps(equilibration_steps: int) -> int:
    """A given equilibration is shared equally between the rounds and the warm-up that follows them."""
    return equilibration_steps // (_FEWEST_ROUNDS + 1)


def round_steps(summary: Summary, control: Control, history: History) -> int:
    """The length of the next round, or 0 if there is none."""
    given, choices = summary.method.equilibration_steps, history.choices
    if history.tuned:
        return 0
    if history.tuning_rounds == _PROBING:
        return choices.whole_blocks(_PROBE_STEPS)
    if given is not None:
        return _given_round_steps(given) if given >= 32 and history.tuning_rounds < _FEWEST_ROUNDS else 0
    slow_time = summary.scales[choices.epsilon].slow_time
    duration = max(_ROUND_IN_SLOW_TIMES * slow_time, 2 * control.projection_time(choices.own))
    return choices.resample_steps * max(math.ceil(duration / choices.time_step / choices.resample_steps), 32)


def warm_up(summary: Summary, history: History) -> WarmUp:
    """The correction for the population needs its whole memory filled before the first measurement."""
    given, choices = summary.method.equilibration_steps, history.choices
    if given is None:
        slow_steps = summary.scales[choices.epsilon].slow_time / choices.time_step
        steps = choices.whole_blocks(choices.memory_blocks * choices.resample_steps + slow_steps)
    else:
        steps = given - history.tuning_rounds * _given_round_steps(given)
    return WarmUp(history.index, steps, min(choices.memory_blocks, steps // choices.resample_steps))


def revise(summary: Summary, control: Control, history: History) -> Retune:
    """The choices after a round."""
    method, estimate, rounds = summary.method, summary.estimate(history), history.tuning_rounds + 1
    probing = history.tuning_rounds == _PROBING
    revision = Revision(history.choices.own) if probing else control.revise(estimate)
    choices = grown(summary, replace(history.choices, own=revision.own), revision.walkers)
    healthy, settled = estimate.signal > 0.01 and math.isfinite(estimate.error), revision.settled
    if healthy:
        choices = replace(choices, reference_energy=estimate.energy * summary.particles)
    steps = choices.resample_steps * min(_steps_for_weights(estimate.weight_variance), 4.0)
    if (factor := _shortening(summary, estimate, steps, probing)) < 1:
        choices, settled = replace(choices, time_step=factor * choices.time_step), False
        rounds = _PROBING if probing else rounds
    correlation_time = estimate.correlation_time if healthy and not probing else 0.0
    choices = with_blocks(summary, control, choices, steps, correlation_time)
    tuned = rounds >= (_FEWEST_ROUNDS if settled or method.equilibration_steps is not None else _MOST_ROUNDS)
    if tuned and healthy:
        choices = grown(summary, choices, _wanted_walkers(summary, choices, estimate))
    return Retune(history.index, choices, rounds, tuned)


def _shortening(summary: Summary, estimate: Estimate, steps_for_weights: float, probing: bool) -> float:
    """The factor for an automatic step that is too often rejected, or that alone makes the weights wild."""
    method = summary.method
    if method.time_step is not None or not may_shorten(estimate.scales, estimate.choices.time_step):
        return 1.0
    # The margin keeps the noise of a probe from costing a round.
    if estimate.acceptance < _ACCEPTANCE - (0.05 if probing else 0.15):
        return (math.log(_ACCEPTANCE) / math.log(max(estimate.acceptance, 1e-3))) ** 0.75
    return 0.5 if steps_for_weights < 0.3 and method.resample_steps is None else 1.0


def shortest_time(estimate: Estimate) -> float:
    """How long a series must be before its error bar can be believed."""
    if estimate.longer is not None:
        return SHARE_OF_LONGER * shortest_time(estimate.longer)
    slow_time = 0.0 if estimate.exact else estimate.scales.slow_time
    return max(
        SHORTEST_RUN_IN_SLOW_TIMES * slow_time, SHORTEST_RUN_IN_CORRELATION_TIMES * estimate.correlation_time
    )


def at_shorter_step(summary: Summary, control: Control, fit: StepFit, time_step: float) -> Choices:
    """Blocks keep their length in time, unless the fewest that a series needs would set the run's cost."""
    parent, longest = fit.finest.choices, fit.finest.longer or fit.estimates[0]
    block_time, shortest = parent.block_time, SHARE_OF_LONGER * shortest_time(longest)
    if (
        longest.error**2 * longest.time
        < (summary.method.target_error or math.inf) ** 2 * FEWEST_BLOCKS * block_time
    ):
        block_time = min(block_time, shortest / FEWEST_BLOCKS)
    choices = replace(parent, time_step=time_step)
    return with_blocks(summary, control, choices, block_time / time_step, longest.uncorrected_time)


def walkers_for_memory(estimate: Estimate, choices: Choices) -> float:
    """With so many, the logarithm of the factor that undoes population control has a variance of 1."""
    time = estimate.uncorrected_time
    return 2 * estimate.variance * time * max(choices.memory_blocks * choices.block_time, _MEMORY * time)


def walkers_for_forward_walking(summary: Summary, choices: Choices, ancestors: float) -> float:
    """Enough for four times the fewest ancestors, if there are under half of that now. Otherwise 0.

    Nor is anything spent where even the most that can be afforded would leave too few.
    """
    aim, affordable = AIMED_ANCESTORS, most_walkers(summary.particles)
    if not ancestors < aim / 2 or walkers_for(FEWEST_ANCESTORS, choices.walkers, ancestors) > affordable:
        return 0.0
    return min(walkers_for(aim, choices.walkers, ancestors), affordable)


def _wanted_walkers(summary: Summary, choices: Choices, estimate: Estimate) -> float:
    """Enough to keep the population's bias, inefficiency / 2W in all, below the error even uncorrected."""
    if estimate.exact:
        return 0.0
    method, particles = summary.method, summary.particles
    target = (method.target_error or math.inf) * particles
    # A correlation time from one short round is too noisy to set more than this.
    duration = min(shortest_time(estimate), 3 * SHORTEST_RUN_IN_SLOW_TIMES * estimate.scales.slow_time)
    if method.steps is not None:
        target, duration = math.inf, method.steps * choices.time_step
    for_bias = estimate.inefficiency * max(1 / target, duration / 16)
    for_bias = max(for_bias, walkers_for_memory(estimate, choices)) if summary.projects else 0.0
    for_speed = estimate.inefficiency / (target**2 * 2 * duration)
    work = min(4 * choices.resample_steps, _LONGEST_BLOCK) * particles * (particles + 40) / 2
    return max(for_bias, _WORK_PER_BLOCK / work, min(for_speed, _PARTICLES_IN_CACHE / (particles + 3)))


def grown(summary: Summary, choices: Choices, wanted: float) -> Choices:
    """An automatic population grows by the nearest whole factor that can be afforded."""
    if summary.method.walkers is not None:
        return choices
    affordable = _MOST_PARTICLES // (summary.particles + 3) // choices.walkers
    return replace(
        choices, walkers=choices.walkers * max(round(min(wanted / choices.walkers, affordable)), 1)
    )
