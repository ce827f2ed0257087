"""The loop of every Monte Carlo method."""

from __future__ import annotations

import math
import secrets
from dataclasses import replace
from typing import Any

import numpy as np

from socqmc.engines import engine_for
from socqmc.errors import RunError
from socqmc.model import Problem
from socqmc.results.result import Result
from socqmc.sampling.checkpoint import restore_state, save_state
from socqmc.sampling.early_curve import marked_as_early, with_early_curve
from socqmc.sampling.gauge import Gauge
from socqmc.sampling.migration import beginning
from socqmc.sampling.monitor import Monitor, SavedState
from socqmc.sampling.report import report
from socqmc.sampling.run import Run
from socqmc.sampling.timetable import Order, Timetable
from socqmc.trial.mean_field import MeanFieldOrbital
from socqmc.walkers.long_work import AbandonedError
from socqmc.walkers.ranks import Ranks
from socqmc.walkers.workers import Workers

_NOTHING_KEPT = (
    "The run was stopped within a block of steps, and has kept nothing since it was last started. Give it "
    "more time, or fewer walkers or method.resample_steps."
)


def simulate(
    problem: Problem,
    *,
    saved: SavedState | None = None,
    threads: int = 1,
    memory: float = math.inf,
    monitor: Monitor | None = None,
    ranks: Ranks | None = None,
    mean_field: MeanFieldOrbital | None = None,
    seconds_spent: float = 0.0,
) -> Result:
    """Run a problem, or continue it from the first rank's saved state. Every rank gets the result.

    A new run with the mean-field trial needs that orbital. A saved state has its own. The `seconds_spent` on
    it count towards `method.max_seconds`.
    """
    ranks, monitor = ranks or Ranks(), monitor or Monitor()
    if problem.method.seed is None:
        problem = problem.with_settings({"method.seed": ranks.broadcast(secrets.randbits(32))})
    workers = Workers(ranks, threads)
    try:
        run = _begin(problem, ranks.broadcast(saved and beginning(saved)), mean_field, workers, memory)
        restore_state(run, saved)
        run.compile()
        # A lost signal gives NaN, which the planner and the result deal with.
        with np.errstate(all="ignore"):
            return _Sitting(run, monitor, seconds_spent).work()
    except RunError as error:
        # The seed repeats the failure.
        vars(error)["details"] = {"seed": problem.method.seed}
        raise
    finally:
        workers.close()


def _begin(
    problem: Problem,
    stored: dict[str, Any] | None,
    mean_field: MeanFieldOrbital | None,
    workers: Workers,
    memory: float,
) -> Run:
    if stored is None:
        engine = engine_for(problem, mean_field)
        return Run(engine, workers, memory, engine.start())
    solved = with_early_curve(problem) if stored["early_curve"] else problem
    mean_field = stored["mean_field"] and MeanFieldOrbital.restored(stored["mean_field"])
    return Run(engine_for(solved, mean_field), workers, memory, stored["start"])


class _Sitting:
    """From one start or resume to the next stop.

    A stop that cannot wait for the end of a block falls back on the last checkpoint that was kept in memory.
    """

    def __init__(self, run: Run, monitor: Monitor, seconds_spent: float) -> None:
        self._run, self._monitor, self._ranks = run, monitor, run.workers.ranks
        self._timetable = Timetable(monitor, (run.problem.method.max_seconds or math.inf) - seconds_spent)
        self._earlier_seconds = run.state.seconds
        self._keeps_state = self._ranks.broadcast(monitor.keeps_state)
        self._state: SavedState = {}
        self._keep(False)
        self._result: Result = replace(self._result, warnings=[*self._result.warnings, _NOTHING_KEPT])
        run.workers.gives_up = self._timetable.gives_up

    def work(self) -> Result:
        try:
            self._loop()
        except AbandonedError:
            seconds = self._earlier_seconds + self._timetable.elapsed
            self._result, self._state["seconds"] = replace(self._result, seconds=seconds), seconds
            self._save()
        return self._result

    def _loop(self) -> None:
        run, ranks, timetable = self._run, self._ranks, self._timetable
        gauge = Gauge(run)
        while run.find_work():
            run.advance()
            run.state.seconds = self._earlier_seconds + timetable.elapsed
            order = ranks.broadcast(timetable.order() if ranks.rank == 0 else None)
            if order == Order.STOP:
                break
            if order != Order.GO_ON:
                self._keep(False)
            if order == Order.CHECKPOINT:
                self._save()
                # A large file takes seconds, and need not be written twice.
                if ranks.broadcast(timetable.is_over()) and not run.is_done():
                    return
            if ranks.rank == 0 and timetable.wants_progress():
                self._monitor.show(gauge.read())
        # What is left to do is short, and must not be lost.
        run.workers.gives_up = lambda: False
        self._keep(run.is_done())
        self._save()

    def _keep(self, converged: bool) -> None:
        run = self._run
        with self._timetable.keeping():
            result = report(run, converged)
            self._result = marked_as_early(result) if run.state.early_curve else result
            # The last copy of the walkers is freed before the next is made.
            self._state = {}
            if self._keeps_state:
                self._state = save_state(run.state, self._ranks)

    def _save(self) -> None:
        if self._ranks.rank == 0:
            self._monitor.save(self._result, self._state)
