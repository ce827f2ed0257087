"""A scan as CSV."""

from __future__ import annotations

import csv
import io
import json
from pathlib import Path
from typing import Any

from socqmc.display.page import printable
from socqmc.scans import Scan
from socqmc.storage.output_file import PathLike

_COLUMNS = ("energy_per_particle", "error", "status", "method", "hamiltonian", "seed", "seconds", "warnings")


def is_table_of(path: PathLike, keys: list[str]) -> bool:
    """Whether the file is an earlier table over these keys, which a scan that goes on may replace."""
    file = Path(path).expanduser()
    if not file.is_file():
        return False
    header = _lines([[*keys, *_COLUMNS]])
    try:
        with file.open("rb") as stream:
            return stream.read(len(header)) == header
    except OSError:
        return False


def encode_table(scan: Scan) -> bytes:
    rows = [[*scan.over, *_COLUMNS]]
    for point, facts in zip(scan.points, scan.to_dict()["points"], strict=True):
        facts["warnings"] = point.failure or " ".join(facts.get("warnings", []))
        rows.append([*point.settings.values(), *(facts.get(column) for column in _COLUMNS)])
    return _lines(rows)


def _lines(rows: list[list[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([map(_cell, row) for row in rows])
    return text.getvalue().encode()


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value)
    if not isinstance(value, str):
        return value
    # A spreadsheet would run text that starts like a formula.
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
