"""From the series of the points to energies per particle, at zero time step and zero ε."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from socqmc.engines.run import Run
from socqmc.engines.state import CORRECTED, PLAIN_ENERGY, PLAIN_WEIGHT, STEPS, WEIGHT_VARIANCE, Point
from socqmc.kernels.layout import BY_AGE, DROPPED_WEIGHT, ENERGY_SQUARED, TOTAL_WEIGHT, YOUNG_WEIGHT
from socqmc.statistics.blocking import (
    block_length,
    block_variance,
    error_of_mean,
    long_run_variance,
    ratio_of_sums,
    residuals,
)
from socqmc.statistics.equilibration import transient_length
from socqmc.statistics.extrapolation import Fit, extrapolate, extrapolate_from_ends

_BLOCK_IN_SLOW_TIMES = 1.5
_OWN_BLOCKS = 20
_FEWEST_ENCOUNTERS = 100
_ROUNDING = 1e-12


class Estimate:
    """What one point's series says. Energies are per particle, and times are imaginary time.

    Slow correlations hardly depend on the time step, and are cheapest to measure at the largest one. So a
    series too short to show them takes their share of its error from the `longer` one.
    """

    def __init__(self, run: Run, point: Point, longer: Estimate | None = None) -> None:
        self.point, self.particles = point, run.particles
        self._energy_scale = run.energy_scale
        self._release_time = run.scales[point.epsilon].release_time
        bins = point.series.filled
        self.bin_time = bins[0, STEPS] * point.time_step
        self._shortest = _BLOCK_IN_SLOW_TIMES * run.scales[point.epsilon].slow_time / self.bin_time
        time = point.steps * point.time_step
        self.longer = longer if longer and longer.time > time < _OWN_BLOCKS * longer.block_time else None
        self.transient = 0 if self.longer else transient_length(bins[:, -2], bins[:, -1], self._shortest)
        # A length of equilibration that the user gave is kept as it is.
        self.discarded = self.transient if run.method.equilibration_steps is None else 0
        self.bins = bins[self.discarded :]
        totals = self.bins.sum(axis=0)
        sums, weight = totals[CORRECTED:], totals[CORRECTED + TOTAL_WEIGHT]
        self.time: float = float(totals[STEPS]) * point.time_step
        self.signal = float(sums[-1] / weight)
        self.young_fraction = float(sums[YOUNG_WEIGHT] / weight)
        self.young_signal = float(sums[BY_AGE + 1] / sums[YOUNG_WEIGHT])
        self.dropped_fraction = float(sums[DROPPED_WEIGHT] / weight)
        self.weight_variance = float(totals[WEIGHT_VARIANCE] / totals[STEPS])
        self.energy, self.error = self.at_age(point.ages - 1)
        excess = sums[-2] / sums[-1]
        self.population_correction = (
            float(excess - totals[PLAIN_ENERGY] / totals[PLAIN_WEIGHT]) / run.particles
        )
        # Of one walker's total energy, and of the signed estimate under release.
        self.variance = max(float(sums[ENERGY_SQUARED] / weight / self.signal**2 - excess**2), 0.0)
        self.exact = (
            self.variance <= (1e3 * _ROUNDING * max(abs(self.energy), run.energy_scale) * run.particles) ** 2
        )
        # The variance of one walker's total energy, averaged over a long time, times that time.
        self.inefficiency = (
            0.0 if self.exact else (self.error * run.particles) ** 2 * self.time * point.walkers
        )
        self.correlation_time = 0.0 if self.exact else self.inefficiency / (2 * self.variance)
        encounters, walker_time = run.encounters[point.epsilon], self.time * point.walkers
        if encounters.inefficiency and encounters.rate * walker_time < _FEWEST_ENCOUNTERS:
            self.error = max(self.error, math.sqrt(encounters.inefficiency / walker_time) / run.particles)
            self.exact = False

    def columns(self, age: int) -> tuple[np.ndarray, np.ndarray]:
        return self.bins[:, CORRECTED + BY_AGE + 2 * age], self.bins[:, CORRECTED + BY_AGE + 2 * age + 1]

    def shares(self, age: int) -> np.ndarray:
        return residuals(*self.columns(age)) / self.particles

    def at_age(self, age: int) -> tuple[float, float]:
        """The energy and error from walkers no older than the given one of the release ages."""
        energy = (self.point.reference_energy + ratio_of_sums(*self.columns(age))) / self.particles
        return energy, max(self._error(age), _ROUNDING * max(abs(energy), self._energy_scale))

    @property
    def block_time(self) -> float:
        return self.bin_time * block_length(self.shares(self.point.ages - 1), self._shortest)

    def _error(self, age: int) -> float:
        shares, longer = self.shares(age), self.longer
        if longer is None or len(shares) < _OWN_BLOCKS / 2:
            return error_of_mean(shares, self._shortest)
        theirs = max(round(self.time / _OWN_BLOCKS / longer.bin_time), 1)
        own = min(max(round(theirs * longer.bin_time / self.bin_time), 1), len(shares) // 4)
        long_shares = longer.shares(age)
        whole = long_run_variance(long_shares, round(longer.block_time / longer.bin_time))
        slow_part = max(whole - block_variance(long_shares, theirs), 0.0)
        scale = longer.time * longer.point.walkers / (self.time * self.point.walkers)
        return math.sqrt(block_variance(shares, own) + slow_part * scale)

    def change(self, younger: int, older: int) -> tuple[float, float]:
        difference = self.at_age(older)[0] - self.at_age(younger)[0]
        return difference, error_of_mean(self.shares(older) - self.shares(younger), self._shortest)

    def release_remainder(self) -> float:
        """How far the energy would still fall with older walkers, as far as the data show it beyond doubt."""
        last = self.point.ages - 1
        if last == 0:
            return 0.0
        late, error = self.change(last // 2, last)
        certain = max(abs(late) - 3 * error, 0.0)
        # The early half can hold a fast fall that says nothing about the tail.
        seen = certain / (abs(self.change(0, last // 2)[0]) or math.inf)
        decay = min(max(seen, math.exp(-self.point.release / (2 * self._release_time))), 0.9)
        return certain * decay / (1 - decay)


@dataclass(frozen=True)
class Ladder:
    """The time steps of one ε, the largest first, and their limit."""

    estimates: list[Estimate]
    fit: Fit
    power: float
    doubt: float = 0.0  # the part of the error that is not statistical

    @property
    def noise(self) -> float:
        return math.sqrt(self.fit.error**2 - self.doubt**2)

    @property
    def finest(self) -> Estimate:
        return self.estimates[-1]

    @property
    def finest_bias(self) -> float:
        return float(self.fit.slopes.sum()) * self.finest.point.time_step**self.power

    @property
    def predicted_bias(self) -> float:
        """At the finest step, from the others alone. A choice based on it cannot select that step's noise."""
        coarser = extrapolate(*_columns(self.estimates[:-1]), [self.power])
        return float(coarser.slopes.sum()) * self.finest.point.time_step**self.power


def fit_ladder(run: Run, epsilon: float) -> Ladder | None:
    """None until a point of this ε has data."""
    points = [point for point in run.state.ladder(epsilon) if point.is_measured]
    if not points:
        return None
    coarsest = Estimate(run, points[0], _retired_series(run, points[0]))
    longer = coarsest.longer or (coarsest if len(coarsest.bins) >= _OWN_BLOCKS else None)
    estimates = [coarsest, *(Estimate(run, point, longer) for point in points[1:])]
    law = run.scales[epsilon].law
    if run.method.time_step is not None:
        return Ladder(estimates, extrapolate(*_columns(estimates), [law.power]), law.power)
    plain = Ladder(estimates, extrapolate_from_ends(*_columns(estimates), law.power), law.power)
    # Where the ladder stopped with more bias than its law allows, the excess counts as error.
    doubt = max(abs(plain.finest_bias) - law.finest_bias * plain.fit.error, 0.0)
    return Ladder(estimates, replace(plain.fit, error=math.hypot(plain.fit.error, doubt)), law.power, doubt)


def _retired_series(run: Run, coarsest: Point) -> Estimate | None:
    """A long series that was dear still gives the slow correlations, until two halvings after it."""
    retired = [
        point
        for point in run.state.points
        if (point.epsilon, point.release) == (coarsest.epsilon, coarsest.release)
        and coarsest.time_step < point.time_step <= 4 * coarsest.time_step
        and run.is_dear(point)
    ]
    return Estimate(run, max(retired, key=lambda point: point.steps * point.time_step)) if retired else None


def _columns(estimates: list[Estimate]) -> tuple[list[float], list[float], list[float]]:
    steps = [each.point.time_step for each in estimates]
    return steps, [each.energy for each in estimates], [each.error for each in estimates]


def fit_ladders(run: Run) -> dict[float, Ladder]:
    return {epsilon: ladder for epsilon in run.epsilons if (ladder := fit_ladder(run, epsilon))}


def fit_epsilons(ladders: dict[float, Ladder], highest_power: int = 3) -> Fit:
    """The energy curves in ε, so a straight line undershoots. Five points or more earn a cubic."""
    fits = [ladder.fit for ladder in ladders.values()]
    errors = np.array([fit.error for fit in fits])
    if 0.0 in ladders:
        index = list(ladders).index(0.0)
        return Fit(fits[index].value, fits[index].error, np.eye(len(fits))[index], np.zeros(0), 0.0, 0)
    powers = range(1, min(highest_power, 3 if len(fits) > 4 else 2) + 1)
    return extrapolate(list(ladders), [fit.value for fit in fits], errors, powers)
