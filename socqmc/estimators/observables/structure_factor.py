"""S(k) = ⟨|Σ e^{ik·r}|²⟩/N along each axis, and the same with σz in the sum.

The mean is not subtracted, so a stripe shows as a peak at twice its momentum that grows with N.
"""

from __future__ import annotations

import math

import numpy as np

from socqmc.estimators.configurations import Configurations
from socqmc.estimators.quantity import AXES, Curve, Observable, Operator, Quantity, Setting
from socqmc.estimators.ranges import natural_momentum, wave_count
from socqmc.kernels.fourier_modes import add_modes
from socqmc.kernels.simd.vectors import LANES
from socqmc.walkers.tiles import tiles_for

_PARTS = {"density": Operator.POSITIONS, "spin": Operator.SPINS}


def build(setting: Setting) -> Observable:
    waves = [_wave_numbers(setting, axis) for axis in range(len(setting.extents))]
    quantities = [
        Quantity(f"structure_factor_{axis}", kind, Curve(k, f"k_{axis}", "S(k)", -1, 0), part)
        for axis, k in zip(AXES, waves, strict=False)
        for part, kind in _PARTS.items()
    ]

    def measure(sample: Configurations) -> list[np.ndarray]:
        spin, sums = 2 * sample.up - 1, []
        # σz² is 1 even where the share of spin up lies between 0 and 1.
        own = 1 - np.square(spin).mean(axis=0)
        for x, k in zip(sample.positions, waves, strict=True):
            squares = _squared_modes(x * (k[0] / math.tau), spin, len(k)) / sample.particles
            sums += [sample.total(squares[0]), sample.total(squares[1] + own)]
        return sums

    return Observable(quantities, measure)


def _squared_modes(turns: np.ndarray, spin: np.ndarray, count: int) -> np.ndarray:
    """[density or spin, wave, walker]"""
    particles, walkers = turns.shape
    padded = np.zeros((2, particles, tiles_for(walkers) * LANES))
    padded[0, :, :walkers], padded[1, :, :walkers] = turns, spin
    modes = np.zeros((count, 2, 2, padded.shape[2]))
    add_modes(padded[0], padded[1], modes)
    return np.einsum("kpcw,kpcw->pkw", modes, modes)[..., :walkers]


def _wave_numbers(setting: Setting, axis: int) -> np.ndarray:
    """Those that fit the box."""
    lowest, largest = math.pi / setting.extents[axis], setting.problem.observables.max_momentum
    return lowest * np.arange(
        1, wave_count(axis, lowest, largest or natural_momentum(setting, axis, lowest)) + 1
    )
