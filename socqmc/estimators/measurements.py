"""From the records of the populations to each quantity's estimates, at zero time step and zero ε."""

from __future__ import annotations

import numpy as np

from socqmc.estimators.energy import Estimate
from socqmc.estimators.extrapolation import StepFits, weighted_estimates
from socqmc.estimators.observer import Observer
from socqmc.estimators.quantity import Band, Quantity, record_columns
from socqmc.estimators.record import Record
from socqmc.statistics.blocking import errors_of_means, residuals

_BLOCK_IN_MEMORIES = 2.0


def combine(weights: list[float], bands: list[Band]) -> Band:
    """A weighted sum of independent estimates."""
    values, errors = np.array([each.value for each in bands]), np.array([each.error for each in bands])
    column = np.array(weights)[:, None]
    return Band((column * values).sum(axis=0), np.sqrt(np.square(column * errors).sum(axis=0)))


class Sums:
    """One series of one population, without the transient that the energy shows."""

    def __init__(self, observer: Observer, estimate: Estimate, record: Record, name: str) -> None:
        series, choices, self._columns = (
            record.series[name],
            estimate.choices,
            record_columns(observer.measured_in(name)),
        )
        bins = series.filled.reshape(len(series.filled), -1, self._columns.size)
        self.bins = bins[int(len(bins) * estimate.discarded / len(estimate.history.series.filled)) :]
        stride = record.ring_stride if name == "pure" else record.stride
        bin_time = series.entries_per_bin * stride * choices.resample_steps * choices.time_step
        # Snapshots whose descendants overlap in time are correlated.
        overlap = observer.forward_time if name == "pure" else 0.0
        self._shortest = max(_BLOCK_IN_MEMORIES * observer.memory, overlap) / bin_time

    def band(self, quantity: Quantity) -> Band:
        value, shares = self._shares(quantity, 0)
        return Band(value, self._errors(shares))

    def value(self, quantity: Quantity, which: int) -> np.ndarray:
        return self._shares(quantity, which)[0]

    def change(self, quantity: Quantity) -> Band:
        """From the second set of weights, which has half the projection, to the first."""
        (full, shares), (half, others) = (self._shares(quantity, each) for each in (0, 1))
        return Band(full - half, self._errors(shares - others))

    def _shares(self, quantity: Quantity, which: int) -> tuple[np.ndarray, np.ndarray]:
        own = self.bins[:, which, self._columns[quantity.key]].T
        if quantity.formula:
            return quantity.formula.evaluate(own)
        sums = own[: quantity.size]
        weights = own[-1] if quantity.ratio else self.bins[:, which, self._columns.starts["weight"]]
        return sums.sum(axis=1) / weights.sum(), residuals(sums, weights)

    def _errors(self, shares: np.ndarray) -> np.ndarray:
        return errors_of_means(shares, self._shortest)


class Measurements:
    """The series that every population in use has filled far enough for an error bar."""

    def __init__(self, observer: Observer, fits: StepFits) -> None:
        terms, records = weighted_estimates(fits), observer.observations.records
        self.weights, self.estimates = [weight for weight, _ in terms], [each for _, each in terms]
        self._heaviest = int(np.argmax(self.weights))
        self._recorded = [(each, records[each.history.index]) for each in self.estimates]
        self.sums = {
            name: [Sums(observer, *each, name) for each in self._recorded]
            for name in ("mixed", "pure", "variational")
            if all(name in record.series and record.series[name].entries >= 2 for _, record in self._recorded)
        }

    @property
    def has_partial_projections(self) -> bool:
        return self.sums["mixed"][0].bins.shape[1] > 1

    def limit(self, name: str, quantity: Quantity) -> tuple[Band, Band]:
        """The estimate, and how far the extrapolation has moved it from the population that weighs most."""
        bands = [each.band(quantity) for each in self.sums[name]]
        shift = [weight - (index == self._heaviest) for index, weight in enumerate(self.weights)]
        return combine(self.weights, bands), combine(shift, bands)

    def average(self, quantity: Quantity) -> Band:
        """The mixed estimate, averaged over the populations. It is less noisy than their limit."""
        bands = [each.band(quantity) for each in self.sums["mixed"]]
        return combine([1 / len(bands)] * len(bands), bands)

    def changes(self, name: str, quantity: Quantity) -> tuple[np.ndarray, Band]:
        """Over each half of the forward time, or for "mixed" of the engine's own projection.

        They hardly depend on the time step, so the populations are averaged.
        """
        unprojected = 0 if name == "pure" else 2
        early = [
            each.value(quantity, 1) - mixed.value(quantity, unprojected)
            for each, mixed in zip(self.sums[name], self.sums["mixed"], strict=True)
        ]
        late = [each.change(quantity) for each in self.sums[name]]
        return np.mean(early, axis=0), combine([1 / len(late)] * len(late), late)

    @property
    def forward_time(self) -> float:
        """The shortest of the populations. Each rounds it up to whole blocks."""
        return min(
            record.ring * record.ring_stride * estimate.choices.resample_steps * estimate.choices.time_step
            for estimate, record in self._recorded
        )

    @property
    def ancestors(self) -> float:
        """How many walkers of a snapshot count in effect, in the population that has fewest."""
        return min(record.mean_ancestors or 0.0 for _, record in self._recorded)
