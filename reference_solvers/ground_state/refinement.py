"""A candidate for the ground state: one start, minimised on ever better grids."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from reference_solvers.grid.memory import describe, gigabytes_needed, growth_limit
from reference_solvers.grid.uniform import Grid, squared
from reference_solvers.ground_state.discretisation_error import SMALL_GRID, Defect, defects, improved
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.ground_state.initial_grid import given_points
from reference_solvers.ground_state.initial_states import perturbed
from reference_solvers.ground_state.semiclassical import semiclassical_scales
from reference_solvers.operators.energy_functional import Iterate
from reference_solvers.operators.hamiltonian import Hamiltonian

Start = Callable[[Hamiltonian], np.ndarray]
MOST_REFINEMENTS = 24
# A candidate is left behind once it lies this many of its errors above the lowest, unless it is cheap.
MARGIN = 4
# By default, a grid with fewer points is refined beyond the tolerance.
TINY_GRID, CHEAP_GRID, CHEAP_PAIR_GRID = 1000, 5000, 25_000
BEST_ACCURACY = 1e-11
# Up to this scale the units count as chosen to suit the problem, and the default aims at their decimals too.
ORDINARY_SCALE = 100
# A state that shrinks to the spacing on this many ever finer grids has collapsed.
COLLAPSES = 3


def carried(hamiltonian: Hamiltonian, iterate: Iterate) -> np.ndarray:
    """An earlier state as a start on this grid."""
    return hamiltonian.allowed_part(iterate.grid.resampled(iterate.state, hamiltonian.grid))


class Candidate:
    """`failure` says why refinement ended short of the tolerance. `names` are the starts that led here."""

    def __init__(self, problem: Eigenproblem, name: str, start: Start, hamiltonian: Hamiltonian) -> None:
        self.problem, self.names, self.start = problem, [name], start
        self.failure: str | None = None
        self.collapsed = False
        self.explores = False
        self.doubts: list[str] = []
        self.iterate: Iterate
        self._polishing = True
        self._collapses = self._refinements = 0
        self._drops: list[float] = []
        self._known: list[Defect] = []
        self._defects: list[Defect] | None = None
        self._settle(hamiltonian, start(hamiltonian))

    @property
    def energy(self) -> float:
        return self.iterate.energy

    @property
    def defects(self) -> list[Defect]:
        if self._defects is None:
            self._defects = defects(self.problem, self.iterate, self._known)
        return self._defects

    @property
    def error(self) -> float:
        if self.failure and self._defects is None:
            return float("inf")
        unrelaxed = 0.0 if self.problem.options.hamiltonian == "variational" else self.iterate.residual**2
        rounding = 1e-14 * abs(self.energy)
        return (
            sum(d.error for d in self.defects)
            + unrelaxed / self.iterate.hamiltonian.space.level_spacing
            + rounding
        )

    @property
    def aim(self) -> float:
        """The tolerance, or far less while more digits cost nothing."""
        problem, size = self.problem, self.iterate.grid.size
        by_default = problem.options.tolerance is None and problem.options.solver == "conjugate-gradient"
        if not (by_default and self._polishing and self._refinements < 12):
            return problem.tolerance
        tolerance = problem.accuracy if 1 < problem.scale < ORDINARY_SCALE else problem.tolerance
        if problem.is_rough:
            relative_motion_only = sum(points > 1 for points in self.iterate.grid.shape) <= 3
            cheap = size < CHEAP_PAIR_GRID and relative_motion_only
            return tolerance / 50 if cheap else tolerance
        if size < TINY_GRID:
            return min(BEST_ACCURACY * max(problem.scale, abs(self.energy)), tolerance)
        return tolerance / 30 if size < CHEAP_GRID else tolerance

    @property
    def finished(self) -> bool:
        if self.failure or self.error <= self.aim:
            return True
        fixed = sum(d.error for d in self.defects if d.fixed)
        return fixed > 0 and self.error - fixed <= max(self.aim / 2, fixed / 4)

    @property
    def is_sharp(self) -> bool:
        """Whether the energy is as good as the tolerance asks, or as it will get."""
        return self.finished or self.error <= self.problem.tolerance

    def refine(self) -> None:
        old, error = self.iterate, self.error
        grid, self._known = self._next_grid()
        self._refinements += 1
        if error <= self.problem.tolerance and (grid == old.grid or self._obstacle(grid)):
            self._polishing = False
        elif grid == old.grid or self._refinements > MOST_REFINEMENTS:
            self.failure = "refining the grid does not bring the error down to the tolerance"
        elif obstacle := self._obstacle(grid):
            self.failure = obstacle
        else:
            hamiltonian = self.problem.hamiltonian(grid)
            state = carried(hamiltonian, old)
            if self.explores and error > 3 * self.problem.tolerance:
                # The coarser grid may have had levels of two symmetries, or two wells, in the wrong order.
                state = perturbed(hamiltonian, state, 0.3, semiclassical_scales(self.problem))
            before = self._defects
            self._settle(hamiltonian, state)
            self._drops.append(old.energy - self.energy)
            if self.failure and not self.collapsed and error <= self.problem.tolerance:
                self.iterate, self._defects, self.failure, self._polishing = old, before, None, False
            elif self.failure and not self.collapsed:
                self.iterate, self._defects = old, before
            elif self._falls_without_bound():
                self.collapsed, self.failure = True, "the condensate collapses"

    def _falls_without_bound(self) -> bool:
        """Just past the critical attraction a cloud stays wider than the spacing, but shrinks with it."""
        if not self.problem.is_unbounded or len(self._drops) < 3:
            return False
        first, second, third = self._drops[-3:]
        return third > 1.3 * second > 1.3**2 * first > 100 * self.problem.tolerance

    def _next_grid(self) -> tuple[Grid, list[Defect]]:
        """Mend the worst defects, until the rest are harmless. Also return those that need no second look."""
        problem, grid = self.problem, self.iterate.grid
        free = sorted((d for d in self.defects if not d.fixed), key=lambda d: -d.error)
        mended = [
            defect
            for rank, defect in enumerate(free)
            if sum(d.error for d in free[rank:]) > self.aim / 2
            and defect.error > max(free[0].error / 100, self.aim / 4 / len(free))
        ]
        # The ripples of an unresolved state reach the edge too, and go away with a finer spacing.
        coarse = {d.axis: d.error for d in mended if d.kind == "spacing"}
        mended = [d for d in mended if d.kind == "spacing" or d.error > coarse.get(d.axis, 0) / 2]
        for defect in sorted(mended, key=lambda d: d.kind):
            before = grid.axes[defect.axis]
            grid = improved(problem, grid, defect.axis, defect.kind)
            if any(d.fixed and (d.axis, d.kind) == (defect.axis, "spacing") for d in self.defects):
                grid = grid.with_axis(defect.axis, replace(grid.axes[defect.axis], points=before.points))
        changed = {defect.axis for defect in mended}
        lasting = grid.size > SMALL_GRID and self.error < 30 * problem.tolerance
        return grid, [d for d in self.defects if lasting and d.axis not in changed]

    def _obstacle(self, grid: Grid) -> str | None:
        problem, limit = self.problem, growth_limit(self.problem.options.max_gigabytes)
        if problem.options.out_of_time:
            return "the time ran out"
        if gigabytes_needed(grid, problem.particles) > limit:
            return f"to go on, {describe(grid, problem.particles)}, above the limit of {limit:.3g} GB"
        return None

    def _settle(self, hamiltonian: Hamiltonian, state: np.ndarray) -> None:
        problem = self.problem
        self.iterate, self._defects = problem.solve(hamiltonian, state), None
        if problem.options.hamiltonian == "variational":
            return
        if shrunk := self._shrunken_axes():
            self._start_again_finer(shrunk)
        elif not self.iterate.residual <= 2 * problem.residual_target(hamiltonian.space):
            cause = "time" if problem.options.out_of_time else "iterations"
            self.failure = f"the {cause} ran out at a residual of {self.iterate.residual:.1e}"
            self.failure += ", and the cloud may be collapsing" * bool(self._collapses)

    def _shrunken_axes(self) -> list[int]:
        """Those along which an attractive gas is as narrow as the grid allows.

        It cannot collapse in 1D, nor under a force with a range.
        """
        if not self.problem.is_attractive or self.problem.system.dimensions == 1 or self.problem.ranged:
            return []
        grid = self.iterate.grid
        weights = squared(grid.to_momentum(self.iterate.psi))
        return [
            index
            for index, axis in enumerate(grid.axes)
            if grid.marginal(weights, index)[np.abs(axis.wave_numbers) * axis.spacing > 2].sum() > 0.02
        ]

    def _start_again_finer(self, axes: list[int]) -> None:
        """A coarse grid can make a stable cloud collapse, and it would not recover on a finer one."""
        grid = self.iterate.grid
        for index in axes:
            if not given_points(self.problem)[index]:
                grid = improved(self.problem, grid, index, "spacing", 1.5 if self.problem.is_unbounded else 2)
        self._collapses += 1
        chances = COLLAPSES if self.problem.is_unbounded else 2 * COLLAPSES
        if self._collapses < chances and grid != self.iterate.grid and not self._obstacle(grid):
            self._known = []
            hamiltonian = self.problem.hamiltonian(grid)
            self._settle(hamiltonian, self.start(hamiltonian))
        elif self.problem.options.out_of_time:
            self.failure = "the time ran out, and the cloud may be collapsing"
        else:
            self.collapsed, self.failure = True, "the condensate collapses"
