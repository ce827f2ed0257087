"""Sample a guide by sweeps, and lay open what a fit of its coefficients needs."""

from __future__ import annotations

import numpy as np

from socqmc.kernels.compilation import inline, kernel
from socqmc.kernels.layout import Layout
from socqmc.kernels.noise import Noise
from socqmc.kernels.off_diagonal import Jumps, jump_storage, log_ratio
from socqmc.kernels.simd.functions import at_least
from socqmc.kernels.simd.operations import lane, repeat, rows_of
from socqmc.kernels.simd.vectors import LANES
from socqmc.kernels.steps import dtdmc
from socqmc.kernels.steps.sweep import sweep_only
from socqmc.kernels.tile import Model, Storage, Tile
from socqmc.kernels.tile_loop import Step


def _storage(model: Model) -> Storage:
    """At ε = 0 the only element is the flip."""
    flips = model["particles"] * model["element_count"]
    return jump_storage(model) + Storage(rows=Layout(flip_log_ratio=flips, flip_rate=flips))


@inline
def _measure(model: Model, tile: Tile, noise: Noise) -> None:
    dtdmc.measure(model, tile, noise)
    for row in range(model.particles * model.element_count):
        tile.flip_log_ratio[row] = log_ratio(model, tile, row)
        tile.flip_rate[row] = at_least(-tile.element[row], 0.0)


FITTING_STEP = Step(move=sweep_only, measure=_measure, coefficients=Jumps, storage=_storage)


@kernel
def sum_products(vectors: np.ndarray, products: np.ndarray) -> None:
    """From [tile, term, row, lane] to the sums over rows and lanes, as [tile, term, term]."""
    tiles, terms, length, _ = vectors.shape
    for tile in range(tiles):
        for first in range(terms):
            for second in range(first + 1):
                left = rows_of(vectors, (tile * terms + first) * length)
                right, lanes, total = rows_of(vectors, (tile * terms + second) * length), repeat(0.0), 0.0
                for row in range(length):
                    lanes += left[row] * right[row]
                for each in range(LANES):
                    total += lane(lanes, each)
                products[tile, first, second] = products[tile, second, first] = total
