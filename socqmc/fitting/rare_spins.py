"""Spins that the samples of a fit hardly show. A guide must not lock them out."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from socqmc.trial.fitted import SPIN, SPIN_SQUARED, Shape

# About ten samples of a round.
SMALLEST_SHARE = 0.025


def is_one_sided(squared_spins: np.ndarray) -> bool:
    """Whether nearly all samples have the same total spin."""
    commonest = np.unique(squared_spins.round(2), return_counts=True)[1].max()
    return bool(1 - commonest / len(squared_spins) < SMALLEST_SHARE)


def with_spins_let_in(shape: Shape, particles: int) -> Shape:
    """Its terms at k = 0 are halved, or cut until no flip loses more than all but the smallest share."""
    uniform = ~shape.wave_vectors.any(axis=1)
    (form,) = np.abs(shape.wave_form[uniform])
    largest_loss = 2 * (4 * (particles - 1) * form[SPIN_SQUARED] + 2 * form[SPIN])
    kept = 1 / max(2, largest_loss / -math.log(SMALLEST_SHARE))
    return replace(shape, wave_form=shape.wave_form * np.where(uniform, kept, 1.0)[:, None])
