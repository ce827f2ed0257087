"""The warnings that a Monte Carlo result carries."""

from __future__ import annotations

from collections.abc import Iterator

from socqmc.engines import planner, tuning
from socqmc.engines.analysis import Estimate, Ladder, fit_epsilons
from socqmc.engines.run import Run

_TABLE_MISFIT = 1e-4
_WEIGHT_VARIANCE = 0.5
_FEWEST_WALKERS = 32


def doubts(run: Run, ladders: dict[float, Ladder]) -> list[str]:
    found: dict[str, str] = {}
    for ladder in ladders.values():
        # The finest step carries the most weight, so its message is the one to keep.
        for estimate in ladder.estimates:
            found.update(_about_point(run, estimate))
        found.update(_about_spins(run, ladder))
        found.update(_about_steps(run, ladder) if run.diffusing else ())
    found.update(_about_epsilons(ladders))
    return list(found.values())


def _about_point(run: Run, estimate: Estimate) -> Iterator[tuple[str, str]]:
    point = estimate.point
    needed = tuning.shortest_time(run, estimate)
    if not estimate.time >= 0.75 * needed or len(estimate.bins) < 16:
        steps = max(needed / point.time_step, 16 * point.resample_steps)
        yield (
            "length",
            (
                f"The run is too short for its correlation time, so the error bar may be too small: {point.steps} steps "
                f"were taken and at least {steps:.3g} are needed."
            ),
        )
    if run.stepper(point).tables.misfit > _TABLE_MISFIT:
        yield (
            "tables",
            (
                f"The potential is too rough to tabulate well: the relative misfit is {run.stepper(point).tables.misfit:.1e}. "
                "Smooth it."
            ),
        )
    if estimate.exact or not run.diffusing:
        return
    correction = abs(estimate.population_correction)
    if correction > 2 * planner.POPULATION_CORRECTION * estimate.error or point.walkers < _FEWEST_WALKERS:
        yield (
            "population",
            (
                f"The population of {point.walkers} walkers is too small. A bias of {correction:.2g} per particle was "
                "removed, and some of it may be left. Raise method.walkers."
            ),
        )
    if estimate.weight_variance > _WEIGHT_VARIANCE:
        yield (
            "weights",
            (
                f"The weights vary wildly between resamplings (relative variance {estimate.weight_variance:.2g}), so a few "
                "walkers decide the energy. Use a smaller method.time_step or a better trial function."
            ),
        )
    if estimate.discarded >= len(estimate.bins) - 1 > 0:
        yield (
            "drift",
            "The energy was still drifting halfway through the run, so it may not have equilibrated.",
        )


def _about_spins(run: Run, ladder: Ladder) -> Iterator[tuple[str, str]]:
    finest = ladder.estimates[-1]
    point, scales = finest.point, run.scales[finest.point.epsilon]
    if finest.exact:
        return
    if scales.spin_is_too_slow:
        yield (
            "spins",
            (
                f"The spins relax at a rate of only {scales.spin_rate:.2g}, too slowly for this run to follow. The energy "
                "may lie above the ground state's, and its error bar may be too small."
            ),
        )
    too_young = point.release * scales.spin_rate < 2 and finest.young_fraction < 0.99
    if point.release and (
        too_young or finest.release_remainder() > 2 * planner.RELEASE_REMAINDER * ladder.fit.error
    ):
        yield (
            "release",
            (
                f"Release found no plateau up to an age of {point.release:.3g}, so this is only an upper bound on the "
                "fixed-phase energy. Try a longer method.release."
            ),
        )
    if point.release and not finest.signal > 5 * planner.LOWEST_SIGNAL:
        yield "signal", f"The signal under release is only {finest.signal:.2g}. Try a shorter method.release."
    if scales.spins == "spinors" and not point.release and finest.dropped_fraction > 1e-12:
        yield (
            "dropped",
            (
                f"A fraction {finest.dropped_fraction:.2g} of the walkers was dropped at each step, which raises the energy "
                "above the fixed-phase one. Leave method.release out to remove this bias."
            ),
        )


def _about_steps(run: Run, ladder: Ladder) -> Iterator[tuple[str, str]]:
    finest = ladder.estimates[-1]
    step, largest = finest.point.time_step, run.scales[finest.point.epsilon].largest_step
    if finest.exact:
        return
    if len(ladder.estimates) == 1:
        if step > largest / 2:
            yield (
                "step",
                (
                    f"The time step {step:.3g} is large for this problem, whose fastest time is {largest:.3g}, and its bias "
                    "is not in the error bar. Leave method.time_step out to extrapolate."
                ),
            )
    elif ladder.fit.is_poor or step > largest:
        yield "step", "The time steps are too large to extrapolate reliably. Use smaller ones."
    elif abs(ladder.finest_bias) > 3 * ladder.fit.error:
        yield (
            "step",
            (
                f"The extrapolation in the time step moves the energy by {abs(ladder.finest_bias):.2g}, more than its error "
                f"bar, and it assumes the power {ladder.power:g}. Add a smaller step."
            ),
        )


def _about_epsilons(ladders: dict[float, Ladder]) -> Iterator[tuple[str, str]]:
    if len(ladders) < 2 or 0.0 in ladders:
        return
    fit, line, smallest = fit_epsilons(ladders), fit_epsilons(ladders, 1), ladders[min(ladders)].fit.value
    # If the terms shrink geometrically, the next is the square of the last over the one before.
    next_term = (fit.value - line.value) ** 2 / (abs(line.value - smallest) + fit.error)
    if len(ladders) == 2 or fit.is_poor or next_term > fit.error:
        yield (
            "epsilon",
            (
                "The energy curves in ε, and these values cannot show its limit to within the error bar. "
                "Add smaller ones, or set method.epsilon = 0."
            ),
        )
