"""How far the curves of observables go, in distance and in momentum."""

from __future__ import annotations

import math

import numpy as np

from socqmc.errors import InputError
from socqmc.estimators.quantity import AXES, Setting
from socqmc.model.externals.lattice import Lattice
from socqmc.model.observables import MOST_BINS

# The cloud of an ideal gas ends within so many of its own lengths.
TRAP_LENGTHS = 4.0
_FEWEST_WAVES = 12


def farthest_distance(setting: Setting) -> float:
    given, half = setting.problem.observables.max_distance, float(setting.problem.sides.min()) / 2
    if given is not None and given > half * (1 + 1e-12):
        raise InputError(
            "observables.max_distance",
            f"is above half the box, {half:g}, where shells of pairs are no longer whole. Lower it.",
        )
    return given or min(half, 1.5 * float(setting.extents.max()))


def pattern_waves(setting: Setting) -> np.ndarray:
    """The wave vectors of the stripes and of the lattice, as [wave, axis]."""
    dimensions, external = len(setting.extents), setting.problem.external_potential
    waves = list(setting.guide.orbital.ripples[:, :dimensions])
    if isinstance(external, Lattice):
        for axis in np.flatnonzero(external.depths):
            wave = np.eye(dimensions)[axis] * math.tau / external.periods[axis]
            waves += [] if any(np.allclose(wave, each) for each in waves) else [wave]
    return np.reshape(waves, (-1, dimensions))


def pattern_momentum(setting: Setting, axis: int) -> float:
    """The largest of them along one axis, or 0."""
    return float(np.abs(pattern_waves(setting)[:, axis]).max(initial=0.0))


def natural_momentum(setting: Setting, axis: int, lowest: float, least: float = 0.0) -> float:
    """Past the stripe's peak and that of the nearest neighbours, as far as multiples of `lowest` may go."""
    problem, extents = setting.problem, setting.extents
    spacing = (np.prod(2 * extents) / problem.system.particles) ** (1 / len(extents))
    peaks = max(3 * abs(problem.momentum[axis]), 4 * math.pi / spacing, least)
    return min(max(peaks, _FEWEST_WAVES * math.pi / extents[axis]), MOST_BINS * lowest)


def wave_count(axis: int, lowest: float, largest: float) -> int:
    """Of the positive multiples of `lowest`. There is at least one."""
    count = math.floor(largest / lowest + 1e-9)
    if count > MOST_BINS:
        raise InputError(
            "observables.max_momentum",
            f"takes in more than {MOST_BINS} waves along {AXES[axis]}. Lower it to {MOST_BINS * lowest:.3g}.",
        )
    return max(count, 1)
