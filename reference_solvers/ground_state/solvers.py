"""The ground states on a grid: one or two particles exactly, or a condensate in mean field."""

import warnings
from collections.abc import Mapping
from typing import Any, Protocol, TypeVar

import numpy as np

from reference_solvers.errors import BadInput, Collapse, GridWarning
from reference_solvers.grid.diagnostics import edge_warnings
from reference_solvers.ground_state.centre_of_mass import may_spiral
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.ground_state.forces import ranged_problem
from reference_solvers.ground_state.multistart import ranked_candidates
from reference_solvers.ground_state.observables import GroundState, NotConverged
from reference_solvers.ground_state.options import SolverOptions, read_options
from reference_solvers.ground_state.refinement import MARGIN, Candidate
from reference_solvers.ground_state.semiclassical import semiclassical_scales
from reference_solvers.ground_state.vortices import MOST_STARTS, rigid_count
from reference_solvers.model.checks import contact_matrix, number
from reference_solvers.model.pair_potential import PairPotential
from reference_solvers.model.system import System

METASTABLE = "This attractive condensate is only metastable: a collapsed state lies below it."


class _HasWarnings(Protocol):
    @property
    def warnings(self) -> list[str]: ...


Warned = TypeVar("Warned", bound=_HasWarnings)


def one_or_two(
    system: System, particles: int, interaction: PairPotential | None, options: SolverOptions
) -> GroundState:
    """What `ite` does on a grid."""
    if particles == 2 and options.given_start is not None:
        raise BadInput("start", "must be the name of a branch for a pair, and cannot be a wave function.")
    problem = Eigenproblem(system, options, particles, interaction if particles == 2 else None)
    return ground_state(problem, particles)


def gpe(
    system: System,
    g: float | Mapping[str, float] = 0.0,
    particles: float = 1,
    *,
    interaction: PairPotential | None = None,
    force: str | None = None,
    **options: Any,
) -> GroundState:
    """The ground state of a condensate in mean field, from the Gross-Pitaevskii equation.

    It minimises E/N = ∫ ψ†hψ + (N/2) Σ g_ss′ ∫ |ψ_s|² |ψ_s′|², with ∫|ψ|² = 1.

    - `system`: a `System`, which defines h.
    - `g`: the contact strength, as one number or a mapping with up_up, up_down and down_down.
    - `particles`: N, which may be any positive number.
    - `interaction`: instead of `g`, a `PairPotential` V. The last term of the energy is then
      ((N − 1)/2) Σ ∫∫ |ψ_s(r)|² W_ss′(r − r′) |ψ_s′(r′)|².
    - `force`: which W. "bare", the default, is V itself, and makes the energy an upper bound. "dressed" is V
      times the lowest state of a pair, and suits a dilute gas.
    - `options`: the keywords of `ite`.

    With `populations` each spin keeps its norm, and a force with a range acts on N↑(N↑ − 1)/2, N↑N↓ and
    N↓(N↓ − 1)/2 pairs.

    It raises and warns as `ite` does, and raises `Collapse` if an attractive gas has no ground state.
    """
    contact = number("particles", particles, positive=True) * contact_matrix(g)
    chosen = read_options(system, options, particles)
    check_one_force(contact, interaction, force)
    if interaction is None:
        problem = Eigenproblem(system, chosen, contact=contact)
    else:
        problem = ranged_problem(system, chosen, particles, interaction, force or "bare")
    return announced(ground_state(problem, particles))


def check_one_force(contact: np.ndarray, interaction: Any, force: Any) -> None:
    if interaction is not None and contact.any():
        raise BadInput("g", "cannot be given together with an interaction. Remove one of them.")
    if interaction is None and force not in (None, "contact"):
        raise BadInput(
            "force", f"{force!r} needs a potential with a range. Give an interaction, or remove it."
        )


def announced(result: Warned) -> Warned:
    """Issue a result's warnings at the line that called the solver."""
    for message in result.warnings:
        warnings.warn(message, GridWarning, stacklevel=3)
    return result


def ground_state(problem: Eigenproblem, particles: float, simplest: bool = False) -> GroundState:
    """With `simplest`, of the states that are degenerate within their errors, a plane wave wins."""
    candidates = ranked_candidates(problem)
    if simplest and not candidates[0].failure:
        ceiling = candidates[0].energy + candidates[0].error
        tied = [each for each in candidates if not each.failure and each.energy - each.error <= ceiling]
        first = min(tied, key=lambda each: "plane-wave" not in each.names)
        candidates.sort(key=lambda each: each is not first)
    best = candidates[0]
    if best.collapsed and not problem.is_unbounded:
        raise BadInput(
            "points", "are too few for this attractive condensate, which is narrower than the spacing."
        )
    if best.collapsed:
        fixed = problem.options.points is not None
        raise Collapse(
            "The attractive condensate collapses to the spacing of the grid, so it has no ground state. "
            f"Weaken the attraction or use fewer particles{', or try more points' * fixed}."
        )
    result = GroundState(candidates, particles, _warnings(problem, candidates))
    if best.failure:
        raise NotConverged(result.warnings[0], result)
    return result


def _warnings(problem: Eigenproblem, candidates: list[Candidate]) -> list[str]:
    best, dimensions = candidates[0], problem.system.dimensions
    messages = [f"The ground state did not converge: {best.failure}."] if best.failure else []
    messages += best.doubts
    if not best.failure and best.error > problem.tolerance:
        messages.append(
            f"The given grid leaves an error of about {best.error:.1e}, above the tolerance of "
            f"{problem.tolerance:.1e}. Leave out points and extent to have it refined."
        )
    given = problem.options.points is not None or problem.options.extent is not None
    # Where the grid was refined, the error estimate has already measured what its edges cost.
    if best.failure or (given and best.error > problem.tolerance) or problem.system.potential is not None:
        messages += edge_warnings(best.iterate.grid, best.iterate.psi, dimensions)
    for rival in candidates[1:]:
        if rival.failure and not rival.collapsed and rival.energy - MARGIN * rival.error < best.energy:
            messages.append(f"The {rival.names[0]} start might have ended lower, but {rival.failure}.")
    searched = problem.system.rotation and not problem.is_linear and problem.options.start is None
    if searched and rigid_count(problem, semiclassical_scales(problem)) > MOST_STARTS:
        messages.append(
            "The cloud has room for many vortices, whose patterns lie close in energy. This is the lowest "
            "state that the starts reached, and another pattern may be lower."
        )
    if problem.is_unbounded:
        messages.append(METASTABLE)
    if problem.particles == 2 and dimensions == 3 and any(may_spiral(problem, axis) for axis in range(3)):
        messages.append(
            "This is the lowest fixed-phase state with the trial's total momentum, which is the one that DMC "
            'finds. Other momenta were not searched. Set start to "trial" to accept that.'
        )
    return messages
