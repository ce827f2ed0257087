"""The lowest modes of a plane wave or a stripe in a box, momentum by momentum.

A long box has many modes close together, and a search of its whole grid stalls if they are unstable.
"""

import math
from dataclasses import replace

import numpy as np

from reference_solvers.errors import BadInput
from reference_solvers.grid.uniform import Grid, normalised
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.ground_state.initial_grid import given_points
from reference_solvers.operators.energy_functional import Iterate, evaluate
from reference_solvers.spectra.cell import grid_holding, refined_cell, repeated, unit_cell
from reference_solvers.spectra.eigensolver import Modes
from reference_solvers.spectra.harmonics import Harmonics
from reference_solvers.spectra.linearised import amplitude_grid
from reference_solvers.spectra.refinement import ModeSearch, Resolved, require_room_for_modes
from reference_solvers.spectra.survey import Survey, survey

# The survey's frequencies may be off by this share.
ROUGHNESS = 1e-3

Momentum = tuple[float, ...]


def box_modes(
    problem: Eigenproblem, iterate: Iterate, count: int, tolerance: float | None
) -> Resolved | None:
    """None for any other state, and for a grid that the user gave."""
    sides = np.array(problem.system.box)
    if not np.isfinite(sides).all() or problem.options.epsilon or any(given_points(problem)):
        return None
    require_room_for_modes(count, iterate.grid)
    part, cell = unit_cell(problem, iterate)
    if all(axis.points > 1 and axis.length == side for axis, side in zip(cell.grid.axes, sides, strict=True)):
        return None
    search = _BoxSearch(part, refined_cell(part, cell)[0], sides, count, tolerance)
    ceiling = iterate.hamiltonian.space.level_spacing
    while True:
        try:
            rough = survey(Harmonics(search.cell, part.force), sides, ceiling)
        except BadInput:
            # The state varies along several directions, or the box has too many momenta to list.
            return None
        if rough is None:
            return None
        search.solve_lowest(rough, ceiling)
        if search.highest <= ceiling or search.failure:
            return search.on_the_box(problem, iterate.grid)
        ceiling = min(4 * ceiling, search.highest)


class _BoxSearch:
    def __init__(
        self, problem: Eigenproblem, cell: Iterate, sides: np.ndarray, count: int, tolerance: float | None
    ) -> None:
        self.problem, self.cell, self.sides = problem, cell, sides
        self.count, self.tolerance = count, tolerance
        self.found: dict[Momentum, Resolved] = {}
        self.failure: str | None = None
        self._solve(np.zeros(len(sides)))

    @property
    def highest(self) -> float:
        """The last of the frequencies that are wanted, among those that are known."""
        each = (found.modes for found in self.found.values())
        values = np.sort(np.concatenate([m.frequencies.real[~(m.is_zero | m.grows)] for m in each]))
        return float(values[self.count - 1]) if len(values) >= self.count else math.inf

    def solve_lowest(self, rough: Survey, ceiling: float) -> None:
        """Also the fastest growth, and whatever may be a zero mode."""
        if rough.growth.max() > 0:
            self._solve(rough.momenta[rough.growth.argmax()])
        for momentum in rough.momenta[rough.slowest < ROUGHNESS * (2 * np.pi / self.sides.max()) ** 2]:
            self._solve(momentum)
        for index in np.argsort(rough.lowest, kind="stable"):
            lowest = rough.lowest[index]
            if lowest == math.inf or lowest - ROUGHNESS * abs(lowest) > min(self.highest, ceiling):
                break
            self._solve(rough.momenta[index])

    def on_the_box(self, problem: Eigenproblem, least: Grid) -> Resolved:
        highest, parts = self.highest, []
        for folded, found in self.found.items():
            modes = found.modes
            kept = modes.is_zero | modes.grows | (modes.frequencies.real <= highest)
            parts.append((np.array(folded), found.iterate, modes.chosen(kept), found.from_grid[kept]))
        waves = [(amplitude_grid(self.cell.hamiltonian), self.cell.state, 0 * self.sides)]
        for momentum, cell, modes, _ in parts:
            own = amplitude_grid(cell.hamiltonian)
            for rows, sign in ((modes.u, 1), (modes.w, -1)):
                waves += [(own, row.reshape(cell.state.shape), sign * momentum) for row in rows]
        grid = grid_holding(waves, least)
        require_room_for_modes(len(waves) // 2, grid)
        state, *fields = (repeated(*wave, grid) for wave in waves)
        hamiltonian = problem.hamiltonian(grid)
        state = np.ascontiguousarray(state.real if hamiltonian.restricted else state)
        is_u = np.concatenate([np.repeat([True, False], len(modes.u)) for _, _, modes, _ in parts])
        rows = np.array(fields, complex).reshape(len(fields), state.size)
        frequencies, doubts, from_grid = (
            np.concatenate(column)
            for column in zip(*((m.frequencies, m.doubts, errors) for _, _, m, errors in parts), strict=True)
        )
        widest = max(self.found.values(), key=lambda found: found.modes.scale)
        settled = all(found.modes.converged for found in self.found.values())
        both = rows[is_u], rows[~is_u]
        modes = Modes(frequencies, *both, doubts, widest.modes.scale, both, settled)
        iterate = evaluate(hamiltonian, normalised(state))[0]
        return replace(
            widest, iterate=iterate, modes=modes, from_grid=from_grid, failure=self.failure, thorough=True
        )

    def _solve(self, momentum: np.ndarray) -> None:
        folded = self._folded(momentum)
        if folded in self.found or self.failure:
            return
        found = ModeSearch(self.problem, self.count, self.tolerance).resolved(self.cell, folded)
        self.found[folded] = found
        self.failure = found.failure or ("the time ran out" if self.problem.options.out_of_time else None)

    def _folded(self, momentum: np.ndarray) -> Momentum:
        windings = np.rint(momentum * self.sides / (2 * np.pi))
        for index, axis in enumerate(self.cell.grid.axes):
            if axis.points > 1:
                periods = round(self.sides[index] / axis.length)
                windings[index] = (windings[index] + periods // 2) % periods - periods // 2
        return tuple((2 * np.pi * windings / self.sides).tolist())
