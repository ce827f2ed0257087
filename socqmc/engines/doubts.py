"""The warnings that a Monte Carlo result carries."""

from __future__ import annotations

import math

from socqmc.engines import planner, tuning
from socqmc.engines.analysis import Estimate, Ladder, fit_epsilons
from socqmc.engines.run import Run
from socqmc.engines.stepper import has_hard_core

_TABLE_MISFIT = 1e-4
_WEIGHT_VARIANCE = 0.7
_FEWEST_WALKERS = 32
_FEWEST_BINS = 16


def doubts(run: Run, ladders: dict[float, Ladder]) -> list[str]:
    """At most one warning of each kind."""
    checks = [_too_short, _drifting, _rough_potential]
    if run.diffusing:
        checks += [
            _small_population,
            _wild_weights,
            _large_step,
            _slow_spins,
            _no_plateau,
            _weak_signal,
            _dropped,
        ]
    varying = [ladder for ladder in ladders.values() if not ladder.finest.exact]
    found = [next(filter(None, (check(run, ladder) for ladder in varying)), None) for check in checks]
    return list(filter(None, [*found, _wrong_polarisation(run, ladders), _curved_in_epsilon(ladders)]))


def _wrong_polarisation(run: Run, ladders: dict[float, Ladder]) -> str | None:
    if not (ladders and run.better_polarisation):
        return None
    polarisation, gain = run.better_polarisation
    if not gain > fit_epsilons(ladders).error / 5:
        return None
    return (
        f"By mean-field theory, a polarisation of {polarisation:.2f} may lie about {gain:.1g} per particle "
        "below the trial's. The spins may never get there, which leaves the energy too high. Try a trial "
        "with that polarisation."
    )


def _too_short(run: Run, ladder: Ladder) -> str | None:
    for estimate in reversed(ladder.estimates):
        point, needed = estimate.point, tuning.shortest_time(run, estimate)
        if not estimate.time >= 0.75 * needed or len(estimate.bins) < _FEWEST_BINS:
            steps = max(needed / point.time_step, _FEWEST_BINS * point.resample_steps)
            amount = f"at least {steps:.3g}" if math.isfinite(steps) else "many more"
            return (
                "The run is too short for its correlation time, so the error bar may be too small: "
                f"{point.steps} steps were taken, and it needs {amount}."
            )
    return None


def _drifting(run: Run, ladder: Ladder) -> str | None:
    finest = ladder.finest
    if finest.transient <= finest.discarded < len(finest.bins) - 1 or not finest.transient:
        return None
    return "The energy was still drifting well into the run. Raise method.equilibration_steps."


def _rough_potential(run: Run, ladder: Ladder) -> str | None:
    misfit = run.stepper(ladder.finest.point).tables.misfit
    if misfit <= _TABLE_MISFIT:
        return None
    return f"The potential is too rough to tabulate well: the relative misfit is {misfit:.1e}. Smooth it."


def _small_population(run: Run, ladder: Ladder) -> str | None:
    finest = ladder.finest
    bias, allowed = abs(finest.population_correction), 2 * planner.POPULATION_CORRECTION
    if not _remembers_enough(finest):
        bias, allowed = max(bias, finest.inefficiency / (2 * finest.point.walkers * run.particles)), 0.5
    if bias <= allowed * finest.error and finest.point.walkers >= _FEWEST_WALKERS:
        return None
    return (
        f"The population of {finest.point.walkers} walkers is too small. Its bias is about {bias:.2g} per "
        "particle, and the correction for it may be incomplete. Raise method.walkers."
    )


def _remembers_enough(estimate: Estimate) -> bool:
    """A short warm-up leaves the correction for the population a short memory."""
    point, measured = estimate.point, estimate.longer or estimate
    return len(point.growth) * point.resample_steps * point.time_step >= 3 * measured.correlation_time


def _wild_weights(run: Run, ladder: Ladder) -> str | None:
    variance = ladder.finest.weight_variance
    if variance <= _WEIGHT_VARIANCE:
        return None
    return (
        f"The weights vary wildly between resamplings (relative variance {variance:.2g}), so a few walkers "
        "decide the energy. Use a smaller method.time_step or a better trial function."
    )


def _large_step(run: Run, ladder: Ladder) -> str | None:
    step, largest = ladder.finest.point.time_step, run.scales[ladder.finest.point.epsilon].largest_step
    single = len(ladder.estimates) == 1
    if single and (run.method.time_step is None or isinstance(run.method.time_step, tuple)):
        return "The run stopped at its first time step, whose bias is not in the error bar."
    if single and has_hard_core(run.problem):
        return (
            "At one time step a hard core is slightly soft, and that bias is not in the error bar. "
            "Leave method.time_step out to extrapolate."
        )
    if single and step > largest / 4:
        return (
            f"The time step {step:.3g} is large for this problem, whose fastest time is {largest:.3g}, "
            "and its bias is not in the error bar. Leave method.time_step out to extrapolate."
        )
    if ladder.fit.is_poor or step > largest:
        return "The time steps are too large to extrapolate reliably. Use smaller ones."
    if abs(ladder.finest_bias) > 2 * ladder.fit.error or ladder.doubt > 5 * ladder.noise:
        return (
            f"The extrapolation in the time step moves the energy by {abs(ladder.finest_bias):.2g}, "
            f"more than its noise, and it assumes the power {ladder.power:g}. Add a smaller step."
        )
    return None


def _slow_spins(run: Run, ladder: Ladder) -> str | None:
    scales = run.scales[ladder.finest.point.epsilon]
    if not scales.spin_is_too_slow:
        return None
    return (
        f"The spins relax at a rate of only {scales.spin_rate:.2g}, too slowly for this run to follow. "
        "The energy may lie above the ground state's, and its error bar may be too small."
    )


def _no_plateau(run: Run, ladder: Ladder) -> str | None:
    finest, point = ladder.finest, ladder.finest.point
    too_young = point.release < 2 * run.scales[point.epsilon].release_time and finest.young_fraction < 0.99
    falling = finest.release_remainder() > 2 * planner.RELEASE_REMAINDER * ladder.fit.error
    if not (point.release and (too_young or falling)):
        return None
    return (
        f"Release found no plateau up to an age of {point.release:.3g}, so this is only an upper bound "
        "on the fixed-phase energy. A longer method.release lowers it, at the cost of more noise."
    )


def _weak_signal(run: Run, ladder: Ladder) -> str | None:
    finest = ladder.finest
    if not finest.point.release or finest.signal * finest.point.walkers > 10:
        return None
    return (
        f"The signal under release, {finest.signal:.2g}, is too weak for {finest.point.walkers} walkers. "
        "Use more method.walkers or a shorter method.release."
    )


def _dropped(run: Run, ladder: Ladder) -> str | None:
    fraction = ladder.finest.dropped_fraction
    if ladder.finest.point.release or fraction < 1e-12:
        return None
    return (
        f"A fraction {fraction:.2g} of the walkers was dropped at each step, which raises the energy above "
        "the fixed-phase one. Leave method.release out to remove this bias."
    )


def _curved_in_epsilon(ladders: dict[float, Ladder]) -> str | None:
    if len(ladders) < 2 or 0.0 in ladders:
        return None
    fit, line, smallest = fit_epsilons(ladders), fit_epsilons(ladders, 1), ladders[min(ladders)].fit.value
    # If the terms shrink geometrically, the next is the square of the last over the one before.
    next_term = (fit.value - line.value) ** 2 / (abs(line.value - smallest) + fit.error)
    if len(ladders) > 2 and not fit.is_poor and next_term <= fit.error:
        return None
    return (
        "The energy curves in ε, and these values cannot show its limit to within the error bar. "
        "Add smaller ones, or set method.epsilon = 0."
    )
