"""The step of variational Monte Carlo."""

from __future__ import annotations

from socqmc.kernels.compilation import inline
from socqmc.kernels.noise import Noise
from socqmc.kernels.off_diagonal import Jumps, jump_storage, log_ratio
from socqmc.kernels.orbital import by_spin
from socqmc.kernels.simd.functions import exp
from socqmc.kernels.simd.operations import Real, repeat, sqrt
from socqmc.kernels.steps import dtdmc
from socqmc.kernels.steps.sweep import sweep
from socqmc.kernels.tile import Model, Tile
from socqmc.kernels.tile_loop import Step


@inline
def _twist_energy(model: Model, tile: Tile) -> Real:
    """The term J a·∇, which averages to zero unless the pair factor depends on spin.

    Exchanging the two spin labels puts the gradient on the walker as it stands. The flip is element 0.
    """
    energy, up, down = repeat(0.0), model.populations[0], model.populations[1]
    for k in range(model.particles):
        slope = repeat(0.0)
        for axis in range(3):
            slope += model.twist[axis] * tile.gradient[3 * k + axis]
        spin = tile.spin[k]
        ratio = sqrt(by_spin(spin, down, up) / by_spin(spin, up, down)) * exp(log_ratio(model, tile, k))
        energy += (2.0 * spin - 1.0) * ratio * slope
    return energy


@inline
def _measure(model: Model, tile: Tile, noise: Noise) -> None:
    dtdmc.measure(model, tile, noise)
    if (model.needs_ratios or model.wave_ratios) and not model.varying_axes:
        tile.local_energy[0] += _twist_energy(model, tile)


@inline
def _move(model: Model, tile: Tile, noise: Noise, weight: Real) -> Real:
    sweep(model, tile, noise)
    _measure(model, tile, noise)
    return weight


VMC_STEP = Step(move=_move, measure=_measure, coefficients=Jumps, storage=jump_storage)
