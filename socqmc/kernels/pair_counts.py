"""A histogram of the distances between pairs, by spin channel."""

from __future__ import annotations

import numpy as np

from socqmc.kernels.compilation import kernel


@kernel
def count_pairs(
    positions: np.ndarray,
    up: np.ndarray,
    weights: np.ndarray,
    periods: np.ndarray,
    width: float,
    counts: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Add to counts[bin, set of weights, channel]. The last bin takes every pair beyond the others.

    Positions are [axis, particle, walker], and an open axis has a period of 0.
    """
    dimensions, particles, walkers = positions.shape
    last, inverse_width = counts.shape[0] - 1.0, 1.0 / width
    for i in range(particles):
        for j in range(i):
            for walker in range(walkers):
                scratch[walker] = 0.0
            for axis in range(dimensions):
                period = periods[axis]
                inverse = 1.0 / period if period > 0 else 0.0
                for walker in range(walkers):
                    distance = positions[axis, i, walker] - positions[axis, j, walker]
                    distance -= period * np.rint(distance * inverse)
                    scratch[walker] += distance * distance
            for walker in range(walkers):
                place = np.sqrt(scratch[walker]) * inverse_width
                scratch[walker] = place if place < last else last
            for walker in range(walkers):
                index, first, second = np.uintp(scratch[walker]), up[i, walker], up[j, walker]
                both, neither = first * second, (1.0 - first) * (1.0 - second)
                unlike = first * (1.0 - second) + (1.0 - first) * second
                for each in range(weights.shape[0]):
                    weight = weights[each, walker]
                    counts[index, each, 0] += weight * both
                    counts[index, each, 1] += weight * unlike
                    counts[index, each, 2] += weight * neither
