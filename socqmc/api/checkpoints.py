"""Reading what a file holds together with the states that continue it."""

from __future__ import annotations

import os
from typing import TypeVar

from socqmc.errors import InputError
from socqmc.results.crossings import Crossings
from socqmc.results.result import Result
from socqmc.results.scan import Scan
from socqmc.sampling.migration import check_version
from socqmc.storage import hdf5
from socqmc.storage.outcomes import Stored, described, read_outcome
from socqmc.storage.output_file import PathLike
from socqmc.storage.result_file import read_state
from socqmc.storage.scan_file import States, point_groups

Many = TypeVar("Many", Scan, Crossings)


def read_checkpoint(path: PathLike, states: States) -> Stored:
    """Fills `states`, in which a single run is point 0. Returned, they would go to every rank."""
    with hdf5.reading(path) as file:
        outcome = read_outcome(file, path)
        for index, group in ({0: file} if isinstance(outcome, Result) else point_groups(file)).items():
            if "state" in group:
                version = hdf5.attribute(hdf5.member(group, "state"), "state_version")
                writer = hdf5.attribute(hdf5.member(file, "versions"), "socqmc")
                check_version(version, os.fspath(path), f"socqmc {writer}")
                states[index] = read_state(group)
    return outcome


def read_earlier(output: PathLike | None, kind: type[Many], states: States) -> Many | None:
    """What a command that is given again goes on from, if its output exists."""
    if output is None or not os.path.exists(os.path.expanduser(output)):
        return None
    earlier = read_checkpoint(output, states)
    if not isinstance(earlier, kind):
        raise InputError(
            os.fspath(output),
            f"already holds {described(earlier)}. Choose another name, or pass --overwrite.",
        )
    return earlier
