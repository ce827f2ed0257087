"""`socqmc scan`."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from socqmc.api import ranks, scan_plan
from socqmc.api.calculation import calculate
from socqmc.api.changes import RESUMABLE, has_work_left
from socqmc.api.checkpoints import read_checkpoint
from socqmc.api.job import Job, started
from socqmc.api.optimizing import improve
from socqmc.api.problems import prepare
from socqmc.api.scan_csv import ScanCsv, named_csv, remembered_csv
from socqmc.api.signals import Interrupted, immediate_stop
from socqmc.display.page import with_error
from socqmc.display.summary import EXCITED, is_excited
from socqmc.errors import InputError, RunError
from socqmc.model.values import as_key
from socqmc.results.scan import Scan, ScanPoint
from socqmc.sampling.early_curve import marked_as_early
from socqmc.storage.output_file import PathLike
from socqmc.storage.result_file import Checkpoint
from socqmc.storage.scan_file import States, encode_scan, inputs_of
from socqmc.storage.scan_table import is_table_of

if TYPE_CHECKING:
    from socqmc.api.problems import Source
    from socqmc.model import Problem

# The whole file is rewritten each time, so a long scan of quick points must not save after every one.
_WORK_PER_WRITE = 5.0
_QUICK_WRITE_SECONDS = 0.25


def scan(
    problem: Source,
    over: Mapping[str, Iterable[Any]],
    *,
    in_step: bool = False,
    optimize: bool = False,
    settings: Mapping[str, Any] | None = None,
    output: PathLike | None = None,
    csv: PathLike | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    progress: bool = False,
    **method: Any,
) -> Scan:
    """Run a problem at every combination of values, as in `over={"coupling.rabi": [0.1, 0.2]}`.

    `in_step` pairs the keys' values off instead, and `optimize` optimises the trial at each point.
    If `output` holds an earlier part of this scan, its points are kept. The rest is as for `run`.
    """
    with started(threads=threads, progress=progress) as job:
        base = prepare(problem, settings, method)
        planned = scan_plan.plan(base, over, in_step=in_step, optimized=optimize)
        inputs = inputs_of(planned)
        job.reserve(output, overwrite=True, inputs=inputs)
        states: States = {}
        earlier = ranks.on_first(lambda: None if overwrite else _earlier_scan(output, states))
        seed = ranks.on_first(lambda: scan_plan.base_seed(base, earlier))
        planned = replace(planned, problem=planned.problem.with_settings({"method.seed": seed}))
        if earlier is not None and output is not None:
            states = scan_plan.adopt(planned, earlier, states, os.fspath(output))
            if csv is None:
                return complete_scan(planned, states, job, remembered_csv(output, planned, job))
        replace_table = overwrite or (
            earlier is not None and csv is not None and is_table_of(csv, list(over))
        )
        return complete_scan(
            planned, states, job, named_csv(csv, job, overwrite=replace_table, inputs=inputs)
        )


def complete_scan(planned: Scan, states: States, job: Job, table: ScanCsv) -> Scan:
    """Run the points that have work left."""
    work = _Work(planned, states, job, table)
    problems = work.checked_problems()
    stopped = False
    try:
        with immediate_stop():
            for index, problem in problems.items():
                work.run_point(index, problem)
    except KeyboardInterrupt:
        stopped = True
    work.save()
    error = job.write_error or table.job.write_error
    # After a signal that met a grid solver, the ranks are no longer in step.
    if stopped:
        raise Interrupted(replace(planned, write_error=error))
    return replace(planned, write_error=ranks.on_first(lambda: error))


@dataclass
class _Work:
    scan: Scan
    states: States
    job: Job
    table: ScanCsv
    next_write: float = 0.0

    def checked_problems(self) -> dict[int, Problem]:
        """A bad value is reported before any point runs. If all are bad, the scan is refused."""
        problems, refusals = {}, {}
        for index, settings in enumerate(scan_plan.seeded_settings(self.scan)):
            if self.scan.points[index].result is not None:
                # It holds its own problem, and needs no table that may have moved since.
                settings = {key: value for key, value in settings.items() if as_key(key).startswith("method")}
            try:
                problems[index] = self.scan.problem.with_settings(settings)
            except InputError as refusal:
                refusals[index] = refusal
        if not problems:
            raise refusals[0]
        for index, error in refusals.items():
            self._fail(index, str(error))
        return problems

    def run_point(self, index: int, problem: Problem) -> None:
        point = self.scan.points[index]
        if point.result is not None:
            limits = {f"method.{key}": getattr(problem.method, key) for key in RESUMABLE}
            problem = point.result.problem.with_settings(limits)
            if point.failure is None and not has_work_left(point.result, problem):
                # Results have had this key for as long as tables have had their present curve.
                if "ground_state" not in point.result.details:
                    self.scan.points[index] = replace(point, result=marked_as_early(point.result))
                return
        label = f"[{index + 1}/{len(self.scan.points)}] {point.label}"

        def keep(checkpoint: Checkpoint) -> None:
            self.scan.points[index] = ScanPoint(point.settings, checkpoint.result)
            # Fifty finished populations would make every later checkpoint fifty times larger.
            self.states[index] = None if checkpoint.result.converged else checkpoint.state
            if time.monotonic() >= self.next_write:
                self.save()

        try:
            with ranks.together():
                if self.scan.optimized and point.result is None:
                    self.job.display.begin(f"{label}: optimising")
                    problem = improve(problem, self.job).problem
                self.job.display.begin(label)
                result = calculate(problem, self.job, keep, self.states.get(index))
        except Interrupted as stop:
            self.scan.points[index] = ScanPoint(point.settings, stop.result)
            raise
        except Exception as error:
            expected = isinstance(error, InputError | RunError)
            self._fail(index, str(error) if expected else f"{type(error).__name__}: {error}")
        else:
            self.scan.points[index] = ScanPoint(point.settings, result)
            mark = f" ({EXCITED})" * is_excited(result.details)
            self.job.display.note(f"{label}: {with_error(result.energy_per_particle, result.error)}{mark}")

    def save(self) -> None:
        start = time.monotonic()
        content = self.table.encode(self.scan)
        if (output := self.job.output) is not None:
            self.job.write(lambda: encode_scan(self.scan, self.states, output.path.parent, self.table.record))
        self.table.job.write(lambda: content)
        if (cost := time.monotonic() - start) > _QUICK_WRITE_SECONDS:
            self.next_write = start + (1 + _WORK_PER_WRITE) * cost

    def _fail(self, index: int, reason: str) -> None:
        point = self.scan.points[index] = replace(self.scan.points[index], failure=reason)
        self.job.display.note(f"[{index + 1}/{len(self.scan.points)}] {point.label} failed: {reason}")


def _earlier_scan(output: PathLike | None, states: States) -> Scan | None:
    if output is None or not os.path.exists(os.path.expanduser(output)):
        return None
    earlier = read_checkpoint(output, states)
    if not isinstance(earlier, Scan):
        raise InputError(
            os.fspath(output), "already holds a single run. Choose another name, or pass --overwrite."
        )
    return earlier
