"""The energies of one problem by every method, in the order that theory demands."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

from socqmc.display.page import Page, Shown, Table, with_error
from socqmc.display.summary import EXCITED, is_exact, is_excited, with_hertz
from socqmc.model import Problem
from socqmc.model.method import MEAN_FIELD, PROJECTION
from socqmc.model.problem import periodic_matrices
from socqmc.results.result import Result

HAMILTONIANS = ("full", "fixed-phase", "effective", "variational")
_SIGMAS = 4.0
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Ladder(Shown):
    """`results` run from the full Hamiltonian up. `skipped` and `failed` give a reason for each method.

    `other_trial` holds Monte Carlo with the mean-field trial, or with a wave if the problem has that one.
    """

    results: list[Result]
    skipped: dict[str, str]
    failed: dict[str, str]
    other_trial: list[Result] = field(default_factory=list, kw_only=True)

    @property
    def converged(self) -> bool:
        """Whether every run met its stopping rule."""
        return not self.failed and all(result.converged for result in self.results + self.other_trial)

    @property
    def warnings(self) -> list[str]:
        """The reasons to doubt it, as sentences."""
        sources: dict[str, list[str]] = {}
        for result in self.results + self.other_trial:
            for warning in result.warnings:
                sources.setdefault(warning, []).append(self._name(result))
        true = [result for result in self.results if _level(result) == 0]
        return [
            *(f"{', '.join(names)}: {warning}" for warning, names in sources.items()),
            *(f"{name} failed: {reason}" for name, reason in self.failed.items()),
            *dict.fromkeys(
                [*self._contradictions(self.results), *self._contradictions(true + self.other_trial)]
            ),
        ]

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {
            "results": [result.to_dict() for result in self.results],
            "other_trial": [result.to_dict() for result in self.other_trial],
            "skipped": self.skipped,
            "failed": self.failed,
            "converged": self.converged,
            "warnings": self.warnings,
        }

    def _name(self, result: Result) -> str:
        other = any(result is each for each in self.other_trial)
        return f"{result.method} ({result.hamiltonian}{f', {result.problem.trial.kind} trial' * other})"

    def _contradictions(self, results: list[Result]) -> list[str]:
        # A mean field solves no Hamiltonian exactly, and a finite hop width changes the kinetic energy.
        rungs = [r for r in results if r.converged and r.method not in MEAN_FIELD and not _hop_width(r)]
        # A rung that missed its ground state has said so itself.
        rungs = sorted((r for r in rungs if not is_excited(r.details)), key=_level)
        found = []
        for lower, upper in combinations(rungs, 2):
            excess = lower.energy_per_particle - upper.energy_per_particle
            allowed = _SIGMAS * math.hypot(lower.error, upper.error) + _ROUNDING
            if self._may_lie_above(*((lower, upper) if excess > 0 else (upper, lower))):
                continue
            same = _level(lower) == _level(upper)
            if (abs(excess) if same else excess) > allowed:
                rule = "should agree with" if same else "should not lie above"
                found.append(
                    f"{self._name(lower)} {rule} {self._name(upper)}, but they differ by {abs(excess):.2g}, "
                    "more than four standard deviations. Check the settings of both."
                )
        return found

    def _may_lie_above(self, result: Result, other: Result) -> bool:
        """A projection may lack its plateau, and does not see the branches that others search or move to."""
        if result.method != PROJECTION:
            return False
        is_elsewhere = other.method == "ite" or other.details.get("start") or other in self.other_trial
        return not result.details["plateau"] or bool(has_branches(result.problem) and is_elsewhere)

    def _page(self) -> Page:
        other: list[Table | str] = []
        if self.other_trial:
            other = [
                f'With trial.kind = "{self.other_trial[0].problem.trial.kind}" instead:',
                _table(self.other_trial),
            ]
        exact = any(_is_exact_here(r) for r in self.results)
        parts: list[Table | str] = [
            _table(self.results),
            *other,
            "E_full ≤ E_fixed-phase ≤ E_effective ≤ E_variational. The full Hamiltonian gives the true "
            f"energy{', and so does a rung that is marked exact' * exact}. "
            "Each of the others depends on the trial function and gives an upper bound.",
            *(f"Not run, {name}: {reason}" for name, reason in self.skipped.items()),
        ]
        return Page("The ladder of energies, in reduced units", parts, self.warnings)


def has_branches(problem: Problem) -> bool:
    """Whether a conserved momentum can keep a coupled or twisted gas in one of several states."""
    return bool(periodic_matrices(problem)[0][problem.sides < math.inf].any())


def _table(results: list[Result]) -> Table:
    rows = [
        [r.hamiltonian, r.method, with_error(r.energy_per_particle, r.error), f"{r.seconds:.1f}", _remark(r)]
        for r in results
    ]
    table = Table(rows, ["Hamiltonian", "method", "energy per particle", "seconds", ""])
    return with_hertz(table, [result.details for result in results])


def _is_exact_here(result: Result) -> bool:
    """Whether its approximate Hamiltonian is the full one for this problem."""
    return result.hamiltonian != "full" and is_exact(result.details)


def _level(result: Result) -> int:
    return 0 if _is_exact_here(result) else HAMILTONIANS.index(result.hamiltonian)


def _hop_width(result: Result) -> float:
    width = result.problem.method.epsilon
    return width if result.hamiltonian == "effective" and isinstance(width, float) else 0.0


def _remark(result: Result) -> str:
    force = result.details.get("force", "contact")
    # Results of early versions, and of ITE, may lack the key.
    is_neither = result.details.get("upper_bound", None if result.method in MEAN_FIELD else True) is None
    remarks = {
        "mean field": result.method == "gpe",
        "mean field and zero point": result.method == "bogoliubov",
        f"{force} force": force != "contact",
        "exact": _is_exact_here(result) and not is_excited(result.details),
        "upper bound, no plateau": result.details.get("plateau") is False,
        "not a bound": is_neither and math.isfinite(result.energy_per_particle),
        f"ε = {_hop_width(result):g}": _hop_width(result) > 0,
        "NOT CONVERGED": not result.converged,
        EXCITED: is_excited(result.details),
    }
    return ", ".join(remark for remark, applies in remarks.items() if applies)
