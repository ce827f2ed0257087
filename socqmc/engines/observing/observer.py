"""Measure a run's walkers after they have been resampled. It never changes them or their random numbers."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from socqmc.engines.observing.record import Record
from socqmc.engines.observing.snapshots import Camera, by_walker, columns, measure, snapshot_rows
from socqmc.engines.observing.validity import Validity
from socqmc.engines.population import tiles_for
from socqmc.engines.stepper import build_stepper
from socqmc.kernels.layout import AGE, LOCAL_ENERGY, POSITION, SIGNAL, aligned_zeros, walker_rows
from socqmc.kernels.metropolis import thermalise
from socqmc.kernels.vector_types import LANES
from socqmc.model.system import per_axis
from socqmc.observables import build_observable
from socqmc.observables.quantity import Observable, Setting
from socqmc.observables.sample import TOTAL
from socqmc.statistics.series import Series

if TYPE_CHECKING:
    from socqmc.engines.run import Run
    from socqmc.engines.state import Point

FORWARD_IN_SLOW_TIMES = 6
_RUN_IN_MEMORIES, _RUN_IN_FORWARD_TIMES = 30, 9
_FEWEST_MEASUREMENTS = 24
_LONGEST_RING = 16
_STEPS_BETWEEN_MEASUREMENTS = 48
_BINS = 128
_FIRST_SWEEPS, _SWEEPS = 30, 2
# The variational walkers draw their random numbers from steps that no run reaches.
_FAR_CLOCK = 2**58
_TRAP_LENGTHS, _WIDENING, _INSIDE = 4.0, 1.5, 0.995


class Observer:
    def __init__(self, run: Run) -> None:
        self.run, self.problem, self.options = run, run.problem, run.problem.observables
        self.slow_time = max(scales.slow_time for scales in run.scales.values())
        self.forward_time = self.options.forward_time or FORWARD_IN_SLOW_TIMES * self.slow_time
        steppers = [build_stepper(self.problem, None, epsilon) for epsilon in run.epsilons]
        self._stripe_sign = -1.0 if steppers[0].method.terms.contrasts.sum() < 0 else 1.0
        self.validity = Validity(self.problem, steppers, self.forward_time)
        self._cameras: dict[tuple[float, float], Camera] = {}

        # The extents may still widen, but what can be refused must be refused before any work is done.
        draft = self._build(self._first_extents())
        self.validity.check(draft)
        self.walks_forward = any(self.validity.gives("pure", each) for each in draft.values())
        self.extrapolates = any(self.validity.gives("extrapolated", each) for each in draft.values())
        self.cargo_rows = _LONGEST_RING if self.walks_forward else 0
        own_rows = self.cargo_rows * (snapshot_rows(self.problem) + 1)
        self.extra_rows = own_rows + self.extrapolates * walker_rows(run.particles)

    @cached_property
    def observables(self) -> dict[str, Observable]:
        return self._build(np.array(self.run.state.extents))

    @property
    def memory(self) -> float:
        """How long a measurement stays correlated. Unlike the energy, it feels the box's longest wave."""
        longest = max((side for side in self.problem.sides if math.isfinite(side)), default=0.0)
        return max(self.slow_time, self.run.diffusing * (longest / (2 * math.pi)) ** 2)

    def shortest_steps(self, point: Point) -> float:
        """How long a point must be sampled before the error bars can be believed."""
        forward = self.walks_forward * _RUN_IN_FORWARD_TIMES * self.forward_time
        steps = max(_RUN_IN_MEMORIES * self.memory, forward) / point.time_step
        return max(steps, _FEWEST_MEASUREMENTS * point.resample_steps)

    def missing_steps(self, point: Point) -> int:
        """Those that a run of automatic length must still take, in whole blocks."""
        missing = (self.shortest_steps(point) - point.steps) / point.resample_steps
        return 0 if self.run.method.steps else max(math.ceil(missing), 0) * point.resample_steps

    def compile(self) -> None:
        """Measure nothing, which loads the compiled loops."""
        observables = list(self._build(self._first_extents()).values())
        shot = np.zeros((len(self.run.workers.team.share(1)), snapshot_rows(self.problem), LANES))
        measure(self.problem, observables, self.run.workers, shot, np.zeros((1, 1)))

    def watch(self, point: Point, log_mean_weight: float) -> None:
        record = point.record = point.record or self._open_record(point)
        record.growth += log_mean_weight
        record.blocks += 1
        measuring = record.blocks % record.stride == 0
        walking = self.walks_forward and record.blocks % record.ring_stride == 0
        if not (measuring or walking):
            return
        shot = self._camera(point).shoot(point.tiles)
        signal, age = self._rows(point, [SIGNAL, AGE])
        if walking:
            self._walk_forward(point, record, shot, signal)
        if not measuring:
            return
        # Under release, the younger walkers alone show whether the oldest age was enough.
        ages = (math.inf, point.release / 2, 0.0) if point.release else (math.inf,)
        weights = np.array([signal * (age <= oldest) for oldest in ages])
        self._add(record.series["mixed"], shot, weights * _factor(point.growth.sum()))
        if self.extrapolates:
            self._sweep(point, record.variational_walkers, _SWEEPS, _FIRST_SWEEPS)
            shot = self._camera(point).shoot(record.variational_walkers, stale=True)
            self._add(record.series["variational"], shot, np.ones((1, point.walkers)))

    def _walk_forward(self, point: Point, record: Record, shot: np.ndarray, signal: np.ndarray) -> None:
        """Weigh the oldest snapshot by its descendants, and put the new one in its place."""
        taken, cargo = record.blocks // record.ring_stride - 1, walker_rows(self.run.particles)
        oldest, middle = taken % record.ring, (taken + record.ring // 2) % record.ring
        energies, *ancestors = self._rows(point, [LOCAL_ENERGY, cargo + oldest, cargo + middle])
        final, halfway = (np.bincount(each.astype(np.intp), signal, point.walkers) for each in ancestors)
        if taken >= record.ring:
            past = record.snapshots[:, oldest].copy()
            # The mixed estimate of the total energy is already exact, and its forward-walked one is not.
            past[:, TOTAL] = (signal * energies).sum() / signal.sum()
            weights = np.array([final * _factor(record.growth[oldest]), record.halfway[oldest]])
            self._add(record.series["pure"], past, weights)
            record.ancestors += float(np.abs(final).sum() ** 2 / np.square(final).sum())
        record.halfway[middle] = halfway * _factor(record.growth[middle])
        record.snapshots[:, oldest], record.growth[oldest] = shot, point.growth.sum()
        share = self.run.workers.team.share(tiles_for(point.walkers))
        point.tiles[:, cargo + oldest] = np.arange(share.start * LANES, share.stop * LANES).reshape(-1, LANES)

    def _open_record(self, point: Point) -> Record:
        if not self.run.state.extents:
            self.run.state.extents = self._extents_that_hold(point).tolist()
        stride, ring_stride, ring = self._schedule(point)
        sets = {"mixed": 3 if point.release else 1, "pure": 2 * self.walks_forward}
        sets["variational"] = int(self.extrapolates)
        width, tiles = columns(list(self.observables.values())), len(point.tiles)
        return Record(
            series={name: Series.empty(count * width, _BINS) for name, count in sets.items() if count},
            stride=stride,
            ring_stride=ring_stride,
            snapshots=np.zeros((tiles, ring, snapshot_rows(self.problem), LANES)),
            halfway=np.zeros((ring, point.walkers)),
            growth=np.zeros(ring),
            variational_walkers=self._variational_walkers(point),
        )

    def _schedule(self, point: Point) -> tuple[int, int, int]:
        """The blocks between measurements and between snapshots, and the even number of snapshots."""
        block_time = point.resample_steps * point.time_step
        between = min(_STEPS_BETWEEN_MEASUREMENTS * point.time_step, self.slow_time)
        stride = max(round(between / block_time), 1)
        if not self.walks_forward:
            return stride, stride, 0
        span = self.forward_time / block_time * (1 - 1e-9)
        ring_stride = max(min(stride, int(span / 4)), math.ceil(span / _LONGEST_RING))
        return stride, ring_stride, 2 * math.ceil(span / (2 * ring_stride))

    def _variational_walkers(self, point: Point) -> np.ndarray:
        """They sample the square of the guide that this point uses, with each spinor along it."""
        rows = walker_rows(self.run.particles) if self.extrapolates else 0
        tiles = aligned_zeros(len(point.tiles), rows, LANES)
        if self.extrapolates:
            tiles[:] = point.tiles[:, :rows]
            if self.run.stepper(point).method.spins == "spinors":
                spinors = tiles[:, POSITION + 6 * self.run.particles :]
                spinors[:, 0::2], spinors[:, 1::2] = 1.0, 0.0
            self._sweep(point, tiles, _FIRST_SWEEPS, 0)
        return tiles

    def _sweep(self, point: Point, tiles: np.ndarray, sweeps: int, offset: int) -> None:
        clock = _FAR_CLOCK + (_FIRST_SWEEPS + _SWEEPS) * self.run.state.clock + offset
        self.run.workers.advance(thermalise, self.run.stepper(point), tiles, clock, sweeps)

    def _add(self, series: Series, shot: np.ndarray, weights: np.ndarray) -> None:
        series.add(measure(self.problem, list(self.observables.values()), self.run.workers, shot, weights))

    def _rows(self, point: Point, rows: list[int]) -> np.ndarray:
        whole = self.run.workers.team.join(point.tiles[:, rows], tiles_for(point.walkers))
        return by_walker(whole, point.walkers)

    def _camera(self, point: Point) -> Camera:
        key, stepper = (point.time_step, point.epsilon), self.run.stepper(point)
        if key not in self._cameras:
            with_energies = any(each.needs_energies for each in self.observables.values())
            self._cameras[key] = Camera(self.problem, stepper, self.run.workers, with_energies)
        return self._cameras[key]

    def _build(self, extents: np.ndarray) -> dict[str, Observable]:
        setting = Setting(self.problem, extents, self._stripe_sign)
        return {name: build_observable(name, setting) for name in self.options.switched_on}

    def _first_extents(self) -> np.ndarray:
        sides, given = self.problem.sides, self.options.extent
        widths = np.where(np.isfinite(sides), 1.0, np.minimum(self.problem.trap, self.problem.widths))
        trapped = per_axis("observables.extent", given, len(sides)) if given else _TRAP_LENGTHS / widths**0.5
        return np.where(np.isfinite(sides), sides / 2, trapped)

    def _extents_that_hold(self, point: Point) -> np.ndarray:
        """Repulsion swells a cloud. Widening in coarse steps gives nearly every seed the same bins."""
        extents = self._first_extents()
        for axis in np.flatnonzero(self.problem.trap > 0) if self.options.extent is None else ():
            x = self._rows(point, list(range(POSITION + axis, POSITION + 3 * self.run.particles, 3)))
            while 1.3 * np.quantile(np.abs(x), _INSIDE) > extents[axis]:
                extents[axis] *= _WIDENING
        return extents


def _factor(growth: float) -> float:
    return math.exp(min(max(growth, -100.0), 100.0))
