"""Running the points of one file in turn, so that a failure or a signal loses none of the others."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from socqmc.api import ranks
from socqmc.api.calculation import calculate
from socqmc.api.job import Job
from socqmc.api.signals import Interrupted, immediate_stop
from socqmc.errors import InputError, RunError
from socqmc.results.result import Result
from socqmc.results.scan import ScanPoint
from socqmc.storage.result_file import Checkpoint
from socqmc.storage.scan_file import States

if TYPE_CHECKING:
    from socqmc.model import Problem

# The whole file is rewritten each time, so a long scan of quick points must not save after every one.
_WORK_PER_WRITE = 5.0
_QUICK_WRITE_SECONDS = 0.25


@dataclass
class Runner:
    """It changes `points` and `states` in place. `write` stores them, and `as_point` judges each result."""

    points: list[ScanPoint]
    states: States
    job: Job
    write: Callable[[], None]
    as_point: Callable[[dict[str, object], Result], ScanPoint] = ScanPoint
    next_write: float = 0.0

    def run(self, index: int, label: str, prepare: Callable[[], Problem]) -> ScanPoint:
        """Start or continue a point, and return it with its result or its failure."""
        settings = self.points[index].settings

        def keep(checkpoint: Checkpoint) -> None:
            self.points[index] = self.as_point(settings, checkpoint.result)
            # Fifty finished populations would make every later checkpoint fifty times larger.
            self.states[index] = None if checkpoint.result.converged else checkpoint.state
            if time.monotonic() >= self.next_write:
                self.save()

        try:
            with ranks.together():
                problem = prepare()
                self.job.display.begin(label)
                result = calculate(problem, self.job, keep, self.states.get(index))
        except Interrupted as stop:
            self.points[index] = self.as_point(settings, stop.result)
            raise
        except Exception as error:
            expected = isinstance(error, InputError | RunError)
            reason = str(error) if expected else f"{type(error).__name__}: {error}"
            self.points[index] = replace(self.points[index], failure=reason)
        else:
            self.points[index] = self.as_point(settings, result)
        return self.points[index]

    def complete(self, work: Callable[[], None]) -> bool:
        """Do work that runs points, and save them. Returns False if a signal stopped it."""
        try:
            with immediate_stop():
                work()
        except KeyboardInterrupt:
            self.save()
            return False
        self.save()
        return True

    def save(self) -> None:
        start = time.monotonic()
        self.write()
        if (cost := time.monotonic() - start) > _QUICK_WRITE_SECONDS:
            self.next_write = start + (1 + _WORK_PER_WRITE) * cost
