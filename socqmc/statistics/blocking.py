"""The mean of a correlated, weighted series, and its error from overlapping blocks."""

from __future__ import annotations

import math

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
    return (sums - ratio_of_sums(sums, weights) * weights) / weights.sum()


def block_variance(shares: np.ndarray, length: int) -> float:
    """The variance of the mean, from all blocks of this many bins (Meketon and Schmeiser, 1984)."""
    size = len(shares)
    running = np.concatenate(([0.0], np.cumsum(shares)))
    blocks = running[length:] - running[:-length]
    return float(np.mean(blocks**2)) * size**2 / (length * (size - length))


def block_length(shares: np.ndarray, shortest: float = 1.0) -> int:
    """Long enough for the correlation that the series shows, and for `shortest`, known beforehand."""
    longest = max(len(shares) // _FEWEST_BLOCKS, 1)
    length = min(math.ceil(max(shortest, len(shares) / _MOST_BLOCKS, 2)), longest)
    uncorrelated = block_variance(shares, 1)
    while length < longest and length * uncorrelated < _CORRELATION_TIMES / 2 * block_variance(
        shares, length
    ):
        length = min(math.ceil(1.25 * length), longest)
    return length


def long_run_variance(shares: np.ndarray, length: int) -> float:
    """Blocks miss a part that falls as 1/length. The lugsail rule of Vats and Flegal adds a little more."""
    variance = block_variance(shares, length)
    return variance + max(variance - block_variance(shares, math.ceil(length / 3)), 0.0)


def error_of_mean(shares: np.ndarray, shortest: float = 1.0) -> float:
    """One standard deviation, from the `residuals` of a series. It is infinite for a single bin."""
    if len(shares) < 2:
        return math.inf
    length = block_length(shares, shortest)
    # As in Student's t, dividing by a noisy error widens a distribution. The factor keeps its spread at one.
    return math.sqrt(long_run_variance(shares, length) * (1 + 3 * length / len(shares)))


def blocking_curve(shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Block lengths in bins, and the error that each gives."""
    lengths = 2 ** np.arange(int(math.log2(max(len(shares) / 4, 1))) + (len(shares) > 1))
    return lengths, np.sqrt([block_variance(shares, int(length)) for length in lengths])
