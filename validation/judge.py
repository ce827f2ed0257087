"""Run a case, and keep what was found for the report."""

from __future__ import annotations

import time
from dataclasses import dataclass, field

import socqmc
from socqmc import Problem
from validation.case import Case
from validation.engines import Engine, Measurement, seed_for
from validation.references import live, resolve
from validation.tolerance import Reference, Verdict


@dataclass(frozen=True)
class Outcome:
    case: Case
    measurement: Measurement
    verdicts: list[Verdict]
    seconds: float
    is_judged_live: bool = False

    @property
    def against_paper(self) -> Verdict | None:
        """The paper's errors are taken as standard deviations."""
        if (entry := self.case.paper) is None:
            return None
        paper = Reference(entry.value, f"arXiv:1807.08123, Table {entry.table}", sigma=entry.error)
        return Verdict(self.measurement.value, self.measurement.error, self.case.sigma, paper)

    @property
    def objections(self) -> list[Verdict]:
        """A difference from the paper is one, unless the case explains it."""
        unexplained = self.against_paper if self.case.paper and not self.case.paper.why else None
        return [each for each in (*self.verdicts, unexplained) if each and not each.passed]


@dataclass
class Judge:
    """`engine` is on trial. `oracle` computes references, and is socqmc whichever the engine is."""

    engine: Engine
    oracle: Engine
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    _optimised: dict[str, Problem] = field(default_factory=dict)

    @classmethod
    def of(cls, base_seed: int, command: str | None = None, patience: float | None = None) -> Judge:
        oracle = Engine(base_seed, patience=patience)
        return cls(Engine(base_seed, command, patience) if command else oracle, oracle)

    def problem_of(self, case: Case) -> Problem:
        """With the optimised trial function, if the case asks for that."""
        if not case.optimize:
            return case.problem
        if case.name not in self._optimised:
            seed = seed_for(self.engine.base_seed, case.name)
            self._optimised[case.name] = socqmc.optimize(case.problem, seed=seed).problem
        return self._optimised[case.name]

    def try_case(self, case: Case) -> Outcome:
        began = time.perf_counter()
        found = self.engine.measure(self.problem_of(case), case.sigma)
        verdicts = [
            Verdict(found.value, found.error, case.sigma, resolve(case, each, self.oracle), each.table.expect)
            for each in case.sources
        ]
        if projected := live.reference(case, self.problem_of(case), found, self.oracle):
            verdicts.append(Verdict(found.value, found.error, case.sigma, *projected))
        seconds = time.perf_counter() - began
        self.outcomes[case.name] = Outcome(case, found, verdicts, seconds, projected is not None)
        return self.outcomes[case.name]
