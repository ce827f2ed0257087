"""Solve the mean field of a problem, and fit the orbital of its trial function."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import reference_solvers
from reference_solvers import GroundState
from socqmc.errors import InputError
from socqmc.grid import description
from socqmc.grid.failures import cause_of
from socqmc.model import Problem
from socqmc.model.band import flips_spins
from socqmc.model.potentials import Potential
from socqmc.model.summary import central_density
from socqmc.propagators.encounters import SPHERE_AREAS
from socqmc.propagators.shapes import has_hollow, opacity
from socqmc.trial.checks import check_hard_cores
from socqmc.trial.hard_core import softened_potentials
from socqmc.trial.mean_field import MeanFieldOrbital
from socqmc.trial.orbital_fit import fit_orbital

# The soft sphere that stands for a hard one. Only its scattering length matters to a dressed force.
_STIFFNESS_TIMES_CORE = 4.0
# Of the mean field's energy, as a share of the spacing of one particle's levels.
_TOLERANCE = 1e-6


def mean_field_orbital(problem: Problem) -> MeanFieldOrbital | None:
    """The same for every method, and solved once. It is None for a trial function of another kind."""
    if problem.trial.kind != "mean-field":
        return None
    method = {key: getattr(problem.method, key) for key in ("force", "max_seconds", "random_starts")}
    return _orbital(problem.with_settings({"method": method, "observables": None}))


@functools.lru_cache(maxsize=4)
def _orbital(problem: Problem) -> MeanFieldOrbital:
    check_hard_cores(problem)
    force, state = _ground_state(
        problem.with_settings(dict.fromkeys(("trial.pair", "trial.pair_range", "trial.boundary")))
    )
    facts = {"energy_per_particle": state.energy, "force": force, "phase": state.phase}
    notes = [f"About the trial's mean field: {each}" for each in state.warnings]
    return fit_orbital(problem, state.axes, _without_traces(problem, state.psi), facts, notes)


@functools.lru_cache(maxsize=2)
def _ground_state(problem: Problem) -> tuple[str, GroundState]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", reference_solvers.GridWarning)
            force, state = _solution(problem)
            can_slide = problem.external_potential is not None or not problem.trap.all()
            if can_slide and problem.method.force is None and state.energy_terms["interaction"] < 0:
                # Attraction ties a mean field to one place, whereas a true cluster is spread over them all.
                return _without_common_force(problem, force)
            return force, state
    except (reference_solvers.Collapse, reference_solvers.NotConverged, reference_solvers.BadInput) as error:
        raise InputError("trial.kind", _refusal(problem, error)) from None


def _refusal(problem: Problem, error: Exception) -> str:
    instead = 'use trial.kind = "plane-wave"'
    if isinstance(error, reference_solvers.Collapse):
        return f"the mean field of this attractive gas collapses. Weaken the force, or {instead}."
    cause = cause_of(error)
    hint = " This attractive gas may be collapsing." * any(map(has_hollow, problem.potentials or ()))
    cure = "Raise method.max_seconds" if "time ran out" in cause else "Name a branch in trial.start"
    return f"the mean field was not found ({cause}).{hint} {cure}, or {instead}."


def _solution(problem: Problem) -> tuple[str, GroundState]:
    """The bare force serves if it suits the cloud that it gives, or if there is no dressed one."""
    particles, given = problem.system.particles, problem.method.force
    if problem.interaction.kind == "contact":
        return "contact", _solve(problem, g=description.contact(problem))
    if problem.potentials is None or particles == 1:
        return "none", _solve(problem)
    if given == "contact" or (given is None and _is_like_a_contact(problem)):
        others = {channel: g * (1 - 1 / particles) for channel, g in description.contact(problem).items()}
        return "contact", _solve(problem, g=others)
    soft = _soft_potentials(problem)
    solve = functools.partial(
        _solve, problem, interaction=description.soft_pair_potential(soft), tolerance=_tolerance(problem)
    )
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


def _without_common_force(problem: Problem, force: str) -> tuple[str, GroundState]:
    """Each channel keeps what it has above the lowest. That binds nothing, but still chooses the spin."""
    if not problem.spin_dependent:
        return "none", _solve(problem)
    if force == "contact":
        strengths = description.contact(problem)
        lowest = min(strengths.values())
        return "spin-part", _solve(problem, g={channel: g - lowest for channel, g in strengths.items()})
    whole = description.soft_pair_potential(_soft_potentials(problem))

    def excess(own: Callable[[np.ndarray], Any], r: np.ndarray) -> np.ndarray:
        return own(r) - np.min([each(r) for each in whole.channels], axis=0)

    channels = {
        name: functools.partial(excess, each)
        for name, each in zip(description.CHANNELS, whole.channels, strict=True)
    }
    rest = reference_solvers.PairPotential(channels, whole.reach, whole.breaks)
    return "spin-part", _solve(problem, interaction=rest, force=force, tolerance=_tolerance(problem))


def _soft_potentials(problem: Problem) -> tuple[Potential, ...]:
    core = min(potential.hard_core or math.inf for potential in problem.potentials or ())
    return softened_potentials(problem, _STIFFNESS_TIMES_CORE / core) or ()


def _tolerance(problem: Problem) -> float:
    """Left to itself the solver polishes a small grid to eleven digits, which is slow with a ranged force."""
    return _TOLERANCE * float(problem.trap.sum() + np.sum((2 * np.pi / problem.sides) ** 2))


def _is_like_a_contact(problem: Problem) -> bool:
    """Whether it repels, and is narrower than any structure that the mean field can have. That is quicker."""
    if problem.system.dimensions < 3 or problem.external_potential is not None:
        return False
    waves = [
        abs(problem.matrices[0]).max(),
        math.sqrt(problem.trap.max()),
        central_density(problem) ** (1 / 3),
    ]
    return all(
        potential.radius * max(waves) < 1 and not has_hollow(potential)
        for potential in problem.potentials or ()
    ) and not _is_dense(problem, central_density(problem))


def _is_dense(problem: Problem, density: float) -> bool:
    """Whether a particle has so many others within range that no pair can keep apart."""
    dimensions = problem.system.dimensions
    return all(
        density * SPHERE_AREAS[dimensions] / dimensions * potential.radius**dimensions
        >= opacity(potential) / 2
        for potential in problem.potentials or ()
    )


def _solve(problem: Problem, **force: Any) -> GroundState:
    start, random_starts = problem.trial.start, problem.method.random_starts
    if random_starts is None and np.count_nonzero(problem.trap) == 3:
        # On such a grid the search would take longer than most runs.
        random_starts = 0
    return reference_solvers.gpe(
        description.system(problem),
        particles=problem.system.particles,
        populations=problem.system.populations,
        start=start,
        random_starts=random_starts,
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
