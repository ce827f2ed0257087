"""What one pytest session shares: its options, its judge, and what every check found."""

from __future__ import annotations

import os
import shlex
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import pytest

from validation.case import Case
from validation.case_files import load_cases
from validation.curves import Figure
from validation.derived_cases import random_cases
from validation.judge import Judge
from validation.tolerance import Verdict


@dataclass
class Check:
    """One test, as the report lists it."""

    name: str
    status: str = "failed"
    message: str = ""
    verdicts: list[Verdict] = field(default_factory=list)


class Session:
    def __init__(self, config: pytest.Config) -> None:
        self.seed: int = config.getoption("seed")
        self.full: bool = config.getoption("full")
        self.command: str | None = config.getoption("engine")
        self.own_cases: list[Path] = config.getoption("cases")
        self.judge = Judge.of(self.seed, self.command, config.getoption("patience"))
        self.checks: dict[str, Check] = {}
        self.figures: list[Figure] = []
        self.began = time.perf_counter()
        self._root = config.rootpath
        self._cases: list[Case] | None = None

    @property
    def cases(self) -> list[Case]:
        """Those of the chosen tier. Only socqmc can be asked to optimise."""
        if self._cases is None:
            cases = load_cases(self.own_cases) if self.own_cases else load_cases() + random_cases(self.seed)
            self._cases = [
                case
                for case in cases
                if (self.full or case.tier == "quick") and not (self.command and case.optimize)
            ]
        return self._cases

    def check(self, node: str) -> Check:
        return self.checks.setdefault(node, Check(node.rpartition("::")[2]))

    def require(self, node: str, verdicts: Iterable[Verdict], seed: int | None = None) -> None:
        """Record the verdicts, and fail the test unless all have passed."""
        verdicts = list(verdicts)
        self.check(node).verdicts += verdicts
        if failed := [str(each) for each in verdicts if not each.passed]:
            own = "" if seed is None else f"{seed}, from "
            pytest.fail("\n\n".join(failed) + f"\nseed        {own}base seed {self.seed}", pytrace=False)

    def command_for(self, node: str) -> str:
        """What repeats one test, from the folder in which this session began."""
        file, _, test = node.partition("::")
        words = ["pytest", f"{os.path.relpath(self._root / file)}::{test}", f"--seed={self.seed}"]
        words += ["--full"] * self.full + [f"--cases={path}" for path in self.own_cases]
        return shlex.join(words + ([f"--engine={self.command}"] if self.command else []))
