"""A run in progress. Only this changes its state: by the planner's actions, and by taking steps."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from socqmc.engines import Engine
from socqmc.errors import RunError
from socqmc.estimators.demand import Demand
from socqmc.estimators.observer import Observer
from socqmc.fitting.fitter import KEPT, FitState, Fitter
from socqmc.fitting.scope import may_fit_for_ancestors
from socqmc.kernels.layout import Layout
from socqmc.kernels.simd.vectors import LANES
from socqmc.kernels.tile_loop import Kernel
from socqmc.planning import actions
from socqmc.planning.planner import plan
from socqmc.planning.summary import Summary
from socqmc.planning.tuning import first_choices, longest_block
from socqmc.sampling.state import State, Task
from socqmc.statistics.series import Series
from socqmc.walkers.memory import check_memory
from socqmc.walkers.population import Choices, Population, series_columns
from socqmc.walkers.tiles import Walkers
from socqmc.walkers.workers import Workers

_THERMALISING_SWEEPS = 30
_AUTOMATIC_STEPS = 4


class _BreakdownError(Exception):
    """The weights of a block are beyond use."""


class Run:
    """`memory` is the most that a process may take, in bytes.

    `posed` is the engine for the user's problem, and `engine` has the settings of `start` as well.
    """

    def __init__(
        self, engine: Engine, workers: Workers, memory: float = math.inf, start: dict[str, Any] | None = None
    ) -> None:
        self.posed, self.state = engine, State(start=start or {}, mean_field=engine.mean_field)
        engine = engine.started(start) if start else engine
        self.engine, self.problem, self.workers, self._memory = engine, engine.problem, workers, memory
        self.propagators, self.control = engine.propagators, engine.control()
        self.observer: Observer | None = None
        if self.problem.observables.switched_on:
            self.observer = Observer(
                self.propagators, engine.estimate_rules(), workers, self.state.observations
            )
        walks_forward = self.observer is not None and self.observer.walks_forward
        for_ancestors = may_fit_for_ancestors(self.problem, engine.epsilons, engine.guide_is_chosen)
        self.state.fit = FitState() if engine.fits or (walks_forward and for_ancestors) else None

    @cached_property
    def fitter(self) -> Fitter:
        return Fitter(self.propagators, self.control.first(), self.workers)

    def adopt_guide(self) -> None:
        """Bring the propagators into line with the state."""
        fit = self.state.fit
        if fit and fit.outcome == KEPT:
            self.propagators.adopt(shape=fit.shape, slowest_rate=fit.slowest_rate)
        elif self.state.early_rules:
            self.engine.adopt_early_rules()
        else:
            return
        self.control = self.engine.control()

    def kernel(self, choices: Choices) -> Kernel:
        return self.propagators.at(choices).kernel(choices)

    def rows(self, choices: Choices) -> Layout:
        return self.kernel(choices).rows + (self.observer.rows if self.observer else Layout())

    def compile(self) -> None:
        """Load or compile every kernel now, so that this stays out of the computing time."""
        self.workers.compile()
        if self.state.is_fitting:
            # What cannot be held is refused before the fit, and not after it.
            self._check_memory(first_choices(self.summary(), self.control, min(self.engine.epsilons)))
            self.fitter.compile()
        for epsilon, propagator in self.propagators.nominal.items():
            choices = Choices(time_step=1.0, epsilon=epsilon, walkers=1, own=self.control.first())
            propagator.kernel(choices).compile()
            propagator.sweeping_kernel(choices).compile()
            if self.observer:
                self.observer.compile(choices)

    def summary(self, first_energies: np.ndarray | None = None, breakdown: str | None = None) -> Summary:
        return Summary(
            problem=self.problem,
            projects=self.engine.projects,
            scales=self.propagators.scales,
            histories=tuple(each.history() for each in self.state.populations),
            demand=self.observer.demand if self.observer else Demand(),
            ancestors=self.observer.ancestors if self.observer else {},
            first_energies=first_energies,
            breakdown=breakdown,
            current=self.state.current,
        )

    def find_work(self) -> bool:
        """Follow the planner until there are steps to take. False if the run has met its stopping rule."""
        while not (self.state.steps_left or self.state.is_fitting):
            action = plan(self.summary(self._first_energies()), self.control)
            if isinstance(action, actions.Done):
                return False
            self._carry_out(action)
        return True

    def is_done(self) -> bool:
        """Whether it has met its stopping rule. Unlike `find_work`, this starts nothing."""
        if self.state.steps_left or self.state.is_fitting or self.state.task == "thermalising":
            return False
        return isinstance(plan(self.summary(), self.control), actions.Done)

    def advance(self) -> None:
        """Take steps of the task in hand, up to the next resampling."""
        state = self.state
        if state.fit and state.is_fitting:
            self.fitter.advance(state.fit)
            self.adopt_guide()
            return
        thermalising = state.task == "thermalising"
        try:
            steps = self._thermalise(state.population) if thermalising else self._take_block(state.population)
        except _BreakdownError as error:
            self._carry_out(plan(self.summary(breakdown=str(error)), self.control))
        else:
            state.clock += steps
            state.steps_left -= steps

    def _carry_out(self, action: actions.Action) -> None:
        populations = self.state.populations
        match action:
            case actions.Populate(choices, replaces):
                self._retire(replaces)
                self._assign(self._populate(choices).index, "thermalising", _THERMALISING_SWEEPS)
            case actions.Tune(index, steps):
                self._assign(index, "tuning", steps)
            case actions.Retune(index):
                self._retune(populations[index], action)
                self._assign(index, "tuning", 0)
            case actions.WarmUp(index, steps, memory_blocks):
                populations[index].start_warming(memory_blocks)
                self._assign(index, "warming", steps)
            case actions.Sample(index, steps):
                self._assign(index, "sampling", steps)
            case actions.Descend(index):
                self._descend(populations[index], action)
            case actions.Fail(reason):
                raise RunError(reason)
            case _:
                raise TypeError(f"{action!r} is not an action.")

    def _assign(self, index: int, task: Task, steps: int) -> None:
        self.state.current, self.state.task, self.state.steps_left = index, task, steps

    def _populate(self, choices: Choices) -> Population:
        self._check_memory(choices)
        propagator = self.propagators.at(choices)
        return self._add(choices, propagator.new_walkers(self.workers, choices.walkers, self.rows(choices)))

    def _add(self, choices: Choices, walkers: Walkers) -> Population:
        columns = series_columns(self.kernel(choices).sums)
        population = Population(
            index=len(self.state.populations),
            choices=choices,
            columns=columns,
            series=Series.empty(columns.size),
            walkers=walkers,
            growth=np.zeros(choices.memory_blocks),
        )
        self.state.populations.append(population)
        return population

    def _retune(self, population: Population, action: actions.Retune) -> None:
        choices = population.choices = action.choices
        population.tuning_rounds, population.tuned = action.rounds, action.tuned
        population.growth = np.zeros(choices.memory_blocks)
        population.clear_series()
        self.propagators.at(choices).adapt(population.walkers, choices.own)
        population.walkers = self._multiplied(population.walkers, choices)
        self._measure(population)

    def _descend(self, parent: Population, action: actions.Descend) -> None:
        child = self._add(action.choices, self._multiplied(parent.walkers.copy(), action.choices))
        child.tuned, child.blocks = action.tuned, parent.blocks
        if child.choices.time_step == parent.choices.time_step and len(child.growth) == len(parent.growth):
            child.growth = parent.growth.copy()
        self._measure(child)
        self._retire(action.replaces)

    def _retire(self, indices: tuple[int, ...]) -> None:
        for index in indices:
            self.state.populations[index].retire()
            self.state.observations.records.pop(index, None)

    def _multiplied(self, walkers: Walkers, choices: Choices) -> Walkers:
        if choices.walkers == walkers.count:
            return walkers
        self._check_memory(choices)
        return self.workers.multiply(walkers, choices.walkers // walkers.count)

    def _check_memory(self, choices: Choices) -> None:
        steps = (
            np.size(self.problem.method.time_step or range(_AUTOMATIC_STEPS)) if self.engine.projects else 1
        )
        in_record = self.observer.rows_in_record(self.kernel(choices).rows) if self.observer else 0
        rows = steps * len(self.engine.epsilons) * (self.rows(choices).size + in_record)
        check_memory(self.problem, choices.walkers, rows, self._memory)

    def _measure(self, population: Population) -> None:
        """Needed after a change to the walkers, or to the step, on which the tables of hard cores depend."""
        self.workers.advance(self.kernel(population.choices), population.walkers, self.state.clock, 0)

    def _first_energies(self) -> np.ndarray | None:
        if self.state.task != "thermalising":
            return None
        population = self.state.population
        self._measure(population)
        return self.workers.gather(population.walkers["local_energy"], population.walkers.count)[0]

    def _thermalise(self, population: Population) -> int:
        choices = population.choices
        sweeps = min(self.state.steps_left, longest_block(choices.walkers, self.problem.system.particles))
        kernel = self.propagators.at(choices).sweeping_kernel(choices)
        self.workers.advance(kernel, population.walkers, self.state.clock, sweeps)
        return sweeps

    def _take_block(self, population: Population) -> int:
        state, choices, walkers = self.state, population.choices, population.walkers
        propagator, steps = self.propagators.at(choices), min(choices.resample_steps, state.steps_left)
        reports = self.workers.advance(propagator.kernel(choices), walkers, state.clock, steps)
        weights, sums = reports[:, :LANES].ravel()[: walkers.count], reports[:, LANES:].sum(axis=0)
        at = propagator.kernel(choices).sums.starts
        mean_weight = float(weights.sum()) / walkers.count
        if not (1e-100 < mean_weight < 1e100 and math.isfinite(sums.sum())):
            raise _BreakdownError(_breakdown(choices, mean_weight))
        if state.task != "warming":
            population.add_block(steps, weights, mean_weight, sums, undo=state.task == "sampling")
        if self.engine.projects:
            propagator.resample(self.workers, walkers, weights, choices.own, state.clock)
        if propagator.rejects:
            walkers["pace"][:] = sums[at["accepted"]] / sums[at["total_weight"]]
        population.end_block(math.log(mean_weight))
        state.walker_steps += steps * walkers.count
        if self.observer and state.task == "sampling":
            self.observer.watch(population, state.clock + steps, math.log(mean_weight))
        return steps


def _breakdown(choices: Choices, mean_weight: float) -> str:
    cause = "Every walker died" if mean_weight < 1 else "The weights or energies of the walkers overflowed"
    return (
        f"{cause} at a time step of {choices.time_step:g} with {choices.walkers} walkers. "
        "Use a smaller method.time_step or method.resample_steps, more method.walkers or a better trial."
    )
