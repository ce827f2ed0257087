"""Whatever a file holds: one run, a scan, or a search for crossings."""

from __future__ import annotations

import h5py

from socqmc.results.crossings import Crossings
from socqmc.results.result import Result
from socqmc.results.scan import Scan
from socqmc.storage import crossing_file, hdf5
from socqmc.storage.output_file import PathLike
from socqmc.storage.result_file import read_result
from socqmc.storage.scan_file import read_scan

Stored = Result | Scan | Crossings


def read_outcome(file: h5py.File, path: PathLike) -> Stored:
    kind = hdf5.attribute(file, "kind")
    if kind == crossing_file.KIND:
        return crossing_file.read_crossings(file, path)
    return read_scan(file, path) if kind == "scan" else read_result(file)


def described(stored: Stored) -> str:
    if isinstance(stored, Result):
        return "a single run"
    return "a scan" if isinstance(stored, Scan) else "a search for crossings"
