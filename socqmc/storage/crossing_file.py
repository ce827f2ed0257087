"""A search for crossings as one HDF5 file. See docs/result-files.md."""

from __future__ import annotations

import io
from dataclasses import asdict
from pathlib import Path

import h5py

from socqmc.model.origin import Origin, with_origin
from socqmc.results.crossings import Crossing, Crossings
from socqmc.storage import hdf5
from socqmc.storage.companions import Companions
from socqmc.storage.output_file import PathLike
from socqmc.storage.result_file import read_problem
from socqmc.storage.run_list import check_layout, read_runs, write_runs
from socqmc.storage.scan_file import States, origin_over, read_companions

KIND, VERSION = "crossing", 1
_REQUEST = ("between", "along", "over", "target_error")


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
        write_runs(file, found.runs, states)
    return image.getvalue()


def read_crossings(file: h5py.File, path: PathLike) -> Crossings:
    check_layout(file, path, KIND, VERSION)
    search = hdf5.read_json(file, "search")
    return Crossings(
        problem=with_origin(read_problem(file), read_companions(file, path).origin),
        crossings=[Crossing(**each) for each in hdf5.read_json(file, "crossings")],
        runs=read_runs(file),
        **{key: search[key] for key in _REQUEST},
    )
