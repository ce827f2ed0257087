"""The step of variational Monte Carlo."""

from __future__ import annotations

import numpy as np

from socqmc.kernels.compilation import inline, kernel
from socqmc.kernels.dtdmc import jump_and_measure
from socqmc.kernels.elementary import exp
from socqmc.kernels.guide import by_spin
from socqmc.kernels.layout import LOCAL_ENERGY, Model, Tile, open_tile
from socqmc.kernels.metropolis import sweep
from socqmc.kernels.noise import Noise
from socqmc.kernels.simd import Real, counting_from, repeat, sqrt, widen
from socqmc.kernels.tally import finish_tally, start_tally, tally
from socqmc.kernels.vector_types import LANES


@inline
def _twist_energy(model: Model, tile: Tile) -> Real:
    """The term J a·∇, which averages to zero unless the pair factor depends on spin.

    Exchanging the two spin labels puts the gradient on the walker as it stands. The flip is element 0.
    """
    energy, up, down = repeat(0.0), model.component_mean[0], model.component_mean[1]
    for k in range(model.particles):
        slope = repeat(0.0)
        for axis in range(3):
            slope += model.twist[axis] * tile.gradient[3 * k + axis]
        spin = tile.spin[k]
        ratio = sqrt(by_spin(spin, down, up) / by_spin(spin, up, down)) * exp(widen(tile.log_ratio[k]))
        energy += (2.0 * spin - 1.0) * ratio * slope
    return energy


@kernel
def advance_vmc(
    models: np.ndarray,
    tables: np.ndarray,
    walkers: np.ndarray,
    scratch: np.ndarray,
    reports: np.ndarray,
    first_slot: int,
    clock: int,
    steps: int,
) -> None:
    """Sweep and measure with each tile. With no steps, only measure."""
    model = models[0]
    for index in range(walkers.shape[0]):
        tile, slots = (
            open_tile(model, walkers, index, tables, scratch),
            counting_from(first_slot + index * LANES),
        )
        weight = start_tally(model, tile, slots)
        for step in range(clock, clock + max(steps, 1)):
            noise = Noise(model.seed, slots, step)
            if steps > 0:
                sweep(model, tile, noise)
            jump_and_measure(model, tile, noise, 0.0)
            if model.needs_ratios and not model.striped:
                tile.scalars[LOCAL_ENERGY] += _twist_energy(model, tile)
            tally(model, tile, weight)
        finish_tally(model, tile, weight, reports, index)
