"""The force that makes a pair scatter on a grid, in finite steps, as it does in the continuum.

A pair at the energy −κ² has (−2∇² + κ²)(1 − f) = s, with the source s = V f. A grid holds the long waves
of s, and they give its own f. Their ratio is the grid's force. Where the grid resolves V, that is V. Where V
is far narrower than a cell, it is the on-site term with the true scattering length.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, minres

from reference_solvers.grid.ranged_force import BY_SPINS
from reference_solvers.grid.uniform import Grid, same_waves
from reference_solvers.many_body.projection.free_pair import FreePair, contact_pair, is_tame, ranged_pair
from reference_solvers.model.pair_potential import PairPotential

# The pair's wave decays over this many cells, which is slow to the grid, but within so many sides of the box.
DECAY_CELLS, DECAY_SIDES = 6.0, 6.0
FINER, FINE_SITES = 4, 2**15

# κ/√2, the spectrum of s as [channel, ...], and the wave that meets the force.
Scattering = tuple[float, np.ndarray, Any]


class TooStiff(Exception):
    """No force on this grid scatters as the true one does."""


@dataclass(frozen=True)
class PairForce:
    """A `potential` that ends at `reach`, or else a `contact` g per channel. `channels` mixes those."""

    dimensions: int
    channels: np.ndarray
    contact: np.ndarray
    potential: PairPotential | None = None
    reach: float = 0.0

    def on(self, grid: Grid, time_step: float) -> tuple[np.ndarray, np.ndarray]:
        """V(q) over the volume, as [channel, channel, ...]: one force to measure with, and one to step."""
        decay, spectrum, incident = self._in_box(grid) or self._in_infinite_space(grid)
        source, at_end, within = _long_waves(grid, decay, spectrum, incident, time_step)
        forces = np.array([source / at_end, -np.log1p(-time_step * source / within) / time_step])
        spectra = fft.fftn(forces, axes=grid.array_axes).real / grid.size
        measuring, stepping = spectra[:, BY_SPINS if len(self.channels) == 3 else [[0]]]
        return measuring, stepping

    def _in_infinite_space(self, grid: Grid) -> Scattering:
        decay = _first_decay(grid)
        # A pair that binds has a node, unless the energy lies below its level.
        while (pair := self._free_pair(decay)) is None:
            if self.potential is None and self.dimensions == 3:
                raise TooStiff
            decay *= 2
        return decay, pair.spectrum(grid), 1 + pair.from_images(grid)

    def _free_pair(self, decay: float) -> FreePair | None:
        if self.potential is None:
            return contact_pair(self.channels @ self.contact, self.dimensions, decay)
        return ranged_pair(self.potential, self.reach, self.channels, self.dimensions, decay)

    def _in_box(self, grid: Grid) -> Scattering | None:
        """A force that spans cells rings across a small box into its images. A finer grid solves that."""
        most = round(FINE_SITES ** (1 / self.dimensions))
        fine = Grid(tuple(replace(a, points=max(a.points, min(FINER * a.points, most))) for a in grid.axes))
        if fine == grid or FINER * self.reach < max(axis.spacing for axis in grid.axes):
            return None
        own_decay, spectrum, incident = self._in_infinite_space(fine)
        try:
            source, f, _ = _long_waves(fine, own_decay, spectrum, incident, step=1e-12 / own_decay**2)
        except TooStiff:
            return None
        decay, potential = _first_decay(grid), source / f
        while not is_tame(f := np.array([_box_solution(fine, row, decay) for row in potential])):
            if (decay := 2 * decay) > 2 * own_decay:
                return None
        spectrum = fft.fftn(potential * f, axes=fine.array_axes).real * fine.cell
        return decay, spectrum.reshape(len(f), -1)[:, same_waves(grid, fine)].reshape(-1, *grid.shape), 1.0


def _first_decay(grid: Grid) -> float:
    widest, shortest = max(axis.spacing for axis in grid.axes), min(axis.length for axis in grid.axes)
    return 1 / min(DECAY_CELLS * widest, DECAY_SIDES * shortest)


def _long_waves(grid: Grid, decay: float, spectrum: np.ndarray, incident: Any, step: float) -> np.ndarray:
    """On the sites: s, f at the end of a step, and f just before the force acts."""
    x = np.minimum(2 * step * (grid.squared_wave_numbers() + decay**2), 100)
    source, at_end, within = (
        fft.ifftn(spectrum * green, axes=grid.array_axes).real / grid.cell
        for green in (1.0, step / (2 * np.sinh(x / 2)), step / np.expm1(x))
    )
    at_end, within = incident - at_end, incident - within
    if not np.min([at_end, within, within - step * source]) > 0:
        raise TooStiff
    return np.array([source, at_end, within])


def _box_solution(grid: Grid, potential: np.ndarray, decay: float) -> np.ndarray:
    free = 2 * (grid.squared_wave_numbers() + decay**2)

    def operator(symbol: np.ndarray, local: Any) -> LinearOperator:
        def apply(f: np.ndarray) -> np.ndarray:
            return (grid.filtered(f := f.reshape(grid.shape), symbol) + local * f).ravel()

        return LinearOperator((grid.size, grid.size), apply, dtype=float)

    known = np.full(grid.size, 2 * decay**2)
    f = minres(operator(free, potential), known, M=operator(1 / free, 0.0), rtol=1e-11)[0]
    return f.reshape(grid.shape)
