"""Read cases from TOML files. A plain problem file becomes cases too."""

from __future__ import annotations

import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

import socqmc
from socqmc import InputError, Problem
from socqmc.model.method import GRID
from validation.case import Case, CaseTable, ReferenceTable, Source, is_stochastic
from validation.derived_cases import cases_for_problem

SHIPPED = Path(__file__).parent / "cases"


class CaseError(ValueError):
    """A malformed case file. The message names the file and the key."""


def load_cases(paths: Iterable[Path] = (SHIPPED,)) -> list[Case]:
    """The cases of these files, and of the TOML files in these folders."""
    cases: dict[str, Case] = {}
    for path in paths:
        files = sorted(path.rglob("*.toml")) if path.is_dir() else [path]
        if not files:
            raise CaseError(f"{path}: holds no .toml file.")
        for file in files:
            for case in _load_file(file):
                if cases.setdefault(case.name, case) is not case:
                    raise CaseError(f"{file}: name: there is already a case called {case.name!r}.")
    return list(cases.values())


def _load_file(file: Path) -> list[Case]:
    try:
        data = tomllib.loads(file.read_text(encoding="utf-8-sig"))
    except (OSError, UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        raise CaseError(f"{file}: {error}") from None
    if "system" in data:
        try:
            return cases_for_problem(file.stem, socqmc.load(file))
        except InputError as error:
            raise CaseError(f"{file}: {error}") from None
    if "case" not in data:
        return [_case(file, data, "")]
    entries = data.pop("case")
    if not isinstance(entries, list) or not entries or not all(isinstance(each, dict) for each in entries):
        raise CaseError(f"{file}: case: must be written as [[case]].")
    return [_case(file, data | entry, f"case {number}: ") for number, entry in enumerate(entries, start=1)]


def _case(file: Path, entry: dict[str, Any], place: str) -> Case:
    if isinstance(entry.get("reference"), dict):
        entry["reference"] = [entry["reference"]]
    try:
        table = CaseTable.model_validate(entry)
    except ValidationError as error:
        faults = [f"{_key(each['loc'])}: {each['msg']}" for each in error.errors()]
        raise CaseError(f"{file}: {place}{'; '.join(faults)}.") from None
    try:
        problem = _problem(file, table.problem, _dotted(table.settings) | {"method.name": table.method})
        sources = tuple(_source(file, each, problem) for each in table.reference)
    except InputError as error:
        raise CaseError(f"{file}: {place}{error}") from None
    name = f"{file.stem}/{table.name or table.method}"
    return Case(name, problem, table.sigma, sources, table.tier, table.note, table.optimize, table.paper)


def _key(location: tuple[int | str, ...]) -> str:
    return ".".join(part for part in location if isinstance(part, str))


def _source(file: Path, table: ReferenceTable, problem: Problem) -> Source:
    settings = _dotted(table.settings)
    if is_stochastic(table.method) or table.method in GRID:
        settings["method.name"] = table.method
    if is_stochastic(table.method) and not table.sigma:
        raise InputError("reference.sigma", "is missing. A Monte Carlo reference needs its error in advance.")
    if table.problem is None:
        return Source(table, problem.with_settings(settings))
    return Source(table, _problem(file, table.problem, settings))


def _problem(file: Path, given: str | Mapping[str, Any], settings: Mapping[str, Any]) -> Problem:
    """A file beside the case, a shipped example, or tables."""
    if not isinstance(given, str):
        interaction = given.get("interaction")
        if isinstance(interaction, dict) and isinstance(interaction.get("file"), str):
            given = {**given, "interaction": interaction | {"file": file.parent / interaction["file"]}}
        return Problem.from_dict(given, settings)
    beside = file.parent / given
    if not beside.is_file() and given not in socqmc.examples():
        raise InputError("problem", f"{given!r} is neither a file beside this one nor a shipped example.")
    return socqmc.load(beside if beside.is_file() else given, settings)


def _dotted(settings: Mapping[str, Any]) -> dict[str, Any]:
    """TOML reads `method.epsilon = 0.1` as a table within a table."""
    flat: dict[str, Any] = {}
    for name, item in settings.items():
        nested = isinstance(item, dict) and "." not in name
        flat |= {f"{name}.{key}": value for key, value in item.items()} if nested else {name: item}
    return flat
