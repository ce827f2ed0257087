"""A run in progress: its state, and the operations that change its walkers."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from socqmc.engines.blind_spots import better_polarisation, close_encounters
from socqmc.engines.memory import check_memory
from socqmc.engines.observing.observer import Observer
from socqmc.engines.population import Workers, tiles_for
from socqmc.engines.scales import Scales, estimate_scales
from socqmc.engines.state import CORRECTED, Point, State
from socqmc.engines.stepper import Stepper, build_stepper
from socqmc.errors import RunError
from socqmc.kernels.layout import LOCAL_ENERGY, aligned_zeros, walker_rows
from socqmc.kernels.metropolis import thermalise
from socqmc.kernels.vector_types import LANES
from socqmc.model import Problem

_THERMALISING_SWEEPS = 30
_PAIRS_PER_BLOCK = 10**9
_DEAR_PAIRS = 1e10


def as_tuple(value: float | tuple[float, ...]) -> tuple[float, ...]:
    return value if isinstance(value, tuple) else (value,)


class Run:
    def __init__(self, problem: Problem, state: State, workers: Workers) -> None:
        self.problem, self.state, self.workers = problem, state, workers
        self.method, self.particles = problem.method, problem.system.particles
        self.diffusing = self.method.name != "vmc"
        self.epsilons = as_tuple(self.method.epsilon) if self.method.name == "dtdmc" else (0.0,)
        self.scales: dict[float, Scales] = {each: estimate_scales(problem, each) for each in self.epsilons}
        steppers = {each: build_stepper(problem, None, each) for each in self.epsilons}
        self.encounters = {each: close_encounters(problem, stepper) for each, stepper in steppers.items()}
        smallest = steppers[min(steppers)]
        self.better_polarisation = better_polarisation(problem, smallest) if self.diffusing else None
        # Rounding is measured against this, since the energy itself can cancel to zero.
        terms = smallest.method.terms
        self.energy_scale = float(
            np.abs(terms.plane_wave_matrix).max() + problem.trap.sum() + 1e-3 * np.sum(problem.sides**-2.0)
        )
        self.trial_warnings = smallest.trial.warnings
        self.observer = Observer(self) if problem.observables.switched_on else None
        self.rows = walker_rows(self.particles) + (self.observer.cargo_rows if self.observer else 0)
        self._steppers: dict[tuple[float, float], Stepper] = {}

    def stepper(self, point: Point) -> Stepper:
        key = (point.time_step, point.epsilon)
        if key not in self._steppers:
            self._steppers[key] = build_stepper(
                self.problem, point.time_step if self.diffusing else None, key[1]
            )
        model = self._steppers[key].model[0]
        model["walkers"], model["reference_energy"] = point.walkers, point.reference_energy
        model["softness"], model["release"], model["ages"] = point.softness, point.release, point.ages
        return self._steppers[key]

    def compile(self) -> None:
        """Load or compile every kernel now, so that this stays out of the computing time."""
        for epsilon in self.epsilons:
            stepper = build_stepper(self.problem, None, epsilon)
            for kernel in (thermalise, stepper.method.kernel):
                kernel(
                    stepper.model, stepper.tables.rows, np.zeros((0, 1, LANES)), *np.zeros((2, 1, 1)), 0, 0, 0
                )
        self.workers.resample(np.zeros((1, 1, LANES)), np.ones(1), 0, 0)
        if self.observer:
            self.observer.compile()

    def populate(self, point: Point) -> None:
        """Scatter a point's first walkers. Its first task will bring them to the guide's square."""
        self._check_memory(point.walkers)
        point.tiles = self.workers.scatter_positions(self.stepper(point), point.walkers, self.rows)
        point.clear_series()
        state = self.state
        state.current, state.task, state.steps_left = len(state.points), "thermalising", _THERMALISING_SWEEPS
        state.points.append(point)

    def _check_memory(self, walkers: int) -> None:
        check_memory(self.problem, walkers, self.rows + (self.observer.extra_rows if self.observer else 0))

    def longest_block(self, point: Point) -> int:
        """A run can stop only between blocks, so one should take no more than about a second."""
        return max(_PAIRS_PER_BLOCK // (point.walkers * self.particles * (self.particles + 40)), 1)

    def is_dear(self, point: Point) -> bool:
        """Whether running this point again at half its step would take more than about 15 seconds."""
        return point.steps * point.walkers * self.particles**2 > _DEAR_PAIRS

    def thermalise(self) -> None:
        state, point = self.state, self.state.points[self.state.current]
        sweeps = min(state.steps_left, self.longest_block(point))
        self.workers.advance(thermalise, self.stepper(point), point.tiles, state.clock, sweeps)
        state.clock += sweeps
        state.steps_left -= sweeps

    def local_energies(self, point: Point) -> np.ndarray:
        energies = self.workers.team.join(point.tiles[:, LOCAL_ENERGY], tiles_for(point.walkers))
        return energies.ravel()[: point.walkers]

    def remeasure(self, point: Point) -> None:
        """Needed after a change to the walkers, or to the step, on which the tables of hard cores depend."""
        stepper = self.stepper(point)
        self.workers.advance(stepper.method.kernel, stepper, point.tiles, self.state.clock, 0)

    def descend_from(self, parent: Point, time_step: float) -> Point:
        """A new point that starts from the parent's walkers and keeps its choices."""
        tiles = aligned_zeros(*parent.tiles.shape)
        tiles[:] = parent.tiles
        point = dataclasses.replace(parent, time_step=time_step, tiles=tiles, growth=parent.growth.copy())
        point.warm, point.tuning_rounds = False, 0
        point.clear_series()
        self.remeasure(point)
        self.state.points.append(point)
        return point

    def enlarge(self, point: Point, factor: int) -> None:
        self._check_memory(point.walkers * factor)
        point.tiles = self.workers.multiply(point.tiles, point.walkers, factor)
        point.walkers *= factor

    def take_block(self) -> None:
        """Advance the current point up to its next resampling, and record the block."""
        state = self.state
        point = state.points[state.current]
        stepper, steps = self.stepper(point), min(point.resample_steps, state.steps_left)
        reports = self.workers.advance(stepper.method.kernel, stepper, point.tiles, state.clock, steps)
        weights, sums = reports[:, :LANES].ravel()[: point.walkers], reports[:, LANES:].sum(axis=0)
        mean_weight = float(weights.sum()) / point.walkers
        if not (1e-100 < mean_weight < 1e100 and math.isfinite(sums.sum())):
            raise RunError(_breakdown(point, mean_weight))
        if state.task != "warming":
            # Multiplying the recent mean weights back in undoes the bias of a fixed population.
            row = np.empty(CORRECTED + len(sums))
            variance = float(np.square(weights).sum()) / (point.walkers * mean_weight**2) - 1
            row[:CORRECTED] = steps, steps * variance, sums[-2], sums[-1]
            growth = min(max(point.growth.sum(), -300.0), 300.0) if state.task == "sampling" else 0.0
            row[CORRECTED:] = sums * math.exp(growth)
            point.series.add(row)
            point.steps += steps
        if self.diffusing:
            resample = self.workers.resample_keeping_young if point.release else self.workers.resample
            resample(point.tiles, weights, self.method.seed or 0, state.clock)
            if len(point.growth):
                point.growth[point.blocks % len(point.growth)] = math.log(mean_weight)
        point.blocks += 1
        state.clock += steps
        state.steps_left -= steps
        state.walker_steps += steps * point.walkers
        if self.observer and state.task == "sampling":
            self.observer.watch(point, math.log(mean_weight))
            state.steps_left = state.steps_left or self.observer.missing_steps(point)


def _breakdown(point: Point, mean_weight: float) -> str:
    cause = "Every walker died" if mean_weight < 1 else "The weights or energies of the walkers overflowed"
    return (
        f"{cause} at a time step of {point.time_step:g} with {point.walkers} walkers. "
        "Use a smaller method.time_step or method.resample_steps, more method.walkers or a better trial."
    )
