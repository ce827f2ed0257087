"""Find a transient that outlasted the warm-up."""

from __future__ import annotations

import math

import numpy as np

from socqmc.statistics.blocking import error_of_mean, ratio_of_sums, residuals

_SIGNIFICANCE = 4.0
_FRACTIONS = (0.5, 0.25, 0.125)


def transient_length(sums: np.ndarray, weights: np.ndarray, shortest: float = 1.0) -> int:
    """How many leading bins to discard: none, unless their mean stands clearly apart from the second half's.

    A rule that minimises the error bar would also trim stationary series, and so shrink their errors.
    """
    size = len(sums)
    if size < 32 or weights[size // 2 :].sum() <= 0:
        return 0
    late = slice(size // 2, size)
    mean, error = (
        ratio_of_sums(sums[late], weights[late]),
        error_of_mean(residuals(sums[late], weights[late]), shortest),
    )
    for fraction in _FRACTIONS:
        # Test the later half of the candidate: the earlier half may hold a transient that is already over.
        early = slice(int(size * fraction / 2), int(size * fraction))
        if _differs(sums[early], weights[early], mean, error * math.sqrt(1 + 1 / fraction)):
            return early.stop
    first = slice(0, size // 16)
    return size // 8 if _differs(sums[first], weights[first], mean, 3 * error) else 0


def _differs(sums: np.ndarray, weights: np.ndarray, mean: float, error: float) -> bool:
    return bool(abs(sums.sum() - mean * weights.sum()) > _SIGNIFICANCE * error * abs(weights.sum()))
