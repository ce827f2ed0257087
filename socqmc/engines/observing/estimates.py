"""From the records of the points to each quantity's estimates, at zero time step and zero ε."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from socqmc.engines.analysis import Estimate, Ladder, fit_epsilons
from socqmc.engines.observing.observer import Observer
from socqmc.engines.observing.snapshots import columns
from socqmc.observables.quantity import Quantity
from socqmc.statistics.blocking import error_of_mean, residuals

_BLOCK_IN_MEMORIES = 2.0


@dataclass(frozen=True)
class Band:
    """Values with their errors."""

    value: np.ndarray
    error: np.ndarray


def combine(weights: list[float], bands: list[Band]) -> Band:
    """A weighted sum of independent estimates."""
    values, errors = np.array([each.value for each in bands]), np.array([each.error for each in bands])
    column = np.array(weights)[:, None]
    return Band((column * values).sum(axis=0), np.sqrt(np.square(column * errors).sum(axis=0)))


class Sums:
    """One series of one point, without the transient that the energy shows."""

    def __init__(self, observer: Observer, estimate: Estimate, name: str) -> None:
        point = estimate.point
        assert point.record is not None
        series, width = point.record.series[name], columns(list(observer.observables.values()))
        bins = series.filled.reshape(len(series.filled), -1, width)
        self.bins = bins[int(len(bins) * estimate.discarded / len(point.series.filled)) :]
        stride = point.record.ring_stride if name == "pure" else point.record.stride
        bin_time = series.entries_per_bin * stride * point.resample_steps * point.time_step
        # Snapshots whose descendants overlap in time are correlated.
        overlap = observer.forward_time if name == "pure" else 0.0
        self._shortest = max(_BLOCK_IN_MEMORIES * observer.memory, overlap) / bin_time

    def band(self, quantity: Quantity, start: int) -> Band:
        value, shares = self._shares(quantity, start, 0)
        return Band(value, self._errors(shares))

    def value(self, quantity: Quantity, start: int, which: int) -> np.ndarray:
        return self._shares(quantity, start, which)[0]

    def change(self, quantity: Quantity, start: int) -> Band:
        """From the second set of weights, which has half the projection, to the first."""
        (full, shares), (half, others) = (self._shares(quantity, start, each) for each in (0, 1))
        return Band(full - half, self._errors(shares - others))

    def _shares(self, quantity: Quantity, start: int, which: int) -> tuple[np.ndarray, np.ndarray]:
        sums = self.bins[:, which, start : start + quantity.size].T
        weights = self.bins[:, which, start + quantity.size if quantity.ratio else 0]
        return sums.sum(axis=1) / weights.sum(), np.array([residuals(each, weights) for each in sums])

    def _errors(self, shares: np.ndarray) -> np.ndarray:
        return np.array([error_of_mean(each, self._shortest) if each.any() else 0.0 for each in shares])


class Measurements:
    """The series that every point in use has filled far enough for an error bar."""

    def __init__(self, observer: Observer, ladders: dict[float, Ladder]) -> None:
        outer = fit_epsilons(ladders).weights
        terms = [
            (float(first * second), estimate)
            for first, ladder in zip(outer, ladders.values(), strict=True)
            for second, estimate in zip(ladder.fit.weights, ladder.estimates, strict=True)
            if first
        ]
        self.weights, self.estimates = [weight for weight, _ in terms], [each for _, each in terms]
        self._heaviest = int(np.argmax(self.weights))
        records = [each.point.record for each in self.estimates]
        self.sums = {
            name: [Sums(observer, each, name) for each in self.estimates]
            for name in ("mixed", "pure", "variational")
            if all(each and name in each.series and each.series[name].entries >= 2 for each in records)
        }

    def limit(self, name: str, quantity: Quantity, start: int) -> tuple[Band, Band]:
        """The estimate, and how far the extrapolation has moved it from the point that weighs most."""
        bands = [each.band(quantity, start) for each in self.sums[name]]
        shift = [weight - (index == self._heaviest) for index, weight in enumerate(self.weights)]
        return combine(self.weights, bands), combine(shift, bands)

    def changes(self, name: str, quantity: Quantity, start: int) -> tuple[np.ndarray, Band]:
        """Over the first and the second half of the forward time, or of the release age for "mixed".

        They hardly depend on the time step, so the points are averaged.
        """
        unprojected = 0 if name == "pure" else 2
        early = [
            each.value(quantity, start, 1) - mixed.value(quantity, start, unprojected)
            for each, mixed in zip(self.sums[name], self.sums["mixed"], strict=True)
        ]
        late = [each.change(quantity, start) for each in self.sums[name]]
        return np.mean(early, axis=0), combine([1 / len(late)] * len(late), late)

    @property
    def forward_time(self) -> float:
        """The shortest of the points. Each rounds it up to whole blocks."""
        return min(
            each.ring * each.ring_stride * point.resample_steps * point.time_step
            for point in (estimate.point for estimate in self.estimates)
            if (each := point.record)
        )

    @property
    def ancestors(self) -> float:
        """How many walkers of a snapshot count in effect, at the point that has fewest."""
        records = (estimate.point.record for estimate in self.estimates)
        return min(each.ancestors / each.series["pure"].entries for each in records if each)
