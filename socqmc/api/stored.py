"""`socqmc show` and `socqmc resume`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from socqmc.errors import InputError
from socqmc.results.crossings import Crossings, is_unfinished
from socqmc.results.result import Result
from socqmc.results.scan import Scan
from socqmc.results.superfluid import Superfluid, can_go_on
from socqmc.storage import hdf5
from socqmc.storage.outcomes import Stored, described, read_outcome
from socqmc.storage.output_file import OutputFile, PathLike
from socqmc.storage.scan_file import States, inputs_of
from socqmc.storage.scan_table import encode_table


def open_result(path: PathLike, *, csv: PathLike | None = None, overwrite: bool = False) -> Stored:
    """Read what any command has stored, even while it is still going. `csv` also writes a scan's table."""
    with hdf5.reading(path) as file:
        stored = read_outcome(file, path)
    if csv is not None:
        if not isinstance(stored, Scan):
            raise InputError(
                "csv",
                f"{os.fspath(path)} holds {described(stored)}, and only a scan has a table. Use --json.",
            )
        with OutputFile(csv, overwrite=overwrite, inputs=inputs_of(stored) | as_input(path)) as table:
            table.write_or_refuse(encode_table(stored))
    return stored


def as_input(path: PathLike) -> dict[str, str]:
    return {os.path.expanduser(path): "the result file"}


def resume(
    path: PathLike,
    *,
    settings: Mapping[str, Any] | None = None,
    threads: int | None = None,
    progress: bool = False,
    **method: Any,
) -> Stored:
    """Continue what any command has stored, or extend it, as in `resume("out.h5", target_error=1e-4)`."""
    from socqmc.api import ranks
    from socqmc.api.changes import continued, has_work_left
    from socqmc.api.checkpoints import read_checkpoint
    from socqmc.api.job import started
    from socqmc.api.problems import merge_settings
    from socqmc.api.running import run_and_store
    from socqmc.api.scan_csv import is_behind, remembered_csv
    from socqmc.api.scanning import complete_scan

    changes = merge_settings(settings, method)
    # A finished file is only read, so it may be read-only or from an older release.
    stored = ranks.on_first(lambda: open_result(path))
    problem = continued(stored.problem, changes)
    if isinstance(stored, Result) and not has_work_left(stored, problem):
        return stored
    if isinstance(stored, Result) and "frequencies" in stored.details:
        raise InputError(
            os.fspath(path), "holds a spectrum, which has no checkpoint. Run socqmc spectrum again."
        )
    if isinstance(stored, Crossings) and not changes and not is_unfinished(stored):
        return stored
    if isinstance(stored, Superfluid) and not changes and not can_go_on(stored):
        return stored
    if isinstance(stored, Scan) and stored.converged and not changes:
        finished = stored
        if not ranks.on_first(lambda: is_behind(path, finished)):
            return finished
        with started(threads=threads, progress=progress) as job:
            table = remembered_csv(path, finished, job).job
            table.write(lambda: encode_table(finished))
            return replace(finished, write_error=ranks.on_first(lambda: table.write_error))

    states: States = {}

    with started(threads=threads, progress=progress) as job:
        job.reserve(path, overwrite=True, inputs={})
        # Another process may have written a checkpoint before the file became ours.
        stored = ranks.on_first(lambda: read_checkpoint(path, states))
        problem = continued(stored.problem, changes)
        if isinstance(stored, Crossings):
            from socqmc.api.crossings import complete_crossings

            return complete_crossings(replace(stored, problem=problem), states, job)
        if isinstance(stored, Superfluid):
            from socqmc.api.superfluidity import complete_superfluid

            # Its energies had their targets from the wanted error, unless they get one now.
            wanted = (
                stored.target_error
                if problem.method.target_error == stored.problem.method.target_error
                else None
            )
            return complete_superfluid(replace(stored, problem=problem, target_error=wanted), states, job)
        if isinstance(stored, Scan):
            return complete_scan(
                replace(stored, problem=problem), states, job, remembered_csv(path, stored, job)
            )
        return run_and_store(problem, job, states.get(0))
