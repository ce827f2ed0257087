"""The runs behind a crossing or a superfluid fraction. See docs/result-files.md.

They have no arrays, and are one JSON list, so that a file of hundreds is quick to write after each.
"""

from __future__ import annotations

import os
from typing import Any

import h5py

from socqmc.errors import InputError
from socqmc.results.result import Result
from socqmc.results.scan import ScanPoint
from socqmc.storage import hdf5
from socqmc.storage.output_file import PathLike
from socqmc.storage.result_file import problem_from, write_state
from socqmc.storage.scan_file import States

_RESULT = (
    "method",
    "hamiltonian",
    "energy_per_particle",
    "error",
    "converged",
    "seconds",
    "warnings",
    "details",
)


def write_runs(file: h5py.File, runs: list[ScanPoint], states: States) -> None:
    hdf5.write_json(file, "runs", [_plain_run(run) for run in runs])
    points = file.create_group("points")
    for index, state in states.items():
        if state is not None:
            write_state(points.create_group(f"{index}/state"), state)


def read_runs(file: h5py.File) -> list[ScanPoint]:
    return [_run(each) for each in hdf5.read_json(file, "runs")]


def check_layout(file: h5py.File, path: PathLike, kind: str, newest: int) -> None:
    if (version := hdf5.attribute(file, f"{kind}_version")) > newest:
        message = f"has {kind} version {version}, and this socqmc reads up to {newest}. Upgrade socqmc."
        raise InputError(os.fspath(path), message)


def _plain_run(run: ScanPoint) -> dict[str, Any]:
    plain: dict[str, Any] = {"settings": run.settings, "failure": run.failure}
    if run.result is not None:
        plain["problem"] = run.result.problem.to_dict()
        plain |= {key: getattr(run.result, key) for key in _RESULT}
    return plain


def _run(plain: dict[str, Any]) -> ScanPoint:
    result = None
    if "problem" in plain:
        result = Result(problem_from(plain["problem"]), **{key: plain[key] for key in _RESULT})
    return ScanPoint(plain["settings"], result, plain["failure"])
