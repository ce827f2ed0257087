"""E_full ≤ E_fixed-phase ≤ E_effective ≤ E_variational, for the problem and trial function of every case."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from socqmc import Problem, grid
from socqmc.model.method import monte_carlo_methods
from socqmc.refusals import accepts
from validation.case import Case
from validation.engines import Engine, Unsupported
from validation.judge import Judge
from validation.tolerance import Reference, Verdict

# A rung that no case has run needs less precision than a case does.
_COARSER = 3.0
_MOST_AXES = 3


@dataclass(frozen=True)
class LadderCase:
    """One ladder serves all the cases that differ only in [method]. `case` is the first of them.

    `runs` holds the cases, of any ladder, whose own runs can serve as rungs.
    """

    case: Case
    sigma: float
    runs: dict[Problem, Case]

    @property
    def name(self) -> str:
        return self.case.name


def ladders_of(cases: Iterable[Case]) -> list[LadderCase]:
    groups: dict[tuple[Problem, bool], list[Case]] = {}
    runs: dict[Problem, Case] = {}
    for case in cases:
        if case.method in monte_carlo_methods():
            groups.setdefault((_for_method(case.problem, "vmc"), case.optimize), []).append(case)
            if _is_a_rung(case) and not case.optimize:
                runs.setdefault(_for_method(case.problem, case.method), case)
    return [LadderCase(group[0], max(case.sigma for case in group), runs) for group in groups.values()]


def climb(ladder: LadderCase, judge: Judge) -> list[Verdict]:
    """Every rung against each one below it."""
    problem = judge.problem_of(ladder.case)
    rungs = [(floor, floor.error) for floor in _floor(problem, ladder.sigma, judge.oracle)]
    # Without a coupling the two DMC methods are one.
    for method in ("sidmc", "dtdmc", "vmc") if problem.coupling.kind != "none" else ("dtdmc", "vmc"):
        if accepts(rung := _for_method(problem, method)):
            own = ladder.case.method == method and _is_a_rung(ladder.case)
            known = ladder.case if own else ladder.runs.get(rung)
            rung, sigma = (judge.problem_of(known), known.sigma) if known else (rung, _COARSER * ladder.sigma)
            with contextlib.suppress(Unsupported):
                found = judge.engine.measure(rung, sigma)
                rungs.append((Reference(found.value, f"{method} with seed {found.seed}", sigma), found.error))
    return [
        Verdict(upper.value, error, upper.sigma, _as_bound(lower, upper), "at-least")
        for (lower, _), (upper, error) in combinations(rungs, 2)
    ]


def _is_a_rung(case: Case) -> bool:
    """The order is certain only at ε = 0, and with release."""
    settings = case.problem.method
    return settings.epsilon == 0 if case.method == "dtdmc" else settings.release != 0


def _for_method(problem: Problem, method: str) -> Problem:
    """With default settings. The fixed-phase energy depends only on phases, so poor magnitudes can go."""
    tables = problem.to_dict() | {"method": {"name": method}}
    return Problem.from_dict(tables, {"trial.magnitudes": None} if method == "sidmc" else {})


def _as_bound(lower: Reference, upper: Reference) -> Reference:
    return Reference(lower.value, f"{lower.source}, below {upper.source}", lower.sigma, lower.error)


def _floor(problem: Problem, tolerance: float, oracle: Engine) -> list[Reference]:
    """The full energy if ITE finds it quickly. Otherwise one particle's, if the force only adds to it."""
    system, source = problem.system, "the full energy"
    settings = {"method.tolerance": tolerance}
    is_large_pair = system.particles == 2 and 2 * system.dimensions > _MOST_AXES
    if is_large_pair or not grid.applies(_for_method(problem, "ite").with_settings(settings), "ite"):
        if any(each(np.linspace(0, each.reach, 1000)).min() < 0 for each in problem.potentials or ()):
            return []
        alone = {"particles": 1, "dimensions": system.dimensions, "box": problem.sides.tolist()}
        alone["twist"] = system.twist
        tables = {"system": alone | {"trap": problem.trap.tolist()}, "coupling": problem.coupling.to_dict()}
        problem, source = Problem.from_dict(tables), "the full energy of one particle"
    found = oracle.measure(_for_method(problem, "ite").with_settings(settings))
    return [Reference(found.value, source, error=found.error)]
