"""The energy of one population, with its error and its diagnostics."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from socqmc.model import Problem
from socqmc.propagators.scales import Scales
from socqmc.statistics.blocking import (
    block_length,
    block_variance,
    error_of_mean,
    long_run_variance,
    ratio_of_sums,
    residuals,
)
from socqmc.statistics.equilibration import transient_length
from socqmc.walkers.population import History

OWN_BLOCKS = 20
_BLOCK_IN_SLOW_TIMES = 1.5
_ROUNDING = 1e-12

# Where a series holds a signed energy and its signed weight.
Columns = tuple[int, int]


class Estimate:
    """What one series says. Energies are per particle, and times are imaginary time.

    Slow correlations hardly depend on the time step, and are cheapest to measure at the largest one. So a
    series too short to show them takes their share of its error from the `longer` one.
    """

    def __init__(
        self, history: History, problem: Problem, scales: Scales, longer: Estimate | None = None
    ) -> None:
        self.history, self.choices, self.scales = history, history.choices, scales
        self.particles, walkers = problem.system.particles, history.choices.walkers
        self.all_walkers = history.columns.starts["signed_energy"], history.columns.starts["signed_weight"]
        self.bin_time = history.column("steps")[0] * self.choices.time_step
        self._shortest = _BLOCK_IN_SLOW_TIMES * scales.slow_time / self.bin_time
        self.longer = (
            longer if longer and longer.time > history.time < OWN_BLOCKS * longer.block_time else None
        )
        signed = history.column("signed_energy"), history.column("signed_weight")
        self.transient = 0 if self.longer else transient_length(*signed, self._shortest)
        # A length of equilibration that the user gave is kept as it is.
        self.discarded = self.transient if problem.method.equilibration_steps is None else 0
        self.bins = history.series.filled[self.discarded :]
        self._totals = self.bins.sum(axis=0)
        self.time: float = float(self.total("steps")) * self.choices.time_step
        self.signal = self.mean("signed_weight")
        self.acceptance = self.mean("accepted") if history.columns.widths.get("accepted") else 1.0
        self.weight_variance = float(self.total("weight_variance") / self.total("steps"))
        self.energy, self.error = self.of(self.all_walkers)
        excess = self.total("signed_energy") / self.total("signed_weight")
        uncorrected = self.total("plain_energy") / self.total("plain_weight")
        self.population_correction = float(excess - uncorrected) / self.particles
        # Of one walker's total energy, and of the signed estimate where weights have signs.
        squared = self.total("energy_squared") / self.total("total_weight")
        self.variance = max(float(squared / self.signal**2 - excess**2), 0.0)
        self.exact = (
            self.variance <= (1e3 * _ROUNDING * max(abs(self.energy), scales.energy) * self.particles) ** 2
        )
        # The variance of one walker's total energy, averaged over a long time, times that time.
        self.inefficiency = 0.0 if self.exact else (self.error * self.particles) ** 2 * self.time * walkers
        self.correlation_time = 0.0 if self.exact else self.inefficiency / (2 * self.variance)
        if unseen := scales.encounters.unseen_variance(self.time * walkers):
            self.error = max(self.error, math.sqrt(unseen) / self.particles)
            self.exact = False

    def total(self, name: str, index: int = 0) -> np.float64:
        return self._totals[self.history.columns[name]][index]

    def mean(self, name: str) -> float:
        """One of the kernel's sums, over the walkers' weight."""
        return float(self.total(name) / self.total("total_weight"))

    def of(self, columns: Columns) -> tuple[float, float]:
        """The energy and its error, from the walkers that these columns count."""
        excess = ratio_of_sums(self.bins[:, columns[0]], self.bins[:, columns[1]])
        energy = (self.choices.reference_energy + excess) / self.particles
        return energy, max(self._error(columns), _ROUNDING * max(abs(energy), self.scales.energy))

    def change(self, first: Columns, second: Columns) -> tuple[float, float]:
        """The second energy less the first. The two share most of their noise."""
        difference = self.of(second)[0] - self.of(first)[0]
        return difference, error_of_mean(self.shares(second) - self.shares(first), self._shortest)

    def shares(self, columns: Columns) -> np.ndarray:
        """What each bin adds to the energy's deviation from its mean."""
        return residuals(self.bins[:, columns[0]], self.bins[:, columns[1]]) / self.particles

    @property
    def rejected_gain(self) -> float:
        """The rejected share of what projection gains over the guide. It is the scale of rejection's bias."""
        gain = self.inefficiency / (2 * self.particles)
        return (1 - self.acceptance) * self.scales.rejectable_share * gain

    @cached_property
    def uncorrected_time(self) -> float:
        """The correlation time without the correction for the population, whose noise can lengthen it."""
        if self.longer or not self.inefficiency:
            return self.longer.uncorrected_time if self.longer else 0.0
        plain = self.history.columns.starts["plain_energy"], self.history.columns.starts["plain_weight"]
        error = self._error(plain) * self.particles
        return error**2 * self.time * self.choices.walkers / (2 * self.variance)

    @property
    def block_time(self) -> float:
        return self.bin_time * block_length(self.shares(self.all_walkers), self._shortest)

    def _repeats_beyond(self, bins: int) -> float:
        """The variance that blocks of this length miss only because a rejected move repeats an energy.

        It looks like a slow correlation, but a shorter step does not share it.
        """
        steps, rejected = bins * self.bin_time / self.choices.time_step, max(1 - self.acceptance, 0.0)
        samples = self.time / self.choices.time_step * self.choices.walkers
        missed = (
            2 * rejected * (1 - rejected**steps) / (self.acceptance**2 * steps) if self.acceptance else 0.0
        )
        return missed * self.variance / self.particles**2 / samples

    def _error(self, columns: Columns) -> float:
        shares, longer = self.shares(columns), self.longer
        if longer is None or len(shares) < OWN_BLOCKS / 2:
            return error_of_mean(shares, self._shortest)
        theirs = max(round(self.time / OWN_BLOCKS / longer.bin_time), 1)
        own = min(max(round(theirs * longer.bin_time / self.bin_time), 1), len(shares) // 4)
        long_shares = longer.shares(columns)
        whole = long_run_variance(long_shares, round(longer.block_time / longer.bin_time))
        slow_part = max(whole - block_variance(long_shares, theirs) - longer._repeats_beyond(theirs), 0.0)
        scale = longer.time * longer.choices.walkers / (self.time * self.choices.walkers)
        return math.sqrt(block_variance(shares, own) + slow_part * scale)
