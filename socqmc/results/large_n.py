"""Extrapolation of a scan to infinitely many particles at fixed density."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc

from socqmc.display.summary import is_excited
from socqmc.results.result import Result
from socqmc.statistics.extrapolation import extrapolate

# Keys that may follow the number of particles without making the gas another one.
_SIZE_KEYS = {"system.particles", "system.box", "trial.winding", "trial.periods"} | {
    f"method.{key}" for key in ("seed", "walkers", "steps", "equilibration_steps", "target_error", "points")
}
_TOLERANCE = 1e-4
_UNLIKELY = 0.01


@dataclass(frozen=True)
class Limit:
    """E/N = energy_per_particle + slope/N. `settings` holds the scanned keys that the family shares."""

    settings: dict[str, Any]
    particles: list[int]
    energies: list[float]
    errors: list[float]
    energy_per_particle: float
    error: float
    slope: float
    warnings: list[str]


def large_n_limits(points: list[tuple[dict[str, Any], Result]]) -> list[Limit]:
    families: list[tuple[dict[str, Any], list[Result]]] = []
    for settings, result in points:
        if not result.converged or not math.isfinite(result.error) or _density(result) == 0:
            continue
        shared = {key: value for key, value in settings.items() if key not in _SIZE_KEYS}
        for label, members in families:
            if label == shared and math.isclose(_density(result), _density(members[0]), rel_tol=_TOLERANCE):
                members.append(result)
                break
        else:
            families.append((shared, [result]))
    return [_fit(label, members) for label, members in families if len({m.particles for m in members}) > 1]


def _density(result: Result) -> float:
    """Zero if any axis is open: a trapped gas has no such limit."""
    return result.particles / math.prod(result.problem.sides)


def _fit(settings: dict[str, Any], results: list[Result]) -> Limit:
    sizes = [result.particles for result in results]
    energies, errors = [r.energy_per_particle for r in results], [r.error for r in results]
    fit = extrapolate(1 / np.array(sizes), energies, errors, [1])
    misfit, freedom, error = fit.chi_squared, fit.degrees_of_freedom, fit.error
    warnings = []
    if len(set(sizes)) == 2:
        warnings.append(
            "The limit N → ∞ rests on two sizes, so nothing tests the straight line. Add a third."
        )
    elif chdtrc(freedom, misfit) < _UNLIKELY:
        error *= math.sqrt(misfit / freedom)
        warnings.append(
            f"The energies are not linear in 1/N (χ²/dof = {misfit:.3g}/{freedom}), and "
            "the limit's error was widened to match. Use larger N."
        )
    if excited := [result.particles for result in results if is_excited(result.details)]:
        warnings.append(f"The limit N → ∞ is not that of the ground state, which N = {excited} missed.")
    momenta = np.array([np.linalg.norm(result.problem.momentum) for result in results])
    uses_trial = results[0].hamiltonian != "full"
    if uses_trial and np.ptp(momenta) > _TOLERANCE * momenta.max():
        warnings.append(
            "The sizes have different momenta, so the limit N → ∞ mixes two effects. "
            "Keep the momentum with system.density, trial.momentum and trial.periods."
        )
    return Limit(settings, sizes, energies, errors, fit.value, error, float(fit.slopes[0]), warnings)
