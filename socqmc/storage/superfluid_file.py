"""A superfluid fraction and its runs as one HDF5 file. See docs/result-files.md."""

from __future__ import annotations

import io

import h5py

from socqmc.results.superfluid import ANSWER, Superfluid
from socqmc.storage import hdf5
from socqmc.storage.output_file import PathLike
from socqmc.storage.result_file import read_problem
from socqmc.storage.run_list import check_layout, read_runs, write_runs
from socqmc.storage.scan_file import States

KIND, VERSION = "superfluid", 1
_KEYS = ("axis", "target_error", *ANSWER)


def encode_superfluid(found: Superfluid, states: States) -> bytes:
    image = io.BytesIO()
    with hdf5.building(KIND, image) as file:
        hdf5.set_attributes(file, superfluid_version=VERSION, converged=found.converged)
        hdf5.write_json(file, "problem", found.problem.to_dict())
        hdf5.write_json(file, "fraction", {key: getattr(found, key) for key in _KEYS})
        write_runs(file, found.runs, states)
    return image.getvalue()


def read_superfluid(file: h5py.File, path: PathLike) -> Superfluid:
    check_layout(file, path, KIND, VERSION)
    fraction = hdf5.read_json(file, "fraction")
    return Superfluid(read_problem(file), runs=read_runs(file), **{key: fraction[key] for key in _KEYS})
