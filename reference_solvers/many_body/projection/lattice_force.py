"""The force that makes a pair scatter on a grid, in finite steps, as it does in the continuum.

A pair at the energy −κ² has (−2∇² + κ²)(1 − f) = s, with the source s = V f. A grid holds the long waves
of s, and they give its own f. Their ratio is the grid's force. Where the grid resolves V, that is V. Where V
is far narrower than a cell, it is the on-site term with the true scattering length.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, special
from scipy.linalg import solve_banded

from reference_solvers.grid.band_limited import radial_transform, wave_number_shells
from reference_solvers.grid.ranged_force import BY_SPINS
from reference_solvers.grid.uniform import Axis, Grid
from reference_solvers.model.pair_potential import PairPotential, channel_values, quadrature

# The pair's wave decays over this many cells, and is solved in a box of this many decay lengths.
DECAY_CELLS, BOX_DECAYS = 4.0, 9.0
FEWEST_PIECES, MOST_PIECES = 256, 20_000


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
        """V(q) over the volume as [channel, channel, ...]: the force that measures, and the one that steps."""
        decay = 1 / (DECAY_CELLS * max(axis.spacing for axis in grid.axes))
        # A pair that binds has a node, unless the energy lies below its level.
        while (sources := self._sources(decay)) is None:
            decay *= 2
        copies = [math.ceil((BOX_DECAYS / decay + 2 * self.reach) / axis.length) for axis in grid.axes]
        wide = Grid(tuple(Axis(n * a.points, n * a.length) for n, a in zip(copies, grid.axes, strict=True)))
        magnitudes, index = wave_number_shells(wide)
        spectrum = radial_transform(*sources, magnitudes, self.dimensions) if self.potential else sources[1]
        spectrum = np.broadcast_to(spectrum, (len(self.channels), len(magnitudes))) / wide.cell
        x = np.minimum(2 * time_step * (magnitudes**2 + decay**2), 100)
        source, scattered, scattered_within_step = (
            fft.irfftn((spectrum * green)[:, index[..., : wide.shape[-1] // 2 + 1]], wide.shape, wide.array_axes)
            for green in (1.0, time_step / (2 * np.sinh(x / 2)), time_step / np.expm1(x))
        )
        before, between = 1 - scattered_within_step, 1 - scattered
        if min(before.min(), between.min(), (before - time_step * source).min()) <= 0:
            raise TooStiff
        forces = np.array([source / between, -np.log1p(-time_step * source / before) / time_step])
        own = (..., *(slice(None, None, n) for n in copies))
        spectra = fft.fftn(forces, axes=wide.array_axes).real[own] / grid.size
        measuring, stepping = spectra[:, BY_SPINS if len(self.channels) == 3 else [[0]]]
        return measuring, stepping

    def _sources(self, decay: float) -> tuple[np.ndarray, np.ndarray] | None:
        """Radii, and s dr [channel, radius] there, for κ² = 2 decay². None if f has a node or nearly a pole."""
        if self.potential is None:
            g = self.channels @ self.contact
            # In 3D, g = 8πa has already absorbed the divergent part of the Green function.
            f = 1 / (1 + g * (1 / (4 * decay) if self.dimensions == 1 else -decay / (8 * np.pi)))
            if self.dimensions == 3 and f.min() <= 0:
                raise TooStiff
            return (np.zeros(1), (g * f)[:, None]) if f.min() > 0 else None
        pieces = np.clip(4 * self.reach * math.sqrt(self.potential.strongest), FEWEST_PIECES, MOST_PIECES)
        radii, widths = quadrature(self.potential, self.reach, self.reach / pieces)
        values = self.channels @ channel_values(self.potential, radii)
        f = np.array([_pair_solution(radii, widths, row, decay, self.dimensions) for row in values])
        return (radii, values * f * widths) if f.min() >= 0 else None


def _pair_solution(
    radii: np.ndarray, widths: np.ndarray, potential: np.ndarray, decay: float, dimensions: int
) -> np.ndarray:
    """f, by finite volumes. Beyond the last one 1 − f falls as a Bessel function."""
    edges, volumes = np.cumsum(widths), widths * radii ** (dimensions - 1)
    falling = special.kve(dimensions / 2, decay * edges[-1]) / special.kve(dimensions / 2 - 1, decay * edges[-1])
    distances = np.append(np.diff(radii), edges[-1] - radii[-1] + 1 / (decay * falling))
    outwards = 2 * edges ** (dimensions - 1) / distances
    inwards = np.append(0.0, outwards[:-1])
    bands = np.array([-inwards, inwards + outwards + volumes * (2 * decay**2 + potential), -outwards])
    known = 2 * decay**2 * volumes
    known[-1] += outwards[-1]
    return solve_banded((1, 1), bands, known)
