"""`socqmc compare`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from socqmc.api import ranks
from socqmc.api.calculation import calculate
from socqmc.api.job import started
from socqmc.api.problems import prepare
from socqmc.api.signals import Interrupted, immediate_stop
from socqmc.errors import InputError, RunError
from socqmc.ladder import Ladder
from socqmc.model.method import GRID

if TYPE_CHECKING:
    from socqmc.api.problems import Source
    from socqmc.model import Problem

_RUNGS = (
    ("full", "ite"),
    ("full", "gpe"),
    ("fixed-phase", "ite"),
    ("fixed-phase", "gpe"),
    ("fixed-phase", "sidmc"),
    ("effective", "ite"),
    ("effective", "gpe"),
    ("effective", "dtdmc"),
    ("variational", "vmc"),
)


def compare(
    problem: Source,
    *,
    settings: Mapping[str, Any] | None = None,
    threads: int | None = None,
    progress: bool = False,
    **method: Any,
) -> Ladder:
    """Solve a problem by every method that applies. The arguments are those of `run`."""
    ladder = Ladder([], {}, {})
    with started(None, overwrite=False, threads=threads, progress=progress) as job, immediate_stop():
        base = prepare(problem, settings, method)
        refusals: list[InputError] = []
        for hamiltonian, name in _rungs_for(base):
            label = f"{name} ({hamiltonian})"
            job.display.begin(label)
            try:
                with ranks.together():
                    ladder.results.append(calculate(_rung(base, hamiltonian, name), job, lambda _: None))
            except InputError as refusal:
                refusals.append(refusal)
                if str(refusal) not in (ladder.skipped.get(name), *_reasons_of(name, ladder)):
                    ladder.skipped[label if name in GRID else name] = str(refusal)
            except RunError as error:
                ladder.failed[label] = str(error)
            except KeyboardInterrupt as stop:
                ladder.results.extend([stop.result] if isinstance(stop, Interrupted) else [])
                ladder.failed[label] = "stopped by a signal, and the methods after it were not run."
                raise Interrupted(ladder) from None
        if not ladder.results and not ladder.failed:
            raise refusals[-1]
    return ladder


def _reasons_of(name: str, ladder: Ladder) -> list[str]:
    return [reason for label, reason in ladder.skipped.items() if label.startswith(name)]


def _rungs_for(problem: Problem) -> list[tuple[str, str]]:
    """Without a coupling the three Hamiltonians are one, so each grid solver runs once."""
    coupled = problem.coupling.kind != "none"
    return [(h, name) for h, name in _RUNGS if coupled or h == "full" or name not in GRID]


def _rung(problem: Problem, hamiltonian: str, name: str) -> Problem:
    return problem.with_settings(
        {"method.name": name} | ({"method.hamiltonian": hamiltonian} if name in GRID else {})
    )
