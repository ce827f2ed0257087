"""What may change when a stored run goes on."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from socqmc.errors import InputError
from socqmc.model.method import GRID, PROJECTION
from socqmc.results.result import Result
from socqmc.storage.result_file import resolved

if TYPE_CHECKING:
    from socqmc.model import Problem

RESUMABLE = ("target_error", "steps", "max_seconds", "checkpoint_seconds")


def physical_changes(old: Problem, new: Problem) -> list[str]:
    """The keys that differ, apart from those that only say how long to run."""
    before, after = _flat(old), _flat(new)
    free = {f"method.{key}" for key in RESUMABLE}
    return [key for key in {**before, **after} if key not in free and before.get(key) != after.get(key)]


def continued(old: Problem, settings: dict[str, Any]) -> Problem:
    """The stored problem with new settings, unless they would make it another run."""
    new = old.with_settings(settings)
    if changed := physical_changes(old, new):
        key = next((key for key in settings if key in changed), changed[0])
        allowed = ", ".join(f"method.{key}" for key in RESUMABLE)
        raise InputError(key, f"cannot change in a stored run; only {allowed} can. Start a new run instead.")
    if new.method.target_error != old.method.target_error:
        if old.method.name in GRID:
            raise InputError(
                "method.target_error", "is for Monte Carlo. Start a new run with method.tolerance."
            )
        if new.method.steps is not None and old.method.name != PROJECTION:
            raise InputError(
                "method.target_error", "this run has a fixed length. Raise method.steps instead."
            )
    return new


def has_work_left(result: Result, problem: Problem) -> bool:
    """Asking for less than there is already keeps the better result."""
    if not result.converged:
        return True
    if result.method in GRID:
        return False
    old, new = result.problem.method, problem.method
    if new.steps is not None and result.method != PROJECTION:
        return new.steps > (old.steps or 0)
    if old.steps is None and new.target_error == old.target_error:
        return False
    return new.target_error is None or result.error > new.target_error


def _flat(problem: Problem) -> dict[str, Any]:
    tables = resolved(problem)
    return {f"{name}.{key}": value for name, table in tables.items() for key, value in table.items()}
