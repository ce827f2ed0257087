"""`socqmc run`."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from socqmc.api import ranks
from socqmc.api.annotation import annotated
from socqmc.api.calculation import calculate
from socqmc.api.job import Job, started
from socqmc.api.problems import prepare
from socqmc.api.signals import Interrupted
from socqmc.errors import RunError, UnstableState
from socqmc.model.method import monte_carlo_methods
from socqmc.model.origin import origin_of
from socqmc.results.result import Result
from socqmc.storage.output_file import PathLike
from socqmc.storage.result_file import Checkpoint, encode_result

if TYPE_CHECKING:
    from socqmc.api.problems import Source
    from socqmc.model import Problem
    from socqmc.sampling.monitor import SavedState


def run(
    problem: Source,
    *,
    settings: Mapping[str, Any] | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    threads: int | None = None,
    progress: bool = False,
    **method: Any,
) -> Result:
    """Solve a problem, given as an object, a file or a dictionary of tables.

    Further keywords replace keys of [method], as in `method="dtdmc", target_error=1e-3`, and `settings`
    replaces any key, as in `{"coupling.rabi": 0.5}`. `output` is an HDF5 file that holds the checkpoints
    and then the result, and `overwrite` allows it to exist. `threads` is the number for each process, and
    `progress` shows a bar. SIGINT and SIGTERM write a checkpoint and raise `Interrupted`.
    """
    with started(threads=threads, progress=progress) as job:
        prepared = prepare(problem, settings, method)
        job.reserve(output, overwrite=overwrite, inputs=origin_of(prepared).inputs)
        return run_and_store(prepared, job)


def run_and_store(problem: Problem, job: Job, saved: SavedState | None = None) -> Result:
    def keep(checkpoint: Checkpoint) -> None:
        job.write(lambda: encode_result(checkpoint))

    job.display.begin(problem.method.name)
    began = time.perf_counter()
    try:
        return marked_if_unsaved(calculate(problem, job, keep, saved), job)
    except Interrupted as stop:
        stop.result = marked_if_unsaved(stop.result, job)
        raise
    except RunError as error:
        # A script that asked for JSON gets an object even so.
        vars(error)["result"] = _no_result(problem, error, time.perf_counter() - began)
        raise


def marked_if_unsaved(result: Result, job: Job) -> Result:
    if (error := ranks.on_first(lambda: job.write_error)) is None:
        return result
    return replace(
        result, warnings=[*result.warnings, error], details={**result.details, "write_error": error}
    )


def _no_result(problem: Problem, cause: RunError, seconds: float) -> Result:
    from socqmc.engines import engine_named

    method = problem.method
    is_engine = method.name in monte_carlo_methods()
    hamiltonian = engine_named(method.name).hamiltonian if is_engine else method.hamiltonian
    details = vars(cause).get("details", {})
    stability = (
        {"stable": False, "growth_rate": cause.growth_rate} if isinstance(cause, UnstableState) else {}
    )
    result = Result(
        problem,
        method.name,
        hamiltonian,
        math.nan,
        math.nan,
        False,
        seconds,
        [str(cause)],
        details | stability,
    )
    return annotated(result)
