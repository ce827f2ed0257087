"""Where problems come from: a file, a shipped example, or objects."""

from __future__ import annotations

import difflib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from socqmc.errors import InputError

if TYPE_CHECKING:
    from socqmc.model import Problem

    Source = Problem | Mapping[str, Any] | str | os.PathLike[str]

_EXAMPLES = Path(__file__).parent.parent / "examples"


@overload
def examples(name: None = None) -> list[str]: ...
@overload
def examples(name: str) -> str: ...
def examples(name: str | None = None) -> list[str] | str:
    """The names of the shipped problems, or the text of one."""
    names = sorted(path.stem for path in _EXAMPLES.glob("*.toml"))
    if name is None:
        return names
    stem = name.lower().removesuffix(".toml")
    if stem not in names:
        guess = "".join(f"Did you mean {near}? " for near in difflib.get_close_matches(stem, names, 1))
        raise InputError(name, f"there is no such example. {guess}`socqmc examples` lists them.")
    return (_EXAMPLES / f"{stem}.toml").read_text(encoding="utf-8")


def load(path: str | os.PathLike[str], settings: Mapping[str, Any] | None = None) -> Problem:
    """Read a problem file, or the shipped example of that name if there is no such file.

    `settings` replaces keys, as in `{"coupling.rabi": 0.5}`.
    """
    from socqmc.storage import problem_file

    if not os.path.isfile(path) and path in examples():
        path = _EXAMPLES / f"{path}.toml"
    return problem_file.load(Path(path).expanduser(), dict(settings or {}))


def prepare(source: Source, settings: Mapping[str, Any] | None, keywords: Mapping[str, Any]) -> Problem:
    """The problem with the caller's changes."""
    changes = merge_settings(settings, keywords)
    if isinstance(source, str | os.PathLike):
        return load(source, changes)
    from socqmc.model import Problem

    if not isinstance(source, Problem):
        return Problem.from_dict(source, changes)
    return source.with_settings(changes) if changes else source


def merge_settings(settings: Mapping[str, Any] | None, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Keywords are keys of [method], and the keyword `method` is its name."""
    named = {f"method.{'name' if key == 'method' else key}": value for key, value in keywords.items()}
    return {**(settings or {}), **named}
