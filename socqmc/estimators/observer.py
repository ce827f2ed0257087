"""Measure a run's walkers after they have been resampled. It never changes them or their random numbers."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from socqmc.estimators import forward_walking
from socqmc.estimators.configurations import Origin
from socqmc.estimators.demand import Demand
from socqmc.estimators.observables import build_observable
from socqmc.estimators.quantity import Observable, Setting, record_columns
from socqmc.estimators.ranges import TRAP_LENGTHS
from socqmc.estimators.record import Observations, Record, population_factor
from socqmc.estimators.snapshots import add_energies, measure, snapshot_rows, take_snapshot
from socqmc.estimators.validity import EstimateRules, Validity
from socqmc.kernels.layout import Layout
from socqmc.kernels.simd.vectors import LANES
from socqmc.model.system import per_axis
from socqmc.propagators.family import Propagators
from socqmc.statistics.series import Series
from socqmc.walkers.population import Choices, Population
from socqmc.walkers.tiles import Walkers
from socqmc.walkers.workers import Workers

_RUN_IN_MEMORIES, _RUN_IN_FORWARD_TIMES = 30, 9
_FEWEST_MEASUREMENTS, _FEWEST_WALKERS = 24, 128
_STEPS_BETWEEN_MEASUREMENTS = 48
_BINS = 128
_FIRST_SWEEPS, _SWEEPS = 30, 2
# The variational walkers draw their random numbers from steps that no run reaches.
_FAR_CLOCK = 2**58
# So do the observables, from others again.
_MEASURING_CLOCK = 2**59
_WIDENING, _INSIDE = 1.5, 0.995


class Observer:
    """All that it learns goes into `observations`, which is part of the run's state."""

    def __init__(
        self, propagators: Propagators, rules: EstimateRules, workers: Workers, observations: Observations
    ) -> None:
        self.propagators, self.rules, self.workers, self.observations = (
            propagators,
            rules,
            workers,
            observations,
        )
        self.problem, self.options = propagators.problem, propagators.problem.observables
        self.slow_time = max(scales.slow_time for scales in propagators.scales.values())
        self.forward_time = (
            self.options.forward_time or forward_walking.FORWARD_IN_SLOW_TIMES * self.slow_time
        )
        self.validity = Validity(propagators, rules, self.forward_time)

        # The extents may still widen, but what can be refused must be refused before any work is done.
        self._draft = self._build(self._first_extents())
        self.validity.check(self._draft)
        self.walks_forward = any(self.validity.gives("pure", each) for each in self._draft.values())
        self.extrapolates = any(self.validity.gives("extrapolated", each) for each in self._draft.values())
        self._needs_energies = any(each.needs_energies for each in self._draft.values())
        # The walkers carry these for it.
        self.rows = forward_walking.ANCESTOR_ROWS if self.walks_forward else Layout()

    @cached_property
    def observables(self) -> list[Observable]:
        return list(self._build(np.array(self.observations.extents)).values())

    def measured_in(self, series: str) -> list[Observable]:
        """What displaces particles is costly, and never has a pure estimate."""
        return [each for each in self.observables if not (series == "pure" and each.displaces)]

    @property
    def memory(self) -> float:
        """How long a measurement stays correlated. Unlike the energy, it feels the box's longest wave."""
        longest = max((side for side in self.problem.sides if math.isfinite(side)), default=0.0)
        return max(self.slow_time, self.propagators.projects * (longest / (2 * math.pi)) ** 2)

    @property
    def demand(self) -> Demand:
        forward = self.walks_forward * _RUN_IN_FORWARD_TIMES * self.forward_time
        return Demand(max(_RUN_IN_MEMORIES * self.memory, forward), _FEWEST_MEASUREMENTS, _FEWEST_WALKERS)

    @property
    def ancestors(self) -> dict[int, float]:
        """For each population that has a pure measurement, by its index."""
        records = self.observations.records.items()
        return {index: count for index, record in records if (count := record.mean_ancestors) is not None}

    def rows_in_record(self, kernel_rows: Layout) -> int:
        """For each walker, at most."""
        ring = self.walks_forward * forward_walking.LONGEST_RING
        return ring * (snapshot_rows(self.problem).size + 1) + self.extrapolates * kernel_rows.size

    def compile(self, choices: Choices) -> None:
        """Measure nothing, which loads the compiled loops."""
        rows = snapshot_rows(self.problem)
        nothing = Walkers(1, rows, np.zeros((len(self.workers.ranks.share(1)), rows.size, LANES)))
        propagator = self.propagators.nominal[choices.epsilon]
        origin = Origin(propagator.kernel(choices).inputs, _MEASURING_CLOCK)
        measure(list(self._draft.values()), self.workers, nothing, np.zeros((1, 1)), origin)
        if self._needs_energies:
            propagator.potential_kernel(choices).compile()

    def watch(self, population: Population, clock: int, log_mean_weight: float) -> None:
        """To be called after each block that is sampled."""
        records, walkers, choices = self.observations.records, population.walkers, population.choices
        if population.index not in records:
            records[population.index] = self._open_record(population, clock)
        record = records[population.index]
        record.growth += log_mean_weight
        record.blocks += 1
        measuring = record.blocks % record.stride == 0
        walking = self.walks_forward and record.blocks % record.ring_stride == 0
        if not (measuring or walking):
            return
        snapshot = self._snapshot(walkers, choices, stale=False)
        (signal,) = self.workers.gather(walkers["signal"], walkers.count)
        if walking and (due := forward_walking.turn_ring(record, population, snapshot, signal, self.workers)):
            self._add("pure", population, clock, *due)
        if not measuring:
            return
        partial = self.rules.partial_projections(population, self.workers)
        weights = np.array([signal, *(signal * counted for counted in partial)])
        self._add("mixed", population, clock, snapshot, weights * population_factor(population.growth.sum()))
        if record.variational_walkers:
            self._sweep(record.variational_walkers, choices, _SWEEPS, clock, _FIRST_SWEEPS)
            snapshot = self._snapshot(record.variational_walkers, choices, stale=True)
            self._add("variational", population, clock, snapshot, np.ones((1, walkers.count)))

    def _open_record(self, population: Population, clock: int) -> Record:
        choices, walkers = population.choices, population.walkers
        if not self.observations.extents:
            self.observations.extents = self._extents_that_hold(walkers).tolist()
        between = min(_STEPS_BETWEEN_MEASUREMENTS * choices.time_step, self.slow_time)
        stride = max(round(between / choices.block_time), 1)
        forward_blocks = self.forward_time / choices.block_time
        ring_stride, ring = (
            forward_walking.ring_for(forward_blocks, stride) if self.walks_forward else (stride, 0)
        )
        sets = {
            "mixed": 1 + len(self.rules.partial_projections(population, self.workers)),
            "pure": 2 * self.walks_forward,
            "variational": int(self.extrapolates),
        }
        widths = {name: count * record_columns(self.measured_in(name)).size for name, count in sets.items()}
        return Record(
            series={name: Series.empty(width, _BINS) for name, width in widths.items() if width},
            stride=stride,
            ring_stride=ring_stride,
            snapshots=np.zeros((len(walkers.tiles), ring, snapshot_rows(self.problem).size, LANES)),
            halfway=np.zeros((ring, walkers.count)),
            growth=np.zeros(ring),
            variational_walkers=self._variational_walkers(population, clock) if self.extrapolates else None,
        )

    def _variational_walkers(self, population: Population, clock: int) -> Walkers:
        """They sample the square of the guide that this population uses."""
        propagator = self.propagators.at(population.choices)
        walkers = population.walkers.copy(propagator.kernel(population.choices).rows)
        propagator.forget_projection(walkers)
        self._sweep(walkers, population.choices, _FIRST_SWEEPS, clock, 0)
        return walkers

    def _sweep(self, walkers: Walkers, choices: Choices, sweeps: int, clock: int, offset: int) -> None:
        own_clock = _FAR_CLOCK + (_FIRST_SWEEPS + _SWEEPS) * clock + offset
        self.workers.advance(
            self.propagators.at(choices).sweeping_kernel(choices), walkers, own_clock, sweeps
        )

    def _snapshot(self, walkers: Walkers, choices: Choices, stale: bool) -> Walkers:
        propagator = self.propagators.at(choices)
        snapshot = take_snapshot(walkers, propagator)
        if self._needs_energies:
            add_energies(snapshot, walkers, propagator, choices, self.workers, stale)
        return snapshot

    def _add(
        self, series: str, population: Population, clock: int, snapshot: Walkers, weights: np.ndarray
    ) -> None:
        inputs = self.propagators.at(population.choices).kernel(population.choices).inputs
        origin = Origin(inputs, _MEASURING_CLOCK + 2 * clock + (series == "variational"))
        row = measure(self.measured_in(series), self.workers, snapshot, weights, origin)
        self.observations.records[population.index].series[series].add(row)

    def _build(self, extents: np.ndarray) -> dict[str, Observable]:
        setting = Setting(
            self.problem, extents, self.propagators.least_biased.guide, self.propagators.projects
        )
        return {name: build_observable(name, setting) for name in self.options.switched_on}

    def _first_extents(self) -> np.ndarray:
        sides, given = self.problem.sides, self.options.extent
        widths = np.where(np.isfinite(sides), 1.0, np.minimum(self.problem.trap, self.problem.widths))
        trapped = per_axis("observables.extent", given, len(sides)) if given else TRAP_LENGTHS / widths**0.5
        return np.where(np.isfinite(sides), sides / 2, trapped)

    def _extents_that_hold(self, walkers: Walkers) -> np.ndarray:
        """Repulsion swells a cloud. Widening in coarse steps gives nearly every seed the same bins."""
        extents = self._first_extents()
        for axis in np.flatnonzero(self.problem.trap > 0) if self.options.extent is None else ():
            x = self.workers.gather(walkers.positions[axis], walkers.count)
            while 1.3 * np.quantile(np.abs(x), _INSIDE) > extents[axis]:
                extents[axis] *= _WIDENING
        return extents
