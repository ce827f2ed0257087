"""`socqmc scan`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from socqmc.api import ranks, scan_plan
from socqmc.api.changes import RESUMABLE, has_work_left
from socqmc.api.checkpoints import read_earlier
from socqmc.api.job import Job, started
from socqmc.api.optimizing import improve
from socqmc.api.problems import prepare
from socqmc.api.scan_csv import ScanCsv, named_csv, remembered_csv
from socqmc.api.scan_runner import Runner
from socqmc.api.signals import Interrupted
from socqmc.display.page import with_error
from socqmc.display.summary import EXCITED, is_excited
from socqmc.errors import InputError
from socqmc.model.values import as_key
from socqmc.results.scan import Scan
from socqmc.sampling.early_curve import marked_as_early
from socqmc.storage.output_file import PathLike
from socqmc.storage.scan_file import States, encode_scan, inputs_of
from socqmc.storage.scan_table import is_table_of

if TYPE_CHECKING:
    from socqmc.api.problems import Source
    from socqmc.model import Problem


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
        earlier = ranks.on_first(lambda: None if overwrite else read_earlier(output, Scan, states))
        seed = ranks.on_first(lambda: scan_plan.base_seed(base, earlier.problem if earlier else None))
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

    def run_all() -> None:
        for index, problem in problems.items():
            work.run_point(index, problem)

    stopped = not work.runner.complete(run_all)
    error = job.write_error or table.job.write_error
    # After a signal that met a grid solver, the ranks are no longer in step.
    if stopped:
        raise Interrupted(replace(planned, write_error=error))
    return replace(planned, write_error=ranks.on_first(lambda: error))


class _Work:
    def __init__(self, scan: Scan, states: States, job: Job, table: ScanCsv) -> None:
        def write() -> None:
            content = table.encode(scan)
            if (output := job.output) is not None:
                job.write(lambda: encode_scan(scan, states, output.path.parent, table.record))
            table.job.write(lambda: content)

        self.scan, self.job, self.runner = scan, job, Runner(scan.points, states, job, write)

    def checked_problems(self) -> dict[int, Problem]:
        """A bad value is reported before any point runs. If all are bad, the scan is refused."""
        problems, refusals = {}, {}
        for index, settings in enumerate(scan_plan.seeded_settings(self.scan.problem, self.scan.points)):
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
            self.scan.points[index] = replace(self.scan.points[index], failure=str(error))
            self._note(index)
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

        def prepared() -> Problem:
            if not self.scan.optimized or point.result is not None:
                return problem
            self.job.display.begin(f"{self._label(index)}: optimising")
            return improve(problem, self.job).problem

        self.runner.run(index, self._label(index), prepared)
        self._note(index)

    def _note(self, index: int) -> None:
        point, label = self.scan.points[index], self._label(index)
        if point.failure is not None or point.result is None:
            self.job.display.note(f"{label} failed: {point.failure}")
        else:
            mark = f" ({EXCITED})" * is_excited(point.result.details)
            self.job.display.note(f"{label}: {with_error(*point.estimate)}{mark}")

    def _label(self, index: int) -> str:
        return f"[{index + 1}/{len(self.scan.points)}] {self.scan.points[index].label}"
