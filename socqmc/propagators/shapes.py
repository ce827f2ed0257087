"""The shapes of a potential behind which a lower state can hide."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from socqmc.model.potentials import Potential
from socqmc.propagators.encounters import radial_samples
from socqmc.trial.fitted import Mixture


def mixed(potentials: Sequence[Potential], weights: Sequence[float] | np.ndarray) -> Potential:
    present = {each: 0.0 for each, weight in zip(potentials, weights, strict=True) if weight}
    for each, weight in zip(potentials, weights, strict=True):
        if weight:
            present[each] += float(weight)
    if len(present) == 1 or any(each.hard_core for each in present):
        return max(present, key=lambda each: each.hard_core)
    return Mixture(tuple(present.values()), tuple(present))


def has_hollow(potential: Potential) -> bool:
    """Whether V rises anywhere on the way out, as from a well or from a pocket inside a barrier."""
    if potential.hard_core:
        return False
    values = np.append(potential(radial_samples([potential])[0]), 0.0)
    return bool((values - np.minimum.accumulate(values)).max() > 1e-6 * potential.reach**-2)


def has_barrier(potential: Potential) -> bool:
    """Whether a pair at rest must tunnel to reach a lower place, and its wave falls by more than e."""
    if potential.hard_core:
        return False
    r, widths = radial_samples([potential])
    values = potential(r)
    heights = np.where(values > np.minimum.accumulate(values), values.clip(0), 0.0)
    return bool(np.sqrt(heights / 2) @ widths > 1)


def opacity(potential: Potential) -> float:
    """By how many factors of e the wave of a pair at rest falls on its way to r = 0."""
    if potential.hard_core:
        return math.inf
    r, widths = radial_samples([potential])
    return float(np.sqrt(potential(r).clip(0) / 2) @ widths)


def is_opaque(potential: Potential) -> bool:
    return opacity(potential) > 2
