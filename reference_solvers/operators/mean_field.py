"""The potential that the two spins' densities exert on each spin."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import fft

from reference_solvers.grid.memory import require_memory
from reference_solvers.grid.ranged_force import RangedForce
from reference_solvers.grid.uniform import Axis, Grid


class MeanField:
    """Acts on weights [spin, ..., grid], which sum to 1 over the grid.

    `force` is N g by channel, or has a range. With a `momentum` q, it acts on the weights times e^{iq·r}.
    """

    def __init__(self, grid: Grid, force: np.ndarray | RangedForce, momentum: Sequence[Any] = ()) -> None:
        self.grid, self.force = grid, force
        self.padded: Grid | None = None
        if isinstance(force, RangedForce):
            # Across the seam of an open axis, the cloud must not feel its own image.
            wide = (a if a.periodic else a.wider(1 + force.reach / a.length) for a in grid.axes)
            self.padded = Grid(tuple(Axis(axis.points, axis.length) for axis in wide))
            require_memory(self.padded, 0)
            force = force.transform(np.sqrt(self.padded.squared_wave_numbers(momentum)))
        self.symbol = force / grid.cell

    def __call__(self, weights: np.ndarray) -> np.ndarray:
        if self.padded is None:
            return (self.symbol @ weights.reshape(2, -1)).reshape(weights.shape)
        shape, axes = self.padded.shape, self.padded.array_axes
        if np.iscomplexobj(weights):
            field = fft.ifftn(self._mixed(self.symbol, fft.fftn(weights, shape, axes)), shape, axes)
        else:
            spectrum = fft.rfftn(weights, shape, axes)
            field = fft.irfftn(self._mixed(self.symbol[..., : spectrum.shape[-1]], spectrum), shape, axes)
        return field[(..., *map(slice, self.grid.shape))]

    @property
    def most_attractive_wave_number(self) -> float:
        """That of the ripple in the density which gains the most, or 0 if none gains."""
        if self.padded is None:
            return 0.0
        weakest = np.linalg.eigvalsh(np.moveaxis(self.symbol, (0, 1), (-2, -1)))[..., 0]
        return float(np.sqrt(self.padded.squared_wave_numbers()).flat[weakest.argmin()]) * (weakest.min() < 0)

    @staticmethod
    def _mixed(symbol: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.array([row[0] * values[0] + row[1] * values[1] for row in symbol])
