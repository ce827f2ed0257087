"""The lowest modes on a grid that suits them. They reach further than the ground state, in r and in k."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from reference_solvers.errors import BadInput
from reference_solvers.grid.memory import gigabytes_available, growth_limit
from reference_solvers.grid.uniform import Grid, squared
from reference_solvers.ground_state.discretisation_error import SAFETY, improved
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.ground_state.initial_grid import given_points
from reference_solvers.model.coupling import band_reach
from reference_solvers.operators.energy_functional import Iterate
from reference_solvers.spectra.eigensolver import (
    Modes,
    Pair,
    frequencies_after_a_step,
    gigabytes_for,
    lowest_modes,
    stirred,
)
from reference_solvers.spectra.linearised import Linearised, amplitude_grid
from reference_solvers.spectra.stationary import carried, polished

# The default error of a frequency, as a share of the highest one.
ACCURACY = 1e-5
# The shares of that which the eigensolver and the residual of the state may take.
SOLVER_SHARE, STATE_SHARE = 5e-2, 1e-4
MOST_REFINEMENTS = 16
# The search for all the unstable modes ends at this many.
MOST_UNSTABLE = 60


@dataclass(frozen=True)
class Resolved:
    """`from_grid` is the grid's part of the doubts. `failure` says why the search ended early.

    It is `thorough` if it has looked everywhere for growth, and not only among the modes that it followed.
    """

    iterate: Iterate
    modes: Modes
    accuracy: float
    from_grid: np.ndarray
    failure: str | None
    thorough: bool = False

    def warnings(self, subject: str) -> list[str]:
        if self.failure:
            return [f"The {subject} did not converge: {self.failure}."]
        poor = self.modes.doubts > 2 * self.modes.allowance(self.accuracy)
        if not poor.any() or self.modes.is_zero.all():
            return []
        cause = "Leave out points and extent to have the grid refined."
        if (self.from_grid < self.modes.doubts / 2)[poor].all():
            cause = "The state has a nearly flat direction, along which it cannot be settled any further."
        return [
            f"The {subject} have errors of up to {self.modes.errors[poor].max():.0e}, above the tolerance. "
            f"{cause}"
        ]


class ModeSearch:
    """For `wanted` modes that oscillate, and all that lie below them."""

    def __init__(self, problem: Eigenproblem, wanted: int, tolerance: float | None) -> None:
        self.problem, self.wanted, self.tolerance = problem, wanted, tolerance
        self.accuracy = ACCURACY
        self.fixed: dict[str, Sequence[float | None]] = {
            "spacing": given_points(problem),
            "extent": problem.given_extents,
        }

    def resolved(self, iterate: Iterate, momentum: Sequence[float] = ()) -> Resolved:
        require_room_for_modes(self.wanted, iterate.grid)
        self._residual = STATE_SHARE * self.accuracy * iterate.hamiltonian.space.level_spacing
        if (grid := self._free_of_aliases(iterate)) != iterate.grid and not self._obstacle(self.wanted, grid):
            iterate = carried(self.problem, iterate, grid, self._residual)
        iterate, start, count = polished(iterate, self._residual), None, self.wanted + 1
        for refinements in range(MOST_REFINEMENTS + 1):
            modes = self._enough_modes(Linearised(iterate, momentum), count, start)
            count = max(count, len(modes.frequencies))
            grid, changes = self._holding(iterate.grid, modes), {}
            if not modes.converged:
                cause = "time" if self.problem.options.out_of_time else "iterations"
                return Resolved(iterate, modes, self.accuracy, 0 * modes.doubts, f"the {cause} ran out")
            if grid == iterate.grid or self._obstacle(count, grid):
                changes = self._changes(iterate, modes, momentum)
            if grid == iterate.grid:
                grid = self._mended(grid, modes, changes)
            failure = self._obstacle(count, grid) if grid != iterate.grid else None
            if refinements == MOST_REFINEMENTS:
                failure = "refining the grid does not bring the error down to the tolerance"
            if grid == iterate.grid or failure:
                break
            iterate, start = self._moved(iterate, modes, grid)
        from_grid = sum(changes.values(), np.zeros(len(modes.doubts)))
        modes = replace(modes, doubts=modes.doubts + from_grid)
        return Resolved(iterate, modes, self.accuracy, from_grid, failure)

    def _enough_modes(self, operator: Linearised, count: int, start: Pair | None) -> Modes:
        while True:
            require_room_for_modes(count, operator.grid)
            accuracy, start = self.accuracy, start and stirred(operator, start)
            modes = lowest_modes(operator, count, SOLVER_SHARE * accuracy, self.problem.options, start)
            if self.tolerance is not None:
                self.accuracy = self.tolerance / modes.scale
                self._residual *= min(self.accuracy / accuracy, 1)
            values = modes.frequencies
            # The error of the grid is not known yet, and may turn a slow mode into a zero mode.
            oscillating = ~modes.grows & (np.abs(values) > 3 * math.sqrt(self.accuracy) * modes.scale)
            missing = self.wanted - int(oscillating.sum())
            if not (oscillating & (values.real > 0)).any():
                missing = max(missing, count)
            exhausted = count >= min(operator.size, self.wanted + MOST_UNSTABLE)
            if not modes.converged or ((missing <= 0 or exhausted) and self.accuracy > accuracy / 3):
                return modes
            count, start = count + (0 if exhausted else max(missing, 0)), modes.restart

    def _free_of_aliases(self, iterate: Iterate) -> Grid:
        """A slow wave k′ pairs with 2k − k′. A grid that folds that one back can invent an instability."""
        grid, own = iterate.grid, amplitude_grid(iterate.hamiltonian)
        if self.problem.is_linear:
            return grid
        weights, reach = squared(own.to_momentum(iterate.state)), band_reach(self.problem.system.coupling)
        for index, axis in enumerate(own.axes):
            if axis.points > 1 and self.fixed["spacing"][index] is None:
                k = math.sqrt(np.average(axis.wave_numbers**2, weights=own.marginal(weights, index)))
                if (factor := (2 * k + reach[index]) * axis.spacing / np.pi) > 1:
                    grid = improved(self.problem, grid, index, "spacing", factor)
        return grid

    def _holding(self, grid: Grid, modes: Modes) -> Grid:
        """A wave beyond the grid leaves no trace in the modes, so make room for all that could be low."""
        reach = band_reach(self.problem.system.coupling)
        highest = math.sqrt(modes.frequencies.real.max(initial=0))
        for index, axis in enumerate(grid.axes):
            if axis.points > 1 and self.fixed["spacing"][index] is None:
                needed = (reach[index] + highest) * axis.length / np.pi + 2
                if axis.points < needed or len(modes.frequencies) < self.wanted:
                    grid = improved(self.problem, grid, index, "spacing")
        return grid

    def _changes(
        self, iterate: Iterate, modes: Modes, momentum: Sequence[float]
    ) -> dict[tuple[int, str], np.ndarray]:
        """The error in each ω² from each axis, by one step of the solver on a finer or a wider grid."""
        found = {}
        for index, axis in enumerate(iterate.grid.axes):
            for kind in ("spacing", "extent") if axis.points > 1 and len(modes.doubts) else ():
                grid = improved(self.problem, iterate.grid, index, kind)
                if grid == iterate.grid:
                    continue
                there, start = self._moved(iterate, modes, grid)
                operator = Linearised(there, momentum)
                others = frequencies_after_a_step(operator, start, modes.scale)
                distances = np.abs(modes.frequencies[:, None] ** 2 - others**2)
                found[index, kind] = SAFETY * distances[linear_sum_assignment(distances**2)]
        return found

    def _mended(self, grid: Grid, modes: Modes, changes: dict[tuple[int, str], np.ndarray]) -> Grid:
        allowed = modes.allowance(self.accuracy)
        shares = {defect: float((change / allowed).max()) for defect, change in changes.items()}
        free = {
            (index, kind): share for (index, kind), share in shares.items() if not self.fixed[kind][index]
        }
        hopeless = max((share for defect, share in shares.items() if defect not in free), default=0.0)
        if (sum((changes[defect] for defect in free), 0 * allowed) <= 0.9 * allowed * max(1, hopeless)).all():
            return grid
        least = max(0.5 / len(free), max(free.values()) / 100)
        for (index, kind), share in sorted(free.items()):
            if share > least:
                points = grid.axes[index].points
                grid = improved(self.problem, grid, index, kind)
                if self.fixed["spacing"][index]:
                    grid = grid.with_axis(index, replace(grid.axes[index], points=points))
        return grid

    def _moved(self, iterate: Iterate, modes: Modes, grid: Grid) -> tuple[Iterate, Pair]:
        there = carried(self.problem, iterate, grid, self._residual)
        old, new = amplitude_grid(iterate.hamiltonian), amplitude_grid(there.hamiltonian)
        u, w = (
            np.array([old.resampled(row.reshape(iterate.state.shape), new).ravel() for row in rows])
            for rows in modes.restart
        )
        return there, (u, w)

    def _obstacle(self, count: int, grid: Grid) -> str | None:
        limit = growth_limit(self.problem.options.max_gigabytes)
        if self.problem.options.out_of_time:
            return "the time ran out"
        if gigabytes_for(count, 2 * grid.size) > limit:
            return f"to go on, {_describe(count, grid)}, above the limit of {limit:.3g} GB"
        return None


def require_room_for_modes(count: int, grid: Grid) -> None:
    if gigabytes_for(count, 2 * max(grid.size, count if grid.size > 1 else 1)) > gigabytes_available():
        raise BadInput(
            "modes",
            f"{_describe(count, grid)}, and {gigabytes_available():.3g} GB are available. "
            "Ask for fewer modes, or use fewer points.",
        )


def _describe(count: int, grid: Grid) -> str:
    points = max(grid.size, count)
    return f"{count} modes on {points} points would need {gigabytes_for(count, 2 * points):.3g} GB"
