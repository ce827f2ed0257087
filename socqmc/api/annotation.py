"""What every result says beside its energy, whichever method gave it."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from socqmc.api.unknowns import unknown_details
from socqmc.model import Problem, describe
from socqmc.model.geometry import default_momentum, has_own_momenta, own_energies
from socqmc.model.interaction import table_warnings
from socqmc.model.problem import periodic_momentum
from socqmc.model.summary import laboratory_energy, potential_warnings, tail_correction, tail_warnings
from socqmc.results.result import Result
from socqmc.trial import box_misfit
from socqmc.trial.spinor import build_spinor

_ROUNDING = 1e-10


def annotated(result: Result) -> Result:
    """Add the box, the scattering length, laboratory units and the warnings that the problem raises."""
    problem = result.problem
    facts, own_warnings = _about(problem)
    facts = facts | {"ground_state": True}
    if problem.potentials is not None:
        facts["tail_correction"] = _tail_correction(result)
    if not math.isfinite(result.energy_per_particle):
        facts |= unknown_details(result)
    details = result.details | {key: value for key, value in facts.items() if key not in result.details}
    details |= laboratory_energy(problem, result.energy_per_particle, result.error)
    if "laboratory" in facts and "chemical_potential" in details:
        reduced = details["chemical_potential"]
        details["chemical_potential_hz"] = reduced and reduced * facts["laboratory"]["energy_unit_hz"]
    warnings = [*result.warnings, *own_warnings, *_misfit_warning(result, facts.get("box_misfit", 0.0))]
    warnings += _unshared_twist_warning(result)
    warnings += tail_warnings(problem, facts.get("tail_correction", 0.0))
    return replace(result, details=details, warnings=list(dict.fromkeys(warnings)))


@lru_cache(maxsize=1)
def _about(problem: Problem) -> tuple[dict[str, Any], list[str]]:
    """Cached, since every checkpoint asks and a scattering length may need an integration."""
    facts = describe(problem)
    if any(facts["box"]) and problem.coupling.kind != "none" and problem.external_potential is None:
        # Every box fits k = 0. What a stripe pays for avoiding it is the trial's doing.
        facts["box_misfit"] = box_misfit(problem) if _best_momentum(problem) else 0.0
    return facts, [*table_warnings(problem.interaction), *potential_warnings(problem)]


def _tail_correction(result: Result) -> float:
    """At the polarisation that a grid solver found, or else at that with which the walkers started."""
    problem, details = result.problem, result.details
    if details.get("polarisation") is not None:
        return tail_correction(problem, (1 + details["polarisation"]) / 2)
    started = problem.with_settings(details["start"]) if details.get("start") else problem
    spinor = build_spinor(started)
    return tail_correction(started, abs(spinor.forward[0]) ** 2 + abs(spinor.backward[0]) ** 2)


def _unshared_twist_warning(result: Result) -> list[str]:
    """The default trial has two conserved spins at κ ± k, but a twist can give each another best winding."""
    problem, twist = result.problem, result.problem.twist_momentum
    if result.hamiltonian == "full" or not (twist[0] and has_own_momenta(problem.system, problem.trial)):
        return []
    wave, spacing = periodic_momentum(problem), np.eye(len(twist))[0] * 2 * np.pi / problem.sides[0]
    energies = np.array([own_energies(problem.matrices, twist, wave + n * spacing) for n in (0, 1, -1)])
    cost = float(np.average(energies[0] - energies.min(axis=0), weights=problem.system.populations))
    if not cost > max(result.error, _ROUNDING):
        return []
    return [
        f"This is not the true ground state, which lies about {cost:.2g} per particle lower: under this "
        'twist the two spins prefer windings that are not opposite. Use trial.kind = "mean-field".'
    ]


def _best_momentum(problem: Problem) -> float:
    """|k| of the lowest one-body energy, without the box."""
    open_sides = np.full_like(problem.sides, np.inf)
    return float(np.linalg.norm(default_momentum(problem.trial, problem.matrices, open_sides)))


def _misfit_warning(result: Result, cost: float) -> list[str]:
    if cost and result.problem.twist_momentum.any():
        # What the twist itself costs is meant.
        cost = min(cost, box_misfit(result.problem, twisted=False))
    if not cost > max(result.error, _ROUNDING):
        return []
    best = _best_momentum(result.problem)
    return [
        f"The box does not fit the momentum of lowest one-body energy, |k| = {best:.6g}. "
        f"That costs about {cost:.2g} per particle, more than the error bar, so this is the energy of this "
        "box and not of the infinite gas. Make a side a multiple of 2π/|k|, as trial.periods does at a "
        "given density."
    ]
