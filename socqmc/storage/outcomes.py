"""Whatever a file holds: one run, a scan, a search for crossings, or a superfluid fraction."""

from __future__ import annotations

import h5py

from socqmc.results.crossings import Crossings
from socqmc.results.result import Result
from socqmc.results.scan import Scan
from socqmc.results.superfluid import Superfluid
from socqmc.storage import crossing_file, hdf5, superfluid_file
from socqmc.storage.output_file import PathLike
from socqmc.storage.result_file import read_result
from socqmc.storage.scan_file import read_scan

Stored = Result | Scan | Crossings | Superfluid


def read_outcome(file: h5py.File, path: PathLike) -> Stored:
    kind = hdf5.attribute(file, "kind")
    if kind == crossing_file.KIND:
        return crossing_file.read_crossings(file, path)
    if kind == superfluid_file.KIND:
        return superfluid_file.read_superfluid(file, path)
    return read_scan(file, path) if kind == "scan" else read_result(file)


def described(stored: Stored) -> str:
    if isinstance(stored, Result):
        return "a single run"
    if isinstance(stored, Superfluid):
        return "a superfluid fraction"
    return "a scan" if isinstance(stored, Scan) else "a search for crossings"
