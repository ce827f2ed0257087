"""Which points a scan has, their seeds, and which of them an earlier scan has already done."""

from __future__ import annotations

import hashlib
import json
import math
import os
import secrets
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from socqmc.api.changes import physical_changes
from socqmc.errors import InputError
from socqmc.model.origin import files_set_by, keys_touched_by, origin_of, with_files_in, with_origin
from socqmc.results.scan import Scan, ScanPoint
from socqmc.storage.scan_file import States

if TYPE_CHECKING:
    from socqmc.model import Problem

MAX_POINTS = 10_000
_SEED_BYTES = 6


def plan(problem: Problem, over: Mapping[str, Iterable[Any]], *, in_step: bool, optimized: bool) -> Scan:
    values = {key: listed_values(key, listed) for key, listed in over.items()}
    if not values:
        raise InputError("over", "names no key. Give one, as in coupling.rabi=0.1,0.2.")
    lengths = [len(listed) for listed in values.values()]
    if in_step and len(set(lengths)) > 1:
        raise InputError("over", f"keys in step need equally many values, and these have {lengths}.")
    if (count := lengths[0] if in_step else math.prod(lengths)) > MAX_POINTS:
        raise InputError("over", f"makes {count} points, and the limit is {MAX_POINTS}. Split the scan.")
    rows = zip(*values.values(), strict=True) if in_step else product(*values.values())
    # A copy, since the caller's problem is not part of the scan.
    problem = with_origin(problem.with_settings({}), replace(origin_of(problem), scan_folder=os.getcwd()))
    return Scan(
        problem, values, in_step, optimized, [ScanPoint(dict(zip(values, row, strict=True))) for row in rows]
    )


def base_seed(problem: Problem, earlier: Problem | None) -> int:
    for seed in (problem.method.seed, earlier.method.seed if earlier else None):
        if seed is not None:
            return seed
    return secrets.randbits(31)


def seeded_settings(problem: Problem, points: list[ScanPoint]) -> list[dict[str, Any]]:
    return [
        {"method.seed": seed, **with_own_files(problem, point.settings)}
        for seed, point in zip(seeds(problem, points), points, strict=True)
    ]


def seeds(problem: Problem, points: list[ScanPoint]) -> list[int]:
    """A point's seed depends on its values and not on its place, so adding values changes no other point."""
    digests = [hashlib.sha256(f"{problem.method.seed} {name}".encode()).digest() for name in _names(points)]
    return [int.from_bytes(digest[:_SEED_BYTES], "big") for digest in digests]


def with_own_files(problem: Problem, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Any file that they name is found from where the scan was started."""
    return with_files_in(origin_of(problem).scan_folder, settings)


def adopt(scan: Scan, earlier: Scan, states: States, file_name: str) -> States:
    """Move the earlier points into the scan, and return their states by their new places."""
    cure = "Choose another name, or pass --overwrite."
    if changed := physical_changes(earlier.problem, scan.problem):
        raise InputError(file_name, f"holds a scan with another {changed[0]}. {cure}")
    if earlier.optimized != scan.optimized:
        raise InputError(
            file_name, f"holds a scan {'with' if earlier.optimized else 'without'} --optimize. {cure}"
        )
    places = {name: place for place, name in enumerate(_names(scan.points))}
    moved: States = {}
    for index, (name, point) in enumerate(zip(_names(earlier.points), earlier.points, strict=True)):
        if point.result is None:
            continue
        if name not in places:
            raise InputError(
                file_name, f"holds a result at {point.label}, which this scan leaves out. {cure}"
            )
        if table_has_changed(scan.problem, point.settings, point.result.problem):
            raise InputError(
                file_name, f"holds a result at {point.label} from a table that has since changed. {cure}"
            )
        scan.points[places[name]] = ScanPoint(scan.points[places[name]].settings, point.result, point.failure)
        moved[places[name]] = states.get(index)
    return moved


def table_has_changed(base: Problem, settings: Mapping[str, Any], solved: Problem) -> bool:
    """A table that is gone has not changed: the result holds its own copy."""
    if not keys_touched_by(settings) & {"", "file", "columns"}:
        return False
    try:
        return base.with_settings(settings).interaction.rows != solved.interaction.rows
    except InputError:
        named = [files_set_by(key, value) for key, value in settings.items()]
        return all(map(os.path.exists, origin_of(base).with_tables(named).tables))


def _names(points: list[ScanPoint]) -> list[str]:
    """What identifies a point. 1 is 1.0, and a value that is listed twice is two points."""
    seen: Counter[str] = Counter()
    names = []
    for point in points:
        name = json.dumps(json.loads(json.dumps(point.settings), parse_int=_as_float), sort_keys=True)
        seen[name] += 1
        names.append(f"{name} {seen[name]}")
    return names


def _as_float(digits: str) -> float | int:
    whole = int(digits)
    return float(whole) if abs(whole) < 2**53 else whole


def listed_values(key: str, listed: Iterable[Any]) -> list[Any]:
    if isinstance(listed, str | Mapping) or not isinstance(listed, Iterable):
        raise InputError(key, "a scan needs a list of values, such as [0.1, 0.2].")

    def plain(value: Any) -> Any:
        if isinstance(value, np.generic | np.ndarray):
            return value.tolist()
        raise InputError(key, f"cannot be scanned over {value!r}. Give numbers, words, or lists of them.")

    if not (values := json.loads(json.dumps(list(listed), default=plain))):
        raise InputError(key, "has no values to scan. Give at least one.")
    return list(values)
