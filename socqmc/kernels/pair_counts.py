"""Histograms of how far apart pairs are, by spin channel."""

from __future__ import annotations

import numpy as np

from socqmc.kernels.compilation import inline, kernel


@inline
def _add_pair(
    counts: np.ndarray, index: int, first: float, second: float, weights: np.ndarray, walker: int
) -> None:
    """`first` and `second` are the two particles' shares of spin up."""
    both, neither = first * second, (1.0 - first) * (1.0 - second)
    unlike = first * (1.0 - second) + (1.0 - first) * second
    for each in range(weights.shape[0]):
        weight = weights[each, walker]
        counts[index, each, 0] += weight * both
        counts[index, each, 1] += weight * unlike
        counts[index, each, 2] += weight * neither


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
                _add_pair(counts, np.uintp(scratch[walker]), up[i, walker], up[j, walker], weights, walker)


@kernel
def map_pairs(
    turns: np.ndarray,
    up: np.ndarray,
    weights: np.ndarray,
    across: int,
    counts: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Add to counts[cell, set of weights, channel], by the vector between the two particles.

    `turns` is [x or y, particle, walker] in units of the box. The cells go row by row from −½ to ½, and a row
    has `across` of them along y.
    """
    _, particles, walkers = turns.shape
    along = counts.shape[0] // across
    for i in range(particles):
        for j in range(i):
            for walker in range(walkers):
                x = turns[0, i, walker] - turns[0, j, walker] + 0.5
                y = turns[1, i, walker] - turns[1, j, walker] + 0.5
                row, column = np.floor((x - np.floor(x)) * along), np.floor((y - np.floor(y)) * across)
                row, column = row if row < along else 0.0, column if column < across else 0.0
                scratch[walker] = row * across + column
            for walker in range(walkers):
                _add_pair(counts, np.uintp(scratch[walker]), up[i, walker], up[j, walker], weights, walker)
