"""Rows of r and V: reading them from a file as people save it, and refusing what is not a potential."""

import itertools
import os
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from socqmc.model import limits
from socqmc.model.tabulated.curve import without_dead_core
from socqmc.model.text import read_text
from socqmc.model.values import is_list, shown

Rows = tuple[tuple[float, float], ...]

# A spreadsheet's #DIV/0! or #N/A is a spoilt cell, not a comment.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|%|//|```")


def read_rows(value: Any) -> Rows:
    if not is_list(value):
        raise ValueError(f"{shown(value)} is not a list. Write [[r, V], [r, V], ...].")
    _check_length(len(value))
    names = [f"row {index + 1}" for index in range(len(value))]
    return _checked([_row(cells, name) for cells, name in zip(value, names, strict=True)], names)


def read_file(path: Any) -> Rows:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"{shown(path)} is not a file name. Write the name in quotes.")
    text = read_text(path)
    try:
        return _parse(text)
    except ValueError as error:
        raise ValueError(f"in {shown(os.path.basename(path))}, {error}") from None


def _parse(text: str) -> Rows:
    numbered = ((f"row {index + 1}", _cells(line)) for index, line in enumerate(text.split("\n")))
    lines = list(itertools.islice((line for line in numbered if line[1]), 2 * limits.TABLE_ROWS))
    first = next((at for at, (_, cells) in enumerate(lines) if all(map(_numeric, cells[:2]))), len(lines))
    header = lines[first - 1][1] if first else []
    # A line with a number at either end is a spoilt first row, not a header.
    if header and (_numeric(header[0]) or _numeric(header[-1])):
        first -= 1
    _check_length(len(lines) - first)
    rows = [_row(cells, name) for name, cells in lines[first:]]
    commas, points = ([name for name, cells in lines[first:] if mark in "".join(cells)] for mark in ",.")
    if commas and points:
        raise ValueError(
            f"the comma in {commas[0]} is ambiguous, since {points[0]} has a point. Use points only."
        )
    if re.fullmatch(r"(v|u|potential)\b.* (r|radius|distance)( ?[(\[].*)?", " ".join(header), re.IGNORECASE):
        rows = [(r, v) for v, r in rows]
    return _checked(rows, [name for name, _ in lines[first:]])


def _cells(line: str) -> list[str]:
    line = _COMMENT.split(unicodedata.normalize("NFKC", line), maxsplit=1)[0].replace("−", "-").strip()
    if quoted := re.fullmatch(r'"([^"]*)"\s*,\s*"?([^"]*)"?|([^",]*),\s*"([^"]*)"', line):
        cells = [cell for cell in quoted.groups() if cell is not None]
    elif re.search(r"[;|]", line) or re.search(r"[^\s,]\s+[^\s,]", line):
        cells = [cell.strip(",") for cell in re.split(r"[;|\s]", line)]
    else:
        cells = line.split(",")
    return [cell for cell in (cell.strip().strip("\"'").strip() for cell in cells) if cell]


def _number(cell: Any) -> float:
    if not isinstance(cell, str):
        return float(cell)
    # A comma survives splitting only beside another separator, where it is a decimal mark.
    return float(re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", cell.replace(",", ".")))


def _numeric(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?([.,]?\d[\d.,]*([de][-+]?\d+)?|nan|inf|infinity)", cell, re.IGNORECASE))


def _row(cells: Any, name: str) -> tuple[float, float]:
    if not is_list(cells) or len(cells) != 2:
        raise ValueError(
            f"{name} is {shown(cells)}, not the two columns r and V. Write two numbers, with decimal points."
        )
    try:
        return _number(cells[0]), _number(cells[1])
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            f"{name} is {shown(cells)}, which is not two numbers. Correct it, or start it with #."
        ) from None


def _check_length(count: int) -> None:
    if not 2 <= count <= limits.TABLE_ROWS:
        amount = "fewer than 2" if count < 2 else f"more than {limits.TABLE_ROWS}"
        raise ValueError(f"the table has {amount} rows of r and V. Give between 2 and {limits.TABLE_ROWS}.")


def _checked(rows: Sequence[tuple[float, float]], names: Sequence[str]) -> Rows:
    r, v = np.array(rows).T

    def refuse(bad: np.ndarray, message: str) -> None:
        if bad.any():
            at = int(np.argmax(bad))
            raise ValueError(f"{names[at]} (r = {r[at]:g}, V = {v[at]:g}) {message}")

    refuse(np.isnan(r) | np.isnan(v), "has NaN. Correct or remove it.")
    refuse((abs(r) > limits.LARGEST) | (abs(v) > 1e200), "is infinite or too large. Remove it.")
    refuse(r < 0, "has a negative distance. Start at r = 0 or above.")
    step = np.diff(r, prepend=-1.0)
    refuse(step < 0, "is not sorted. Sort the rows by increasing r.")
    again = (step == 0) & np.append(True, (step == 0)[:-1] | (r[1:] == r[0]))
    refuse(again, "repeats a distance. Only a jump may: give its two sides, after the first row.")
    if not _decays(*without_dead_core(r, v)):
        refuse(
            np.arange(len(r)) == len(r) - 1,
            "is the last, and the potential does not decay there. Extend the table, "
            "or end it with a row of V = 0.",
        )
    return tuple(rows)


def _decays(r: np.ndarray, v: np.ndarray) -> bool:
    """Whether r²V is small at the end and still falling. A tail no faster than 1/r² is long-ranged."""
    weight = abs(v) * r**2
    falling = weight[-1] <= 0.5 * weight[np.searchsorted(r, r[-1] / 2, "right") - 1 :].max()
    return bool(weight[-1] <= 0.01 * weight.max() and (falling or weight[-1] <= 1e-6 * min(1, weight.max())))
