"""The files that a problem came from, which are no part of its value.

A problem remembers them so that no output replaces them, and so that a setting can pick other columns.
They lie beside its cached properties, since pydantic's private attributes would add a public method.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, Protocol, TypeVar

from socqmc.model.section import Section
from socqmc.model.text import located
from socqmc.model.values import Channels, as_key, is_list


class _Problem(Protocol):
    @property
    def interaction(self) -> Section: ...


_Marked = TypeVar("_Marked", bound=_Problem)


@dataclass(frozen=True)
class Origin:
    """All paths are absolute. `reading` holds the keys of [interaction] that became its two columns.

    `scan_folder` is where a scan was started, and so where the tables that it runs over are found.
    `early_curve` marks the problem inside a run whose checkpoint began with the spline of early versions.
    """

    problem_file: str | None = None
    tables: tuple[str, ...] = ()
    reading: dict[str, Any] = field(default_factory=dict)
    scan_folder: str = ""
    early_curve: bool = False

    @property
    def inputs(self) -> dict[str, str]:
        """Each file, and what it is."""
        own = {} if self.problem_file is None else {self.problem_file: "the problem file"}
        return own | dict.fromkeys(self.tables, "the potential's table")

    def with_problem_file(self, path: os.PathLike[str] | None) -> Origin:
        return replace(self, problem_file=None if path is None else _absolute(path))

    def with_tables(self, names: Any) -> Origin:
        """With every file that is named in a value of `interaction.file`, or in a list of such values."""
        tables = [*self.tables, *_leaves(each_file(_absolute, names))]
        return replace(self, tables=tuple(dict.fromkeys(tables)))


def origin_of(problem: _Problem) -> Origin:
    reading = vars(problem.interaction).get("_reading", {})
    return replace(vars(problem).get("_origin", Origin()), reading=reading).with_tables(reading.get("file"))


def with_origin(problem: _Marked, origin: Origin) -> _Marked:
    """Mark a problem that has just been built."""
    vars(problem)["_origin"] = origin
    # The interaction keeps its own part, since it may be put into another problem.
    vars(problem.interaction).setdefault("_reading", origin.reading)
    if origin.early_curve:
        vars(problem.interaction)["_early_curve"] = True
        # The problem's checks have already built them with the present curve.
        vars(problem).pop("potentials", None)
    return problem


def has_early_curve(interaction: Section) -> bool:
    return "_early_curve" in vars(interaction)


def keys_touched_by(settings: Mapping[str, Any]) -> set[str | None]:
    """The keys of [interaction] that the settings change, and "" if they replace the whole table."""
    return {_interaction_key(key) for key in settings}


def remember_reading(interaction: Section, keys: Mapping[str, Any]) -> None:
    """Keep, as plain values, those keys of an [interaction] that its two columns do not preserve."""
    given = {as_key(key): value for key, value in keys.items() if value is not None}
    columns = {"columns": _plain(given["columns"])} if "columns" in given else {}
    if "file" in given:
        vars(interaction)["_reading"] = {"file": each_file(_absolute, given["file"]), **columns}
    elif "rows" in given and columns:
        vars(interaction)["_reading"] = {"rows": _plain(given["rows"]), **columns}


def files_set_by(key: str, value: Any) -> Any:
    """The names of tables in one setting, if it has any."""
    if _interaction_key(key) == "" and isinstance(value, Mapping):
        return [item for name, item in value.items() if as_key(name) == "file"]
    return value if _interaction_key(key) == "file" else None


def with_files_in(folder: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings, with the tables that they name looked for in this folder, and then in the current one."""

    def found(name: Any) -> str:
        places = located(name, folder), located(name)
        return next(filter(os.path.exists, places), places[0])

    def moved(key: str, value: Any) -> Any:
        if _interaction_key(key) == "" and isinstance(value, Mapping):
            return {name: moved(f"{key}.{name}", item) for name, item in value.items()}
        return each_file(found, value) if _interaction_key(key) == "file" else value

    return {key: moved(key, value) for key, value in settings.items()}


def each_file(change: Callable[[Any], Any], names: Any) -> Any:
    """Apply a change to one file name, or to each in a list or a table of channels."""
    if isinstance(names, Channels):
        names = names._asdict()
    if isinstance(names, Mapping):
        return {channel: each_file(change, name) for channel, name in names.items()}
    if isinstance(names, list):
        return [each_file(change, name) for name in names]
    return change(names) if isinstance(names, str | os.PathLike) else names


def _plain(value: Any) -> Any:
    """A copy that JSON can hold, of what the caller may have given as arrays."""
    value = value._asdict() if isinstance(value, Channels) else value
    if isinstance(value, Mapping):
        return {channel: _plain(item) for channel, item in value.items()}
    if is_list(value):
        return [_plain(item) for item in value]
    return float(value) if isinstance(value, Real) else str(value)


def _absolute(name: Any) -> str:
    # abspath would cancel a ".." against a link, and so name another file.
    return os.path.join(os.getcwd(), located(name)) if not os.path.isabs(name) else located(name)


def _leaves(names: Any) -> Iterator[str]:
    if isinstance(names, str):
        yield names
    elif isinstance(names, dict | list):
        for item in names.values() if isinstance(names, dict) else names:
            yield from _leaves(item)


def _interaction_key(setting: str) -> str | None:
    """The key of [interaction] that a setting changes: "" for the whole table, and None for another table."""
    table, *keys = map(as_key, str(setting).split("."))
    return "".join(keys[:1]) if table == "interaction" else None
