"""What both algorithms share: the Gauss-drift step, branching, and the average of a series."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

_BATCHES = 20


@dataclass(frozen=True)
class Length:
    """Times are imaginary time."""

    walkers: int
    duration: float
    warm_up: float = 5.0

    def steps(self, time_step: float) -> int:
        return round((self.warm_up + self.duration) / time_step)

    def average(self, series: list[float]) -> tuple[float, float]:
        """The mean after the warm-up, and its error from long batches."""
        kept = series[round(len(series) * self.warm_up / (self.warm_up + self.duration)) :]
        means = [batch.mean() for batch in np.array_split(np.array(kept), _BATCHES)]
        return float(np.mean(kept)), float(np.std(means, ddof=1)) / math.sqrt(_BATCHES)


def gauss_and_drift(random: np.random.Generator, gradient: np.ndarray, time_step: float) -> np.ndarray:
    return 2 * time_step * gradient + math.sqrt(2 * time_step) * random.normal(size=gradient.shape)


def branch(random: np.random.Generator, weights: np.ndarray, walkers: int) -> np.ndarray:
    """The parent of each new walker. The normalisation holds their mean number at `walkers`."""
    copies = (weights * (walkers / weights.sum()) + random.random(len(weights))).astype(int)
    return np.repeat(np.arange(len(weights)), copies)
