"""Doubts about the energy of any engine that have no size, and so no place in the error budget."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

from socqmc.estimators.extrapolation import StepFit, StepFits
from socqmc.planning import tuning
from socqmc.propagators.family import Propagators

_TABLE_MISFIT = 1e-4
_WEIGHT_VARIANCE = 0.7
_FEWEST_BINS = 16

Check = Callable[[StepFit], str | None]


def energy_warnings(fits: StepFits, propagators: Propagators) -> list[str]:
    checks: list[Check] = [_too_short, _drifting, lambda fit: _rough_potential(fit, propagators)]
    if propagators.projects:
        checks += [_wild_weights, _slow_spins]
    return first_of_each(checks, fits)


def first_of_each(checks: Iterable[Check], fits: StepFits) -> list[str]:
    """At most one warning of each kind, whatever the number of ε. An exact energy gets none."""
    varying = [fit for fit in fits.values() if not fit.finest.exact]
    return [warning for check in checks if (warning := next(filter(None, map(check, varying)), None))]


def _too_short(fit: StepFit) -> str | None:
    for estimate in reversed(fit.estimates):
        choices, needed = estimate.choices, tuning.shortest_time(estimate)
        if not estimate.time >= 0.75 * needed or len(estimate.bins) < _FEWEST_BINS:
            steps = max(needed / choices.time_step, _FEWEST_BINS * choices.resample_steps)
            amount = f"at least {steps:.3g}" if math.isfinite(steps) else "many more"
            return (
                "The run is too short for its correlation time, so the error bar may be too small: "
                f"{estimate.history.steps} steps were taken, and it needs {amount}."
            )
    return None


def _drifting(fit: StepFit) -> str | None:
    finest = fit.finest
    if finest.transient <= finest.discarded < len(finest.bins) - 1 or not finest.transient:
        return None
    return "The energy was still drifting well into the run. Raise method.equilibration_steps."


def _rough_potential(fit: StepFit, propagators: Propagators) -> str | None:
    misfit = propagators.at(fit.finest.choices).tables.misfit
    if misfit <= _TABLE_MISFIT:
        return None
    return f"The potential is too rough to tabulate well: the relative misfit is {misfit:.1e}. Smooth it."


def _wild_weights(fit: StepFit) -> str | None:
    variance = fit.finest.weight_variance
    if variance <= _WEIGHT_VARIANCE:
        return None
    return (
        f"The weights vary wildly between resamplings (relative variance {variance:.2g}), so a few walkers "
        "decide the energy. Use a smaller method.time_step or a better trial function."
    )


def _slow_spins(fit: StepFit) -> str | None:
    scales = fit.finest.scales
    if not scales.spin_is_too_slow:
        return None
    if not scales.spin_rate:
        return (
            "Nothing flips a spin, so the walkers only drift from the trial's polarisation to a lower one, "
            "and the error bar may be too small. To keep N↑ and N↓, set system.populations."
        )
    return (
        f"The spins relax at a rate of only {scales.spin_rate:.2g}, too slowly for this run to follow. "
        "The energy may lie above the ground state's, and its error bar may be too small."
    )
