"""One problem, solved by the method that it names."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from socqmc.api import ranks
from socqmc.api.annotation import annotated
from socqmc.api.job import Job
from socqmc.api.signals import Interrupted, deferred_stop, immediate_stop
from socqmc.model.method import GRID, PROJECTION
from socqmc.refusals import check, refuse_grid_keys
from socqmc.results.result import Result
from socqmc.sampling.monitor import Monitor, Progress, SavedState
from socqmc.storage.result_file import Checkpoint
from socqmc.walkers.launch import world

if TYPE_CHECKING:
    from socqmc.api.bound_gap import BoundGap
    from socqmc.model import Problem
    from socqmc.trial.mean_field import MeanFieldOrbital

Keeper = Callable[[Checkpoint], None]


def calculate(
    problem: Problem, job: Job, keep: Keeper, saved: SavedState | None = None, is_brief: bool = False
) -> Result:
    """Hands `keep` each checkpoint and the final result, on the first rank.

    An exact method that `is_brief` is one of several, and must not outlast the others by far.
    """
    ranks.require_same(problem.to_dict())
    if problem.method.name in GRID:
        return ranks.on_first(lambda: _solve_on_grid(problem, keep, is_brief))

    refuse_grid_keys(problem, problem.method.name)
    if problem.method.name == PROJECTION:
        from socqmc.api.projecting import project

        return project(problem, job, keep, saved, is_brief)

    from reference_solvers.machine import memory_limit
    from socqmc.api.bound_gap import BoundGap
    from socqmc.sampling.driver import simulate

    began = time.monotonic()
    mean_field = _mean_field(problem, saved)
    seconds_spent = time.monotonic() - began if mean_field else 0.0
    with deferred_stop() as signals:
        gap = BoundGap(saved, mean_field, seconds_spent, lambda: bool(signals))
        watcher = _Watcher(job, keep, signals, gap, job.checkpoint_interval(problem))
        # Ranks must agree on a refusal, and it is the first that gathers the walkers.
        threads, memory = job.threads_each(world().size), ranks.on_first(memory_limit)
        result = simulate(
            problem,
            saved=saved,
            threads=threads,
            memory=memory,
            monitor=watcher,
            ranks=world(),
            mean_field=mean_field,
            seconds_spent=seconds_spent,
        )
        result, stopped = ranks.on_first(lambda: (annotated(gap.added_to(result)), bool(signals)))
    if stopped:
        raise Interrupted(result)
    return result


def _mean_field(problem: Problem, saved: SavedState | None) -> MeanFieldOrbital | None:
    """The trial's orbital, unless it needs none or a checkpoint holds it."""
    if problem.trial.kind != "mean-field" or ranks.on_first(lambda: saved is not None):
        return None
    from socqmc.grid.mean_field_trial import mean_field_orbital

    check(problem)
    with immediate_stop():
        return ranks.on_first(lambda: mean_field_orbital(problem))


def _solve_on_grid(problem: Problem, keep: Keeper, is_brief: bool) -> Result:
    from socqmc.grid.solve import solve, solve_briefly

    with immediate_stop():
        result = annotated(solve_briefly(problem) if is_brief else solve(problem))
    keep(Checkpoint(result))
    return result


@dataclass
class _Watcher(Monitor):
    job: Job
    keep: Keeper
    signals: list[int]
    gap: BoundGap
    interval: float
    # The first checkpoint is due at once, so that the file exists and holds the seed.
    due: float = 0.0
    is_opening: bool = False

    @property
    def keeps_state(self) -> bool:
        return self.job.output is not None

    def is_interrupted(self) -> bool:
        return bool(self.signals)

    def wants_checkpoint(self) -> bool:
        wanted = self.job.output is not None and time.monotonic() >= self.due
        self.is_opening = wanted and not self.due
        return wanted

    def save(self, result: Result, state: SavedState) -> None:
        # The first checkpoint must not wait for it.
        if not self.is_opening:
            self.gap.find(result)
        self.is_opening = False
        self.keep(Checkpoint(annotated(self.gap.added_to(result)), self.gap.kept_in(state)))
        self.due = time.monotonic() + self.interval

    def show(self, progress: Progress) -> None:
        self.job.display.update(progress)
