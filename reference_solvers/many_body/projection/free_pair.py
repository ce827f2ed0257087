"""A pair in infinite space at the energy −κ²: (−2∇² + κ²)(1 − f) = s, with the source s = V f."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, special
from scipy.linalg import solve_banded

from reference_solvers.grid.band_limited import radial_transform, wave_number_shells
from reference_solvers.grid.uniform import Grid
from reference_solvers.model.pair_potential import PairPotential, channel_values, quadrature

# The pair's wave is followed for this many decay lengths.
DECAYS = 15.0
FEWEST_PIECES, MOST_PIECES = 256, 20_000
LARGEST_WAVE = 1e3


@dataclass(frozen=True)
class FreePair:
    """κ² is 2 decay². `waves` is 1 − f and `sources` is s dr, as [channel, radius].

    A contact has one radius, at which its wave is given. Its source lies at the origin.
    """

    dimensions: int
    decay: float
    radii: np.ndarray
    waves: np.ndarray
    sources: np.ndarray

    def spectrum(self, grid: Grid) -> np.ndarray:
        """That of s, as [channel, ...]."""
        magnitudes, index = wave_number_shells(grid)
        if len(self.radii) == 1:
            return self.sources[:, 0 * index]
        return radial_transform(self.radii, self.sources, magnitudes, self.dimensions)[:, index]

    def from_images(self, grid: Grid) -> np.ndarray:
        """The waves of the source's periodic images, which the grid holds but infinite space does not."""
        nearest = [fft.fftfreq(axis.points) * axis.length for axis in grid.axes]
        farthest = self.radii[-1] + DECAYS / self.decay
        counts = [math.ceil(farthest / axis.length - 0.5) for axis in grid.axes]
        outside, inside = np.zeros(grid.shape), np.zeros((len(self.waves), *grid.shape))
        shifts = np.array(list(itertools.product(*(range(-n, n + 1) for n in counts))), float)
        shifts = shifts[shifts.any(axis=1)] * [axis.length for axis in grid.axes]
        for part in np.array_split(shifts, 1 + len(shifts) * grid.size // 2**18):
            offsets = part.T.reshape(self.dimensions, -1, *[1] * self.dimensions)
            r = np.sqrt(sum((grid.along(a, x) + offsets[a]) ** 2 for a, x in enumerate(nearest)))
            outside += self._decayed(np.maximum(r, self.radii[-1])).sum(axis=0)
            if r.min(initial=math.inf) < self.radii[-1]:
                inside += [(np.interp(r, self.radii, row) - row[-1]).sum(axis=0) for row in self.waves]
        return inside + np.multiply.outer(self.waves[:, -1], outside)

    def _decayed(self, r: np.ndarray) -> np.ndarray:
        """A free wave that is 1 at the last radius."""
        decay, start = self.decay, self.radii[-1]
        if self.dimensions == 2:
            return special.k0e(decay * r) / special.k0e(decay * start) * np.exp(decay * (start - r))
        return np.exp(decay * (start - r)) * (start / r if self.dimensions == 3 else 1.0)


def is_tame(f: np.ndarray) -> bool:
    """Near the level of a bound pair f is huge, and above it f has a node."""
    return bool(f.min() >= 0 and f.max() < LARGEST_WAVE)


def contact_pair(g: np.ndarray, dimensions: int, decay: float) -> FreePair | None:
    """None if f is not tame."""
    # In 3D, g = 8πa has already absorbed the divergent part of the Green function.
    inverse = 1 + g * (1 / (4 * decay) if dimensions == 1 else -decay / (8 * np.pi))
    if inverse.min() < 1 / LARGEST_WAVE:
        return None
    radius = 1e-3 / decay
    green = math.exp(-decay * radius) / (4 * decay if dimensions == 1 else 8 * np.pi * radius)
    sources = (g / inverse)[:, None]
    return FreePair(dimensions, decay, np.array([radius]), green * sources, sources)


def ranged_pair(
    potential: PairPotential, reach: float, channels: np.ndarray, dimensions: int, decay: float
) -> FreePair | None:
    """None if f is not tame. `channels` mixes those of the potential."""
    pieces = np.clip(4 * reach * math.sqrt(potential.strongest), FEWEST_PIECES, MOST_PIECES)
    radii, widths = quadrature(potential, reach, reach / pieces)
    values = channels @ channel_values(potential, radii)
    f = np.array([_pair_solution(radii, widths, row, decay, dimensions) for row in values])
    return FreePair(dimensions, decay, radii, 1 - f, values * f * widths) if is_tame(f) else None


def _pair_solution(
    radii: np.ndarray, widths: np.ndarray, potential: np.ndarray, decay: float, dimensions: int
) -> np.ndarray:
    """f, by finite volumes. Beyond the last one 1 − f falls as a Bessel function."""
    edges, volumes = np.cumsum(widths), widths * radii ** (dimensions - 1)
    outer, inner = (special.kve(dimensions / 2 - order, decay * edges[-1]) for order in (0, 1))
    distances = np.append(np.diff(radii), edges[-1] - radii[-1] + inner / (decay * outer))
    outwards = 2 * edges ** (dimensions - 1) / distances
    inwards = np.append(0.0, outwards[:-1])
    bands = np.array([-inwards, inwards + outwards + volumes * (2 * decay**2 + potential), -outwards])
    known = 2 * decay**2 * volumes
    known[-1] += outwards[-1]
    return solve_banded((1, 1), bands, known)
