"""Reading a stored run or scan together with the states that continue it."""

from __future__ import annotations

import os

from socqmc.errors import InputError
from socqmc.result import Result
from socqmc.scans import Scan
from socqmc.storage import hdf5
from socqmc.storage.output_file import PathLike
from socqmc.storage.result_file import read_state
from socqmc.storage.scan_file import States, point_groups, read_outcome


def read_checkpoint(path: PathLike, states: States) -> Result | Scan:
    """Fills `states`, in which a single run is point 0. Returned, they would go to every rank."""
    with hdf5.reading(path) as file:
        outcome = read_outcome(file)
        for index, group in enumerate(point_groups(file) if isinstance(outcome, Scan) else [file]):
            if "state" in group:
                version = hdf5.attribute(hdf5.member(group, "state"), "state_version")
                _require_current(path, version, hdf5.attribute(hdf5.member(file, "versions"), "socqmc"))
                states[index] = read_state(group)
    return outcome


def _require_current(path: PathLike, version: int, writer: str) -> None:
    from socqmc.engines.state import STATE_VERSION

    if version != STATE_VERSION:
        raise InputError(
            os.fspath(path),
            f"its walkers are saved in layout {version}, and this socqmc continues layout {STATE_VERSION}. "
            f"`socqmc show` still reads it; resume it with socqmc {writer}.",
        )
