"""The states between which a gap is measured: found roughly, and sharpened only as far as it needs."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

from reference_solvers.grid.uniform import Grid
from reference_solvers.ground_state.eigenproblem import ACCURACY, Eigenproblem
from reference_solvers.ground_state.initial_states import perturbed, trial_state
from reference_solvers.ground_state.multistart import ranked_candidates
from reference_solvers.ground_state.refinement import Candidate, Start, carried
from reference_solvers.ground_state.semiclassical import semiclassical_scales
from reference_solvers.spectra.allowance import LimitedProblem, TooLarge

# The first tolerance, over the problem's scale.
ROUGH = 1e-3

Posed = TypeVar("Posed", bound=Eigenproblem)


class Unsolved(Exception):
    """A state was not found. The text says why."""


def under(problem: Posed, hamiltonian: str) -> Posed:
    return replace(problem, options=replace(problem.options, hamiltonian=hamiltonian))


def on_trials_branch(problem: Eigenproblem) -> Candidate:
    """Walkers, too, descend from the trial and keep what it conserves."""
    return _solved(problem, "trial")


class Companion(Candidate):
    """The restricted state of a trial that is the full state already, on that one's grid.

    Its energy lies between those of the two on any grid, so it needs no finer one, whatever its phases do.
    """

    def __init__(self, problem: Eigenproblem, full: Candidate) -> None:
        self.full = full
        options = replace(problem.options, start="trial", tolerance=full.problem.tolerance)
        problem = replace(problem, options=options)
        super().__init__(problem, "trial", trial_state, problem.hamiltonian(full.iterate.grid))
        _checked(self)

    @property
    def error(self) -> float:
        return self.full.error


def from_grid_of(problem: Eigenproblem, full: Candidate) -> Candidate:
    """On the trial's branch. Its own first grid would resolve phases even where the density is negligible."""
    options = replace(problem.options, start="trial", tolerance=full.problem.tolerance)
    return _again(full, replace(problem, options=options), trial_state)


def lowest(problem: Eigenproblem) -> Candidate:
    return _solved(problem, None)


def shaken(state: Candidate) -> Candidate:
    """Where it settles after a push."""
    return _again(
        state,
        state.problem,
        lambda hamiltonian: perturbed(hamiltonian, carried(hamiltonian, state.iterate), 0.1),
    )


def sharpened(state: Candidate, tolerance: float) -> Candidate:
    """As near to the tolerance as half of the work that is left takes it."""
    problem = state.problem
    assert isinstance(problem, LimitedProblem)
    tolerance = max(tolerance, ACCURACY * problem.scale)
    with suppress(TooLarge, Unsolved), problem.allowance.keeping(1 / 2):
        while state.error > tolerance:
            options = replace(problem.options, tolerance=max(tolerance, state.error / 30))
            state = _again(state, replace(problem, options=options), partial(carried, iterate=state.iterate))
    return state


def _solved(problem: Eigenproblem, start: str | None) -> Candidate:
    options = replace(problem.options, start=start, tolerance=ROUGH * problem.scale)
    return _checked(ranked_candidates(replace(problem, options=options), thorough=False)[0])


def _again(state: Candidate, problem: Eigenproblem, start: Start) -> Candidate:
    grid = state.iterate.grid
    if problem.particles == 1:
        # The tails that a short grid cuts off would be taken for a coarse spacing.
        lengths = semiclassical_scales(problem).lengths
        grid = Grid(tuple(axis.holding(length / 2) for axis, length in zip(grid.axes, lengths, strict=True)))
    found = Candidate(problem, state.names[0], start, problem.hamiltonian(grid))
    while not found.finished:
        found.refine()
    return _checked(found)


def _checked(state: Candidate) -> Candidate:
    if state.failure:
        raise Unsolved(state.failure)
    return state
