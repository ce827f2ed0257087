"""Solve the mean field of a problem, and fit the orbital of its trial function."""

from __future__ import annotations

import functools
import math
import warnings
from typing import Any

import numpy as np

import reference_solvers
from reference_solvers import GroundState
from socqmc.errors import InputError
from socqmc.grid import description
from socqmc.model import Problem
from socqmc.model.band import flips_spins
from socqmc.model.summary import central_density
from socqmc.propagators.encounters import SPHERE_AREAS
from socqmc.propagators.shapes import opacity
from socqmc.trial.checks import check_hard_cores
from socqmc.trial.hard_core import softened_potentials
from socqmc.trial.mean_field import MeanFieldOrbital
from socqmc.trial.orbital_fit import fit_orbital

_WAVES_INSTEAD = 'Use trial.kind = "plane-wave" instead.'


def mean_field_orbital(problem: Problem) -> MeanFieldOrbital | None:
    """The same for every method, and solved once. It is None for a trial function of another kind."""
    if problem.trial.kind != "mean-field":
        return None
    method = {"force": problem.method.force, "max_seconds": problem.method.max_seconds}
    return _orbital(problem.with_settings({"method": method, "observables": None, "trial.pair": None}))


@functools.lru_cache(maxsize=4)
def _orbital(problem: Problem) -> MeanFieldOrbital:
    check_hard_cores(problem)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", reference_solvers.GridWarning)
            force, state = _solution(problem)
    except reference_solvers.Collapse:
        raise InputError(
            "trial.kind", f"the mean field of this attractive gas collapses. {_WAVES_INSTEAD}"
        ) from None
    except reference_solvers.NotConverged as error:
        raise InputError(
            "trial.kind",
            f"the mean field was not found. {error} Name a branch in trial.start, or give more time.",
        ) from None
    except reference_solvers.BadInput as error:
        raise InputError("trial.kind", f"there is no mean field here, because its {error}") from None
    facts = {"energy_per_particle": state.energy, "force": force, "phase": state.phase}
    notes = [f"About the trial's mean field: {each}" for each in state.warnings]
    return fit_orbital(problem, state.axes, _without_traces(problem, state.psi), facts, notes)


def _solution(problem: Problem) -> tuple[str, GroundState]:
    """The bare force serves if it suits the cloud that it gives, or if there is no dressed one."""
    particles, given = problem.system.particles, problem.method.force
    if problem.interaction.kind == "contact":
        return "contact", _solve(problem, g=description.contact(problem))
    if problem.potentials is None or particles == 1:
        return "bare", _solve(problem)
    if given == "contact":
        others = {channel: g * (1 - 1 / particles) for channel, g in description.contact(problem).items()}
        return given, _solve(problem, g=others)
    soft = softened_potentials(problem, None) or ()
    solve = functools.partial(_solve, problem, interaction=description.soft_pair_potential(soft))
    if given:
        return given, solve(force=given)
    if any(potential.binds(problem.system.dimensions) for potential in soft):
        return "bare", solve(force="bare")
    if _is_dense(problem, central_density(problem)):
        state = solve(force="bare")
        density = state.density.sum(axis=0)
        if _is_dense(problem, (density**2).sum() / density.sum()):
            return "bare", state
    return "dressed", solve(force="dressed")


def _is_dense(problem: Problem, density: float) -> bool:
    """Whether a particle has so many others within range that no pair can keep apart."""
    dimensions = problem.system.dimensions
    return all(
        density * SPHERE_AREAS[dimensions] / dimensions * potential.radius**dimensions
        >= opacity(potential) / 2
        for potential in problem.potentials or ()
    )


def _solve(problem: Problem, **force: Any) -> GroundState:
    start = problem.trial.start
    return reference_solvers.gpe(
        description.system(problem),
        particles=problem.system.particles,
        populations=problem.system.populations,
        start=start,
        trial=description.wave_trial(problem) if start == "trial" else None,
        max_seconds=problem.method.max_seconds,
        **force,
    )


def _without_traces(problem: Problem, psi: np.ndarray) -> np.ndarray:
    """Conserved spins come in whole particles, so less than half of one is none."""
    if flips_spins(problem.matrices):
        return psi
    shares = (abs(psi) ** 2).reshape(2, -1).sum(axis=1)
    up = math.floor(problem.system.particles * shares[0] / shares.sum() + 0.5)
    return psi * np.reshape([up > 0, up < problem.system.particles], (2, *[1] * (psi.ndim - 1)))
