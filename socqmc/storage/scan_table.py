"""A scan as CSV."""

from __future__ import annotations

import csv
import io
import json
from pathlib import Path
from typing import Any

from socqmc.display.page import printable
from socqmc.results.scan import Scan
from socqmc.storage.output_file import PathLike

_COLUMNS = ("energy_per_particle", "error", "status", "method", "hamiltonian", "seed", "seconds", "warnings")
_OPTIONAL = (
    "energy_per_particle_hz",
    "error_hz",
    "scattering_length",
    "gas_parameter",
    "chemical_potential",
    "polarisation",
    "phase",
    "ground_state",
    "bound_gap",
)
_BY_CHANNEL = ("scattering_length", "gas_parameter")


def is_table_of(path: PathLike, keys: list[str]) -> bool:
    """Whether the file is an earlier table over these keys, which a scan that goes on may replace."""
    file = Path(path).expanduser()
    if not file.is_file():
        return False
    header = _lines([[*keys, *_COLUMNS]]).rstrip()
    try:
        with file.open("rb") as stream:
            return stream.read(len(header)) == header
    except OSError:
        return False


def encode_table(scan: Scan) -> bytes:
    points = scan.to_dict()["points"]
    extras = [_extras(facts) for facts in points]
    for key in _BY_CHANNEL:
        _add_channels(extras, key)
    further = list(dict.fromkeys(column for each in extras for column in each))
    rows: list[list[Any]] = [[*scan.over, *_COLUMNS, *further]]
    for point, facts, extra in zip(scan.points, points, extras, strict=True):
        facts["warnings"] = facts["failure"] or " ".join(facts.get("warnings", []))
        rows.append([*point.settings.values(), *map(facts.get, _COLUMNS), *map(extra.get, further)])
    return _lines(rows)


def _extras(facts: dict[str, Any]) -> dict[str, Any]:
    """The numbers that only some results have."""
    extras = {key: facts[key] for key in _OPTIONAL if key in facts}
    for name, estimates in facts.get("observables", {}).get("values", {}).items():
        for label, estimate in estimates.items():
            extras |= {f"{name}_{label}": estimate["value"], f"{name}_{label}_error": estimate["error"]}
    return extras


def _add_channels(extras: list[dict[str, Any]], key: str) -> None:
    """If the channels differ at any point, each gets a numeric column, which is filled at every point."""
    channels = next((each[key] for each in extras if isinstance(each.get(key), dict)), ())
    for each in (each for each in extras if key in each):
        value = each[key]
        each |= {f"{key}_{name}": value[name] if isinstance(value, dict) else value for name in channels}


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
