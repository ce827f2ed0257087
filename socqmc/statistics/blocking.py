"""The mean of a correlated, weighted series, and its error from overlapping blocks."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

# A block spans at least this many correlation times, and fits at least this many times into the series.
_CORRELATION_TIMES = 8
_FEWEST_BLOCKS = 8
_MOST_BLOCKS = 100


def ratio_of_sums(sums: np.ndarray, weights: np.ndarray) -> float:
    """The weighted mean, from each bin's sum of weight times value and its sum of weights."""
    return float(sums.sum() / weights.sum())


def residuals(sums: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each bin's share of the deviation of Σ sums / Σ weights, to first order. They add up to zero."""
    return (sums - sums.sum(axis=-1, keepdims=True) / weights.sum() * weights) / weights.sum()


def block_variance(shares: np.ndarray, length: int) -> Any:
    """The variance of the mean, from all blocks of this many bins (Meketon and Schmeiser, 1984).

    The bins lie along the last axis, and there is one variance for each series.
    """
    size = shares.shape[-1]
    running = np.concatenate((np.zeros((*shares.shape[:-1], 1)), np.cumsum(shares, axis=-1)), axis=-1)
    blocks = running[..., length:] - running[..., :-length]
    return _plain(np.mean(blocks**2, axis=-1)) * size**2 / (length * (size - length))


def _plain(values: Any) -> Any:
    return values if np.ndim(values) else float(values)


def _lengths(size: int, shortest: float) -> list[int]:
    """The block lengths to try, in turn."""
    longest = max(size // _FEWEST_BLOCKS, 1)
    lengths = [min(math.ceil(max(shortest, size / _MOST_BLOCKS, 2)), longest)]
    while lengths[-1] < longest:
        lengths.append(min(math.ceil(1.25 * lengths[-1]), longest))
    return lengths


def _is_short(shares: np.ndarray, length: int, uncorrelated: Any) -> Any:
    return length * uncorrelated < _CORRELATION_TIMES / 2 * block_variance(shares, length)


def block_length(shares: np.ndarray, shortest: float = 1.0) -> int:
    """Long enough for the correlation that the series shows, and for `shortest`, known beforehand."""
    *lengths, longest = _lengths(len(shares), shortest)
    uncorrelated = block_variance(shares, 1)
    return next((each for each in lengths if not _is_short(shares, each, uncorrelated)), longest)


def long_run_variance(shares: np.ndarray, length: int) -> Any:
    """Blocks miss a part that falls as 1/length. The lugsail rule of Vats and Flegal adds a little more."""
    variance = block_variance(shares, length)
    return variance + _plain(np.maximum(variance - block_variance(shares, math.ceil(length / 3)), 0.0))


def _widened_variance(shares: np.ndarray, length: int) -> Any:
    """As in Student's t, dividing by a noisy error widens a distribution. This keeps its spread at one."""
    return long_run_variance(shares, length) * (1 + 3 * length / shares.shape[-1])


def error_of_mean(shares: np.ndarray, shortest: float = 1.0) -> float:
    """One standard deviation, from the `residuals` of a series. It is infinite for a single bin."""
    if len(shares) < 2:
        return math.inf
    return math.sqrt(_widened_variance(shares, block_length(shares, shortest)))


def blocking_curve(shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Block lengths in bins, and the error that each gives."""
    lengths = 2 ** np.arange(int(math.log2(max(len(shares) / 4, 1))) + (len(shares) > 1))
    return lengths, np.sqrt([block_variance(shares, int(length)) for length in lengths])


def errors_of_means(shares: np.ndarray, shortest: float = 1.0) -> np.ndarray:
    """The `error_of_mean` of each row, all at once. A row of zeros has no error."""
    size = shares.shape[1]
    errors, open_rows = np.zeros(len(shares)), shares.any(axis=1)
    if size < 2:
        return np.where(open_rows, math.inf, 0.0)
    lengths, uncorrelated = _lengths(size, shortest), block_variance(shares, 1)
    for length in lengths:
        done = open_rows & ((length == lengths[-1]) | ~_is_short(shares, length, uncorrelated))
        errors[done] = np.sqrt(_widened_variance(shares[done], length))
        open_rows &= ~done
    return errors
