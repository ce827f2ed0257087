"""The Fourier modes of the density and of the spin density along one axis."""

from __future__ import annotations

import numpy as np

from socqmc.kernels.compilation import kernel
from socqmc.kernels.simd.functions import cos_sin
from socqmc.kernels.simd.operations import rows_of
from socqmc.kernels.simd.vectors import LANES


@kernel
def add_modes(turns: np.ndarray, spin: np.ndarray, modes: np.ndarray) -> None:
    """Add Σ exp(2πi n turns), and the same sum with each term times its spin, for n = 1, 2 and so on.

    `turns` and `spin` are [particle, walker], and `modes` is [n, density or spin, real or imaginary, walker].
    The walkers fill their tiles.
    """
    tiles, angles, spins = turns.shape[1] // LANES, rows_of(turns, 0), rows_of(spin, 0)
    for tile in range(tiles):
        for particle in range(turns.shape[0]):
            first_cos, first_sin = cos_sin(angles[particle * tiles + tile])
            cos, sin, sign = first_cos, first_sin, spins[particle * tiles + tile]
            for index in range(modes.shape[0]):
                sums = rows_of(modes, 4 * index * tiles + tile)
                sums[0] += cos
                sums[tiles] += sin
                sums[2 * tiles] += sign * cos
                sums[3 * tiles] += sign * sin
                cos, sin = cos * first_cos - sin * first_sin, sin * first_cos + cos * first_sin
