"""A search for crossings as one HDF5 file. See docs/result-files.md.

Its hundreds of runs have no arrays, and are one JSON list, so that the file is quick to write after each.
"""

from __future__ import annotations

import io
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import h5py

from socqmc.errors import InputError
from socqmc.model.origin import Origin, with_origin
from socqmc.results.crossings import Crossing, Crossings
from socqmc.results.result import Result
from socqmc.results.scan import ScanPoint
from socqmc.storage import hdf5
from socqmc.storage.companions import Companions
from socqmc.storage.output_file import PathLike
from socqmc.storage.result_file import problem_from, read_problem, write_state
from socqmc.storage.scan_file import States, origin_over, read_companions

KIND, VERSION = "crossing", 1
_REQUEST = ("between", "along", "over", "target_error")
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


def origin_of_crossings(found: Crossings) -> Origin:
    return origin_over(found.problem, found.over | found.between)


def encode_crossings(found: Crossings, states: States, folder: Path) -> bytes:
    """`folder` is where the file will lie."""
    image = io.BytesIO()
    with hdf5.building(KIND, image) as file:
        hdf5.set_attributes(file, crossing_version=VERSION, converged=found.converged)
        hdf5.write_json(file, "problem", found.problem.to_dict())
        hdf5.write_json(file, "search", {key: getattr(found, key) for key in _REQUEST})
        hdf5.write_json(file, "crossings", [asdict(each) for each in found.crossings])
        hdf5.write_json(file, "files", Companions(origin_of_crossings(found)).to_dict(folder))
        hdf5.write_json(file, "runs", [_plain_run(run) for run in found.runs])
        points = file.create_group("points")
        for index, state in states.items():
            if state is not None:
                write_state(points.create_group(f"{index}/state"), state)
    return image.getvalue()


def read_crossings(file: h5py.File, path: PathLike) -> Crossings:
    if (version := hdf5.attribute(file, "crossing_version")) > VERSION:
        message = f"has crossing version {version}, and this socqmc reads up to {VERSION}. Upgrade socqmc."
        raise InputError(os.fspath(path), message)
    search = hdf5.read_json(file, "search")
    return Crossings(
        problem=with_origin(read_problem(file), read_companions(file, path).origin),
        crossings=[Crossing(**each) for each in hdf5.read_json(file, "crossings")],
        runs=[_run(each) for each in hdf5.read_json(file, "runs")],
        **{key: search[key] for key in _REQUEST},
    )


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
