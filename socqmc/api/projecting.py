"""The auxiliary-field projection as a run like any other: with ranks, checkpoints, progress and signals."""

from __future__ import annotations

import math
import secrets
import time
from collections.abc import Callable
from typing import Any

from reference_solvers import NotConverged
from reference_solvers.many_body.projection.result import reported
from reference_solvers.many_body.projection.run import Batch, Host, Run
from socqmc.api import ranks
from socqmc.api.annotation import annotated
from socqmc.api.job import Job
from socqmc.api.signals import Interrupted, deferred_stop, immediate_stop
from socqmc.errors import InputError, RunError
from socqmc.grid import projection
from socqmc.grid.solve import in_problem_terms
from socqmc.model import Problem
from socqmc.results.result import Result
from socqmc.sampling.migration import STATE_VERSION
from socqmc.sampling.monitor import Progress, SavedState
from socqmc.storage.result_file import Checkpoint
from socqmc.walkers.launch import world

# What a projection may cost if nobody asked for it by name, in steps of one site: about a minute of one core.
_BRIEF_WORK = 3e9


def project(
    problem: Problem, job: Job, keep: Callable[[Checkpoint], None], saved: SavedState | None, is_brief: bool
) -> Result:
    """If it `is_brief`, it stops at the error that a little work reaches, or else is refused."""
    if problem.method.seed is None:
        problem = problem.with_settings({"method.seed": world().broadcast(secrets.randbits(32))})
    host = _JobHost(problem, job, keep, saved["seconds"] if saved else 0.0)
    most_work = _BRIEF_WORK if is_brief else math.inf
    try:
        with immediate_stop(), in_problem_terms():
            request = projection.request(problem, problem.method.max_seconds)
            run = Run(request, host, job.threads_each(host.size), saved and saved["projection"], most_work)
        with deferred_stop() as host.signals, in_problem_terms():
            run.complete()
            result, stopped = ranks.on_first(lambda: (host.saved(run), bool(host.signals)))
    except RunError as error:
        vars(error)["details"] = {"seed": problem.method.seed}
        raise
    if stopped and not result.converged:
        raise Interrupted(result)
    if is_brief and not result.converged:
        raise InputError("method.max_seconds", "ran out. Raise it, or run afqmc alone.")
    return result


class _JobHost(Host):
    def __init__(
        self, problem: Problem, job: Job, keep: Callable[[Checkpoint], None], earlier: float
    ) -> None:
        self.problem, self.job, self.keep = problem, job, keep
        self.ranks, self.signals = world(), list[int]()
        self.rank, self.size = self.ranks.rank, self.ranks.size
        self._began, self._earlier_seconds = time.monotonic(), earlier
        self._deadline = self._began + (problem.method.max_seconds or math.inf)
        # The first checkpoint is due at once, so that the file exists and holds the seed.
        self._due = 0.0

    def agreed(self, decide: Callable[[], Any]) -> Any:
        def translated() -> Any:
            try:
                with in_problem_terms():
                    return decide()
            except NotConverged as error:
                raise RunError(f"The projection has no mean field to start from. {error}") from None

        return ranks.on_first(translated)

    def gathered(self, mine: list[Batch]) -> list[list[Batch]]:
        return self.ranks.exchange([mine] * self.size)

    def gives_up(self) -> bool:
        return bool(self.signals) or time.monotonic() >= self._deadline

    def pause(self, run: Run) -> None:
        if self.job.output is not None and time.monotonic() >= self._due:
            self.saved(run)
            self._due = time.monotonic() + self.job.checkpoint_interval(self.problem)
        found, (done, left) = run.best()[1], run.outlook()
        energy, error = (found.energy, found.error) if found else (math.nan, math.nan)
        stage = "projecting" if found and found.bias else "choosing the grid and the time"
        self.job.display.update(Progress(stage, done, energy, error, left))

    def saved(self, run: Run) -> Result:
        seconds = self._earlier_seconds + time.monotonic() - self._began
        result = annotated(projection.as_result(self.problem, reported(run), seconds))
        self.keep(
            Checkpoint(result, {"version": STATE_VERSION, "seconds": seconds, "projection": run.saved()})
        )
        return result
