"""Descend from several starts, and refine every candidate that could be the lowest."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from reference_solvers.errors import BadInput
from reference_solvers.grid.given_state import GivenState, chosen_grid
from reference_solvers.grid.memory import describe, gigabytes_needed, growth_limit
from reference_solvers.grid.uniform import Grid, dot
from reference_solvers.ground_state.centre_of_mass import sectors, with_total_momentum
from reference_solvers.ground_state.discretisation_error import improved
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.ground_state.initial_grid import given_points, initial_grid
from reference_solvers.ground_state.initial_states import (
    best_waves,
    droplet,
    droplet_width,
    perturbed,
    random_state,
    simplified,
    trial_state,
    wave_state,
)
from reference_solvers.ground_state.options import STARTS
from reference_solvers.ground_state.random_search import search_at_random
from reference_solvers.ground_state.refinement import CHEAP_GRID, MARGIN, Candidate, Start, carried
from reference_solvers.ground_state.semiclassical import Scales, semiclassical_scales
from reference_solvers.ground_state.vortices import vortex_counts, vortex_state
from reference_solvers.ground_state.windings import lowest_by_winding, may_wind
from reference_solvers.model.pair_potential import has_barrier
from reference_solvers.model.trial import gaussian_wave
from reference_solvers.operators.energy_functional import Iterate
from reference_solvers.operators.hamiltonian import Hamiltonian

# A descent smooths away noise and the core of an imprinted vortex. Only the bulk of its start must be right.
ROUGH_START = 0.1


def ranked_candidates(problem: Eigenproblem, thorough: bool = True) -> list[Candidate]:
    """The candidates, the lowest first. Of two with the same energy the earlier start wins.

    A rough answer need not be `thorough`, and then has no random starts.
    """
    if (given := problem.options.given_start) is not None:
        return _refined([_from_given_start(problem, given)])
    scales = semiclassical_scales(problem)
    grid = initial_grid(problem, scales)
    _require_room(problem, grid)
    candidates: list[Candidate] = []
    hamiltonian = None
    for name, its_grid, start in _starts(problem, scales, grid):
        if hamiltonian is None or hamiltonian.grid != its_grid:
            hamiltonian = problem.hamiltonian(its_grid)
        if not (candidates and problem.options.out_of_time):
            _add(candidates, Candidate(problem, name, start, hamiltonian))
    if is_free := problem.options.start is None and problem.options.hamiltonian != "variational":
        _look_for_lower(problem, scales, grid, candidates)
    if may_wind(problem):
        _try_other_windings(problem, scales, candidates)
    if thorough and is_free and not problem.is_linear:
        search_at_random(problem, scales, candidates)
    if problem.options.out_of_time and problem.options.start is None:
        for candidate in candidates:
            candidate.failure = candidate.failure or "the time ran out before every start was tried"
    return _refined(candidates)


def _refined(candidates: list[Candidate]) -> list[Candidate]:
    while unfinished := [candidate for candidate in _contenders(candidates) if not candidate.finished]:
        candidate = min(unfinished, key=lambda candidate: candidate.energy)
        candidate.refine()
        _merge(candidates)
    return sorted(candidates, key=lambda candidate: (candidate.collapsed, candidate.energy))


def _from_given_start(problem: Eigenproblem, given: GivenState) -> Candidate:
    """Values bring their own grid. Either kind of start is resolved at least as well as the solver's own."""
    options, free = problem.options, [count is None for count in given_points(problem)]
    if given.grid is None:
        grid = given.resolving(initial_grid(problem, semiclassical_scales(problem)), free)
    else:
        grid = chosen_grid(problem.system, given.grid, options.points, options.extent)
        spanning = replace(problem, options=replace(options, extent=[axis.length for axis in grid.axes]))
        for index, own in enumerate(initial_grid(spanning, semiclassical_scales(spanning)).axes):
            if own.points > grid.axes[index].points:
                grid = grid.with_axis(index, own)
    _require_room(problem, grid)

    def start(hamiltonian: Hamiltonian) -> np.ndarray:
        state = hamiltonian.state_from(given.on(hamiltonian.grid))
        if dot(state, state) < 1e-20 and not options.populations:
            raise BadInput("start", "has no part with the trial's phases, which this Hamiltonian keeps.")
        if hamiltonian.norms.overlaps(state, state).min() < 1e-20:
            raise BadInput("start", "leaves a spin empty that the populations fill.")
        return state

    candidate = Candidate(problem, "given", start, problem.hamiltonian(grid))
    candidate.doubts = given.doubts(grid, ROUGH_START)
    return candidate


def _require_room(problem: Eigenproblem, grid: Grid) -> None:
    """A first grid that is too large to refine would only waste time."""
    limit = growth_limit(problem.options.max_gigabytes)
    if problem.options.points is not None or gigabytes_needed(grid, problem.particles) <= limit:
        return
    size = f"{describe(grid, problem.particles)}, above the limit of {limit:.3g} GB"
    if problem.interaction is not None:
        # DMC has no rotation.
        advice = "Soften it, or rotate more slowly" if problem.system.rotation else "Use DMC"
        raise BadInput(
            "interaction", f"is too steep or too short in range for this system: {size}. {advice}."
        )
    raise BadInput("points", f"{size}. Give points, if there is memory for them, or make the system smaller.")


def _starts(problem: Eigenproblem, scales: Scales, grid: Grid) -> Iterator[tuple[str, Grid, Start]]:
    options, dimensions = problem.options, problem.system.dimensions
    names = [options.start] if options.start else [name for name in STARTS if name != "trial"]
    if options.uses_trial and not options.start:
        names.insert(0, "trial")
    if options.hamiltonian == "variational":
        names = ["trial"]
    if problem.particles == 2 and options.uses_trial:
        waves_of_trial = [gaussian_wave(options.required_trial, problem.system, a) for a in range(dimensions)]
        grid = with_total_momentum(grid, [2 * wave[0] if wave else 0.0 for wave in waves_of_trial])
    # Two particles are costly, and a linear problem has no false minimum that would call for more starts.
    for name in names[: 1 if problem.particles == 2 else None]:
        if name == "trial":
            yield name, grid, trial_state
            continue
        for waves in best_waves(problem, scales, name):
            its_grid = grid
            if problem.particles == 2 and not options.uses_trial:
                its_grid = with_total_momentum(grid, list(waves[0].momentum + waves[-1].momentum))
            yield name, its_grid, partial(wave_state, scales=scales, waves=waves)
    for count in vortex_counts(problem, scales) if options.start is None else []:
        waves = best_waves(problem, scales, "plane-wave")[0]
        yield f"vortices: {count}", grid, partial(vortex_state, scales=scales, waves=waves, count=count)
    if options.start is None and (width := droplet_width(problem, scales)):
        # A uniform gas can be stable against every ripple, and still lie above a droplet.
        for index, given in enumerate(given_points(problem)):
            if not given and (factor := grid.axes[index].spacing / width) > 1:
                grid = improved(problem, grid, index, "spacing", factor)
        _require_room(problem, grid)
        yield "droplet", grid, partial(droplet, scales=scales, width=width)


def _look_for_lower(problem: Eigenproblem, scales: Scales, grid: Grid, candidates: list[Candidate]) -> None:
    """A symmetric start can end on a saddle, and a pair keeps the total momentum that it starts with."""
    best = min(candidates, key=lambda candidate: (candidate.collapsed, candidate.energy))
    if best.collapsed or problem.options.out_of_time or _has_one_well(problem):
        return
    start = partial(_perturbed_start, problem=problem, scales=scales, iterate=best.iterate)
    found = [Candidate(problem, "perturbed", start, best.iterate.hamiltonian)]
    if problem.particles == 2 and problem.options.hamiltonian == "full":
        for bound, sector in sectors(problem, grid):
            lowest = min(best, *found, key=lambda candidate: candidate.energy)
            if problem.options.out_of_time:
                break
            if sector != best.iterate.grid and bound < lowest.energy + MARGIN * lowest.error:
                momentum = ", ".join(
                    f"{axis.carrier:.4g}" for axis in sector.axes[: problem.system.dimensions]
                )
                start = partial(random_state, scales=scales)
                found.append(
                    Candidate(problem, f"total momentum ({momentum})", start, problem.hamiltonian(sector))
                )
    for candidate in found:
        candidate.explores = problem.is_linear
        _add(candidates, candidate)


def _try_other_windings(problem: Eigenproblem, scales: Scales, candidates: list[Candidate]) -> None:
    """On a grid that resolves the lattice."""
    best = _refined(candidates)[0]
    if not best.failure and (lowest := lowest_by_winding(problem, scales, best.iterate.hamiltonian)):
        start = partial(carried, iterate=lowest)
        _add(candidates, Candidate(problem, "best winding", start, lowest.hamiltonian))


def _has_one_well(problem: Eigenproblem) -> bool:
    """Whether the ground state is positive, and no start can miss it by its spins or behind a barrier."""
    system, force = problem.system, problem.interaction
    if not (problem.is_linear and problem.is_positive) or system.potential or (force and has_barrier(force)):
        return False
    return problem.ignores_spin or problem.options.freezes_spinor(system)


def _perturbed_start(
    hamiltonian: Hamiltonian, problem: Eigenproblem, scales: Scales, iterate: Iterate
) -> np.ndarray:
    state = carried(hamiltonian, iterate)
    if problem.is_linear:
        return perturbed(hamiltonian, state, 0.7, scales)
    return simplified(problem, hamiltonian, perturbed(hamiltonian, state, 0.2))


def _add(candidates: list[Candidate], candidate: Candidate) -> None:
    candidates.append(candidate)
    _merge(candidates)


def _merge(candidates: list[Candidate]) -> None:
    """Starts that reach the same energy on the same grid need only be followed once."""
    for later in candidates[::-1]:
        for earlier in candidates[: candidates.index(later)]:
            close = abs(later.energy - earlier.energy) < 0.02 * later.problem.residual_target(
                later.iterate.hamiltonian.space
            )
            if close and later.iterate.grid.shape == earlier.iterate.grid.shape and not earlier.failure:
                earlier.names += later.names
                earlier.explores |= later.explores
                candidates.remove(later)
                break


def _contenders(candidates: list[Candidate]) -> list[Candidate]:
    standing = [candidate for candidate in candidates if not candidate.collapsed]
    if not standing:
        return []
    best = min(standing, key=lambda candidate: candidate.energy)
    ceiling = best.energy + MARGIN * best.error
    return [
        candidate
        for candidate in standing
        if candidate.energy - MARGIN * candidate.error <= ceiling
        or (not candidate.problem.is_linear and candidate.iterate.grid.size < CHEAP_GRID)
    ]
