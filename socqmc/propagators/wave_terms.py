"""The waves of a fitted shape, in the form that the kernels take."""

from __future__ import annotations

import math

import numpy as np

from socqmc.kernels.inputs import MAX_WAVES, WaveTerms
from socqmc.trial.fitted import Shape


def wave_terms(shape: Shape | None) -> WaveTerms:
    """Waves without a coefficient are left out."""
    vectors, form = (shape.wave_vectors, shape.wave_form) if shape else (np.zeros((0, 3)), np.zeros((0, 5)))
    vectors, form = vectors[form.any(axis=1)], form[form.any(axis=1)]
    # k = 0 is a harmonic of no turns.
    factors = [[(axis, k) for axis, k in enumerate(vector) if k] or [(0, 0.0)] for vector in vectors.tolist()]
    harmonics = sorted({(axis, abs(k)) for wave in factors for axis, k in wave})
    indices, signs = np.zeros((2, MAX_WAVES, 3))
    for wave, own in enumerate(factors):
        for place, (axis, k) in enumerate(own):
            indices[wave, place], signs[wave, place] = harmonics.index((axis, abs(k))), math.copysign(1, k)
    return WaveTerms(
        wave_count=len(vectors),
        wave_vector=_padded(vectors),
        wave_form=_padded(form),
        spin_waves=shape is not None and shape.has_spin_waves,
        wave_order=_padded(np.array([len(own) for own in factors])),
        wave_harmonics=indices,
        wave_signs=signs,
        harmonic_count=len(harmonics),
        harmonic_axis=_padded(np.array([axis for axis, _ in harmonics])),
        harmonic_turns=_padded(np.array([k / (2 * math.pi) for _, k in harmonics])),
    )


def _padded(rows: np.ndarray) -> np.ndarray:
    return np.concatenate([rows, np.zeros((MAX_WAVES - len(rows), *rows.shape[1:]))])
