"""The energy against imaginary time, from independent batches, and how far it can be trusted."""

import math
from dataclasses import dataclass

import numpy as np

from reference_solvers.many_body.projection.batch import ENERGY, LOG_WEIGHT, SIGNED

# Below either of these a few batches carry the average, and the error bar is no longer to be trusted.
WEAKEST_SIGNAL, FEWEST_EFFECTIVE = 0.3, 0.2
FEWEST_BATCHES_THAT_COUNT = 6


@dataclass(frozen=True)
class Jackknife:
    """A value, and what it would be without each batch."""

    value: float
    without: np.ndarray

    @property
    def error(self) -> float:
        return math.sqrt((len(self.without) - 1) * self.without.var())

    @property
    def largest_share(self) -> float:
        """Of the variance, that one batch causes."""
        squares = (self.without - self.without.mean()) ** 2
        return float(squares.max() / (squares.sum() or 1))

    def beyond_noise(self, deviations: float) -> float:
        return max(abs(self.value) - deviations * self.error, 0.0)

    def __add__(self, other: "Jackknife") -> "Jackknife":
        return Jackknife(self.value + other.value, self.without + other.without)

    def __sub__(self, other: "Jackknife") -> "Jackknife":
        return self + other * -1

    def __mul__(self, factor: float) -> "Jackknife":
        return Jackknife(factor * self.value, factor * self.without)


class Curve:
    """`records` are [batch, bin, column]. Each attribute has one entry per bin.

    `effective` is the share of the batches that count, given their weights.
    """

    def __init__(self, records: np.ndarray) -> None:
        with np.errstate(all="ignore"):
            weights = np.exp(records[..., LOG_WEIGHT] - records[..., LOG_WEIGHT].max(axis=0))
            signed, energy = weights * records[..., SIGNED], weights * records[..., ENERGY]
            self.energies = energy.sum(axis=0) / signed.sum(axis=0)
            self._without = (energy.sum(axis=0) - energy) / (signed.sum(axis=0) - signed)
            self.errors = np.sqrt((len(records) - 1) * self._without.var(axis=0))
            self.signal = signed.sum(axis=0) / weights.sum(axis=0)
            self.effective = signed.sum(axis=0) ** 2 / (signed**2).sum(axis=0) / len(records)
        self.batches = len(records)

    @property
    def living(self) -> int:
        """The number of bins before the signal dies."""
        return _leading(self.signal >= WEAKEST_SIGNAL)

    @property
    def horizon(self) -> int:
        """The number of bins before that, or before a few batches take over."""
        fewest = max(FEWEST_EFFECTIVE, min(FEWEST_BATCHES_THAT_COUNT / self.batches, 0.5))
        return min(self.living, _leading(self.effective >= fewest))

    def mean(self, bins: slice) -> Jackknife:
        return Jackknife(float(self.energies[bins].mean()), self._without[:, bins].mean(axis=1))


def _leading(holds: np.ndarray) -> int:
    return int(np.append(holds, False).argmin())
