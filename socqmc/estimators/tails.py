"""How heavy the tail of a positive ratio is. If P(ratio > y) falls as y^−α, a variance needs α > 2."""

from __future__ import annotations

import numpy as np

from socqmc.estimators.quantity import Band, Formula
from socqmc.statistics.blocking import residuals

_LOG_THRESHOLDS = np.log(2.0) * np.arange(-6, 12, 0.5)
# The tail is the top of the distribution that holds at least this share.
_TAIL = 0.002


def sums(ratios: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """[set, column] from [ratio, walker]: their count, the count above each threshold, and Σ ln(ratio/it)."""
    logs = np.log(np.maximum(ratios, 1e-300))
    places, size = np.searchsorted(_LOG_THRESHOLDS, logs).ravel(), len(_LOG_THRESHOLDS) + 1
    rows = []
    for weight in weights:
        counts, totals = (
            np.bincount(places, (weight * each).ravel(), size)[::-1].cumsum()[::-1]
            for each in (np.ones_like(logs), logs)
        )
        rows.append(np.concatenate([counts, totals[1:] - _LOG_THRESHOLDS * counts[1:]]))
    return np.array(rows)


def _inverse_power(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Hill's estimate of 1/α, which is the mean of ln(ratio/threshold) in the tail."""
    counts, excesses = np.split(columns[1:], 2)
    filled = np.flatnonzero(counts.sum(axis=1) >= _TAIL * columns[0].sum())
    threshold = filled[-1] if len(filled) else 0
    count, excess = counts[threshold], excesses[threshold]
    return np.array([excess.sum() / count.sum()]), np.array([residuals(excess, count)])


INVERSE_POWER = Formula(1 + 2 * len(_LOG_THRESHOLDS), _inverse_power)


def lacks_variance(inverse_power: Band, suspected: bool) -> bool:
    """Where the samples leave it open, the verdict is what was `suspected` beforehand.

    The margin is wide, because an exact Gaussian lies just on the sound side.
    """
    margin = 3 * inverse_power.error[0]
    return bool(inverse_power.value[0] + (margin if suspected else -margin) > 1 / 2)
