"""`socqmc compare`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from socqmc.api import ranks
from socqmc.api.calculation import calculate
from socqmc.api.job import started
from socqmc.api.problems import prepare
from socqmc.api.signals import Interrupted, immediate_stop
from socqmc.errors import InputError, RunError, UnstableState
from socqmc.model.method import GRID, MEAN_FIELD, PROJECTION, monte_carlo_methods
from socqmc.model.problem import periodic_matrices, phase_matters
from socqmc.refusals import accepts
from socqmc.results.comparison import HAMILTONIANS, Ladder, has_branches

if TYPE_CHECKING:
    from socqmc.api.problems import Source
    from socqmc.model import Problem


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
    with started(threads=threads, progress=progress) as job, immediate_stop():
        base = prepare(problem, settings, method)
        refusals: list[InputError] = []
        ladder.skipped.update(_pointless(base))
        rungs = [(base, *rung) for rung in _rungs_for(base)] + _with_other_trial(base)
        for posed, hamiltonian, name in rungs:
            if posed is base and name in ladder.skipped:
                continue
            label = f"{name} ({hamiltonian}{'' if posed is base else f', {posed.trial.kind} trial'})"
            results = ladder.results if posed is base else ladder.other_trial
            job.display.begin(label)
            try:
                with ranks.together():
                    rung = _rung(posed, hamiltonian, name)
                    results.append(calculate(rung, job, lambda _: None, is_brief=True))
            except InputError as refusal:
                refusals += [refusal] * (posed is base)
                # A solver that refuses its first Hamiltonian refuses the problem.
                has_run = any(result.method == name for result in ladder.results)
                ladder.skipped[label if has_run or posed is not base else name] = str(refusal)
            except UnstableState as reason:
                ladder.skipped[label] = str(reason)
            except RunError as error:
                # Without a mean field the projection has no start, and the GPE's rung says why.
                (ladder.skipped if name == PROJECTION else ladder.failed)[label] = str(error)
            except KeyboardInterrupt as stop:
                results.extend([stop.result] if isinstance(stop, Interrupted) else [])
                ladder.failed[label] = "stopped by a signal, and the methods after it were not run."
                raise Interrupted(ladder) from None
        if not ladder.results and not ladder.failed:
            raise refusals[-1]
    return ladder


def _pointless(problem: Problem) -> dict[str, str]:
    """The mean field would run here, but add nothing."""
    ideal = problem.interaction.kind == "none"
    alone = problem.system.particles == 1 and problem.interaction.kind != "contact"
    if alone or (ideal and problem.system.particles == 2):
        return dict.fromkeys(MEAN_FIELD, "no force acts, so it would repeat ITE.")
    return {"bogoliubov": "no force acts, so it would repeat the GPE."} if ideal else {}


def _rungs_for(problem: Problem) -> list[tuple[str, str]]:
    """Without a coupling or a twist the three Hamiltonians are one, so each grid solver runs once."""
    from socqmc.engines import engine_named

    on_grids = HAMILTONIANS[: HAMILTONIANS.index("variational") if phase_matters(problem) else 1]
    rungs = [(hamiltonian, name) for hamiltonian in on_grids for name in GRID]
    if problem.system.particles > 2 and problem.interaction.kind != "none":
        rungs.append(("full", PROJECTION))
    rungs += [(engine_named(name).hamiltonian, name) for name in monte_carlo_methods()]
    return sorted(rungs, key=lambda rung: HAMILTONIANS.index(rung[0]))


def _with_other_trial(problem: Problem) -> list[tuple[Problem, str, str]]:
    """Monte Carlo with the mean field in place of a wave, or the reverse, wherever the phase matters."""
    if not periodic_matrices(problem)[0].any() or problem.interaction.kind == "contact":
        return []
    if problem.trial.kind == "mean-field":
        kind = "stripe" if problem.trial.start == "stripe" else "plane-wave"
        settings: dict[str, Any] = {"trial.kind": kind}
    else:
        settings = {"trial.kind": "mean-field", "method.epsilon": None}
    try:
        other = problem.with_settings(settings)
    except InputError:
        # This box holds no such stripe.
        return []
    rungs = [rung for rung in _rungs_for(other) if rung[1] in monte_carlo_methods()]
    return [(other, *rung) for rung in rungs if accepts(_rung(other, *rung))]


def _rung(problem: Problem, hamiltonian: str, name: str) -> Problem:
    settings: dict[str, Any] = {"method.name": name}
    settings |= {"method.hamiltonian": hamiltonian} if name in (*GRID, PROJECTION) else {}
    if name == PROJECTION:
        # The number of walkers is that of a DMC population, and the bounds belong to the trial's branch.
        settings["method.walkers"] = None
        if has_branches(problem) and problem.method.start is None:
            settings["method.start"] = "trial"
    uses_force = name in MEAN_FIELD or problem.trial.kind == "mean-field"
    return problem.with_settings(settings | ({} if uses_force else {"method.force": None}))
