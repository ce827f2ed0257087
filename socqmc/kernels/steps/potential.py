"""Measure the interaction energy alone, for tables that hold the potential and no pair factor."""

from __future__ import annotations

from dataclasses import replace

from socqmc.kernels.compilation import inline
from socqmc.kernels.noise import Noise
from socqmc.kernels.orbital import evaluate_orbital
from socqmc.kernels.pairs import ENERGY, pair_sums
from socqmc.kernels.simd.operations import Real
from socqmc.kernels.tile import Model, Tile
from socqmc.kernels.tile_loop import Step, no_own_sums


@inline
def _measure(model: Model, tile: Tile, noise: Noise) -> None:
    evaluate_orbital(model, tile, tile.position, tile.orbital_values)
    tile.local_energy[0] = pair_sums(model, tile, tile.position, ENERGY)[0]
    tile.local_energy[0] += tile.orbital.spinor_forces(model, tile, tile.orbital_values)


@inline
def stay(model: Model, tile: Tile, noise: Noise, weight: Real) -> Real:
    return weight


def potential_only(step: Step) -> Step:
    """For the walkers of this step."""
    return replace(step, move=stay, measure=_measure, tally=no_own_sums)
