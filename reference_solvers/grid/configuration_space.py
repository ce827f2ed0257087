"""What the coordinates of a grid mean for one particle, or for two."""

from typing import Any

import numpy as np

from reference_solvers.grid.uniform import Grid
from reference_solvers.model.system import System


class Space:
    """One particle: each axis of the grid is an axis of space."""

    particles = 1

    def __init__(self, system: System, grid: Grid) -> None:
        self.system = system
        self.grid = grid
        self.widths = list(system.trap)

    @property
    def positions(self) -> list[list[np.ndarray]]:
        """[particle][axis]"""
        return [self.grid.positions]

    def momenta(self, wave_numbers: list[np.ndarray]) -> list[list[np.ndarray]]:
        """[particle][axis], from the wave numbers of the grid's own axes."""
        return [wave_numbers]

    @property
    def inverse_masses(self) -> list[float]:
        """The kinetic energy is Σ inverse mass × k² over the grid's axes."""
        return [1.0] * len(self.grid.axes)

    @property
    def zero_point_terms(self) -> tuple[float, float]:
        """The kinetic and potential energy of the coordinates that are left off the grid."""
        return 0.0, 0.0

    @property
    def zero_point_energy(self) -> float:
        return sum(self.zero_point_terms)

    def displacement(self, axis: int, distance: float) -> dict[int, float]:
        """How the grid's coordinates change when the first particle moves."""
        return {axis: distance}

    def symmetrised(self, state: np.ndarray) -> np.ndarray:
        return state

    @property
    def level_spacing(self) -> float:
        """The lowest kinetic energy, other than zero, that the grid can hold."""
        pairs = list(zip(self.inverse_masses, self.grid.axes, strict=True))
        varying = [(c, axis) for c, axis in pairs if axis.points > 1]
        return min(c * (2 * np.pi / axis.length) ** 2 for c, axis in varying or pairs)

    def kinetic_energy(self) -> Any:
        return sum(c * k**2 for c, k in zip(self.inverse_masses, self.grid.wave_numbers, strict=True))


class PairSpace(Space):
    """Two bosons: first the axes of R = (r₁ + r₂)/2, then those of r = r₁ − r₂.

    Where the centre of mass separates, its axis has one point, and the total momentum is its carrier.
    On any other periodic axis r spans two box lengths, so that the grid covers the torus twice.
    """

    particles = 2

    def __init__(self, system: System, grid: Grid, widths: list[float]) -> None:
        """A separated centre of mass in a trap is in the state exp(−width R²)."""
        super().__init__(system, grid)
        self.widths = widths

    @property
    def positions(self) -> list[list[np.ndarray]]:
        pairs = self._paired(self.grid.positions)
        return [[centre + sign * relative / 2 for centre, relative in pairs] for sign in (1, -1)]

    def momenta(self, wave_numbers: list[np.ndarray]) -> list[list[np.ndarray]]:
        pairs = self._paired(wave_numbers)
        return [[total / 2 + sign * relative for total, relative in pairs] for sign in (1, -1)]

    @property
    def inverse_masses(self) -> list[float]:
        return [0.5] * self.system.dimensions + [2.0] * self.system.dimensions

    @property
    def zero_point_terms(self) -> tuple[float, float]:
        rows = zip(self.widths, self.system.trap, self.grid.axes, strict=False)
        trapped = [(width, omega) for width, omega, axis in rows if omega and axis.points == 1]
        return sum(width / 2 for width, _ in trapped), sum(omega**2 / width / 2 for width, omega in trapped)

    def displacement(self, axis: int, distance: float) -> dict[int, float]:
        return {axis: distance / 2, self.system.dimensions + axis: distance}

    def symmetrised(self, state: np.ndarray) -> np.ndarray:
        pairs = self._paired(list(self.grid.array_axes))
        state = state + np.flip(state.swapaxes(0, 1), tuple(relative for _, relative in pairs))
        state *= 0.5
        for axis, (centre, relative) in zip(self.grid.axes, pairs, strict=False):
            if axis.periodic and axis.points > 1:
                halves = (state.shape[centre] // 2, state.shape[relative] // 2)
                state += np.roll(state, halves, (centre, relative))
                state *= 0.5
        return state

    def _paired(self, values: list[Any]) -> list[tuple[Any, Any]]:
        dimensions = self.system.dimensions
        return list(zip(values[:dimensions], values[dimensions:], strict=True))
