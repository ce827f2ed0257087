"""Weighted sums over the steps of one tile. Tiles are added elsewhere, always in the same order."""

from __future__ import annotations

import numpy as np

from socqmc.kernels.compilation import inline
from socqmc.kernels.elementary import to_real
from socqmc.kernels.layout import (
    AGE,
    BY_AGE,
    ENERGY_SQUARED,
    LOCAL_ENERGY,
    SIGNAL,
    TOTAL_WEIGHT,
    WEIGHT,
    YOUNG_WEIGHT,
    Model,
    Tile,
)
from socqmc.kernels.simd import Integer, Real, lane, repeat, where
from socqmc.kernels.vector_types import LANES


@inline
def start_tally(model: Model, tile: Tile, slots: Integer) -> Real:
    """Clear the sums and return the first weights: zero for the lanes that pad the last tile."""
    for row in range(BY_AGE + 2 * model.ages):
        tile.sums[row] = repeat(0.0)
    return where(to_real(slots) < model.walkers, tile.scalars[WEIGHT], 0.0)


@inline
def tally(model: Model, tile: Tile, weight: Real) -> None:
    age, signal = tile.scalars[AGE], tile.scalars[SIGNAL]
    energy = where(weight == 0.0, 0.0, signal * (tile.scalars[LOCAL_ENERGY] - model.reference_energy))
    tile.sums[TOTAL_WEIGHT] += weight
    tile.sums[ENERGY_SQUARED] += weight * energy * energy
    tile.sums[YOUNG_WEIGHT] += where(age == 0.0, weight, 0.0)
    spacing = model.release / (model.ages - 1) if model.ages > 1 else 0.0
    for index in range(model.ages):
        counted = where(age <= index * spacing, weight, 0.0)
        tile.sums[BY_AGE + 2 * index] += counted * energy
        tile.sums[BY_AGE + 2 * index + 1] += counted * signal


@inline
def finish_tally(model: Model, tile: Tile, weight: Real, reports: np.ndarray, index: int) -> None:
    for each in range(LANES):
        reports[index, each] = lane(weight, each)
    for row in range(BY_AGE + 2 * model.ages):
        total = 0.0
        for each in range(LANES):
            total += lane(tile.sums[row], each)
        reports[index, LANES + row] = total
