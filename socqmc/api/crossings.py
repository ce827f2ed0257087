"""`socqmc crossing`."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from socqmc.api import crossing_plan, ranks, scan_plan
from socqmc.api.branches import judged
from socqmc.api.checkpoints import read_earlier
from socqmc.api.crossing_report import Pair, Report, is_over
from socqmc.api.job import Job, started
from socqmc.api.problems import prepare
from socqmc.api.scan_runner import Runner
from socqmc.api.signals import Interrupted
from socqmc.display.page import with_error
from socqmc.model.method import GRID
from socqmc.results.crossings import Crossings
from socqmc.results.scan import ScanPoint
from socqmc.statistics.root_search import Goal, Probe, advise
from socqmc.storage.crossing_file import encode_crossings, origin_of_crossings
from socqmc.storage.output_file import PathLike
from socqmc.storage.scan_file import States

if TYPE_CHECKING:
    from socqmc.api.problems import Source
    from socqmc.model import Problem


def crossing(
    problem: Source,
    between: Mapping[str, Iterable[Any]],
    along: Mapping[str, Iterable[float]],
    over: Mapping[str, Iterable[Any]] | None = None,
    *,
    method: str | Iterable[str] = (),
    error: float | None = None,
    settings: Mapping[str, Any] | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    progress: bool = False,
    **keys: Any,
) -> Crossings:
    """Find where two branches have the same energy.

    `between={"trial.kind": ["stripe", "plane-wave"]}` names them, and `along={"coupling.rabi": [2, 3.5]}` the
    range to search. That is done for each `method`, which is one name or several, and at each point of
    `over`, as in `scan`. `error` is the one wanted in the crossing, by default a hundredth of the range. If
    `output` holds an earlier part of this search, its runs are kept. The rest is as for `run`.
    """
    with started(threads=threads, progress=progress) as job:
        base = prepare(problem, settings, keys)
        methods = [method] if isinstance(method, str) else list(method or ())
        planned = crossing_plan.plan(base, between, along, over or {}, methods, error)
        job.reserve(output, overwrite=True, inputs=origin_of_crossings(planned).inputs)
        states: States = {}
        earlier = ranks.on_first(lambda: None if overwrite else read_earlier(output, Crossings, states))
        seed = ranks.on_first(lambda: scan_plan.base_seed(base, earlier.problem if earlier else None))
        planned = replace(planned, problem=planned.problem.with_settings({"method.seed": seed}))
        if earlier is not None and output is not None:
            planned = crossing_plan.adopt(planned, earlier, os.fspath(output))
        return complete_crossings(planned, states, job)


def complete_crossings(planned: Crossings, states: States, job: Job) -> Crossings:
    """Go on with every search, from the runs that it has."""
    work = _Work(planned, states, job)

    def search_all() -> None:
        # The file must show what all its runs say, even if it is the first search that is stopped.
        for index in range(len(planned.crossings)):
            work.review(index)
        for index in range(len(planned.crossings)):
            work.search(index)

    # After a signal that met a grid solver, the ranks are no longer in step.
    if not work.runner.complete(search_all):
        raise Interrupted(replace(planned, write_error=job.write_error))
    return replace(planned, write_error=ranks.on_first(lambda: job.write_error))


class _Work:
    def __init__(self, planned: Crossings, states: States, job: Job) -> None:
        def write() -> None:
            if (output := job.output) is not None:
                job.write(lambda: encode_crossings(planned, states, output.path.parent))

        self.planned, self.job = planned, job
        self.runner = Runner(planned.runs, states, job, write, judged)

    def search(self, index: int) -> None:
        planned, search = self.planned, self.planned.crossings[index]
        while True:
            for run in crossing_plan.runs_of(planned, search):
                if not is_over(planned.runs[run]) and not self._finish(run, index):
                    return
            if (probe := self.review(index)) is None:
                break
            errors = self._target_errors(index, probe)
            pair = crossing_plan.run_settings(planned, search, probe.place, errors)
            planned.runs.extend([ScanPoint(settings) for settings in pair])
        found = planned.crossings[index]
        answer = found.status if found.value is None else with_error(found.value, found.error)
        self.job.display.note(f"{self._label(index)}: {answer}")

    def review(self, index: int) -> Probe | None:
        """Bring a search's answer up to date, and return what it should run next."""
        planned, search, pairs = self.planned, self.planned.crossings[index], self._pairs(index)
        ((low, high),) = planned.along.values()
        goal = Goal(low, high, planned.target_error, search.method in GRID, self._guess(index))
        advice = ranks.on_first(lambda: advise([pair.sample for pair in pairs], goal))
        planned.crossings[index] = Report(planned, pairs, advice).of(search)
        return advice.probe

    def _finish(self, run: int, index: int) -> bool:
        """False if the run stopped short, as it does at `method.max_seconds`. Its search then waits."""
        search, settings = self.planned.crossings[index], self.planned.runs[run].settings
        varied = ScanPoint({key: settings[key] for key in (*self.planned.along, *self.planned.between)})
        so_far = f" (so far {with_error(search.value, search.error)})" * (search.value is not None)
        point = self.runner.run(
            run, f"{self._label(index)}{so_far}, {varied.label}", partial(self._problem, run)
        )
        if not is_over(point):
            reason = f"The run at {varied.label} stopped short of its target error."
            warnings = point.result.warnings if point.result else []
            self.planned.crossings[index] = replace(
                search, status="unfinished", reason=reason, warnings=warnings
            )
        return is_over(point)

    def _problem(self, run: int) -> Problem:
        base, runs = self.planned.problem, self.planned.runs
        # The seed comes last, so that no two runs share their noise, even over values of method.seed.
        seed = {"method.seed": scan_plan.seeds(base, runs)[run]}
        return crossing_plan.problem_of(
            self.planned, scan_plan.with_own_files(base, runs[run].settings) | seed
        )

    def _pairs(self, index: int) -> list[Pair]:
        runs = [
            self.planned.runs[i] for i in crossing_plan.runs_of(self.planned, self.planned.crossings[index])
        ]
        (along,) = self.planned.along
        pairs = zip(runs[::2], runs[1::2], strict=True)
        return [Pair(pair[0].settings[along], pair) for pair in pairs if all(map(is_over, pair))]

    def _guess(self, index: int) -> float | None:
        """The answer of the same method at the point before, or else of another method at this point."""
        search = self.planned.crossings[index]
        earlier = [each for each in self.planned.crossings[:index][::-1] if each.value is not None]
        related = [each for each in earlier if each.method == search.method]
        related += [each for each in earlier if each.settings == search.settings]
        return related[0].value if related else None

    def _target_errors(self, index: int, probe: Probe) -> list[float | None]:
        """The cheapest way to share the error gives more of it to the branch whose rough runs are noisier."""
        if probe.error is None:
            return [None, None]
        first = next(pair.results for pair in self._pairs(index) if pair.sample.exists)
        noise = [max(result.error, 0.1 * max(each.error for each in first)) or 1.0 for result in first]
        return [probe.error * math.sqrt(each / sum(noise)) for each in noise]

    def _label(self, index: int) -> str:
        return f"[{index + 1}/{len(self.planned.crossings)}] {self.planned.crossings[index].label}"
