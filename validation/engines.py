"""The programs under judgement: socqmc itself, or a command that follows the protocol."""

from __future__ import annotations

import hashlib
import json
import math
import shlex
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import socqmc
from socqmc import Problem
from validation.case import is_stochastic

_FILE = "{file}"


class EngineError(RuntimeError):
    """A program gave no energy that can be judged."""


class Unsupported(Exception):
    """An outside program says that it does not do this kind of problem."""


@dataclass(frozen=True)
class Measurement:
    value: float
    error: float
    seed: int | None = None
    output: dict[str, Any] = field(default_factory=dict)


def seed_for(base_seed: int, label: str) -> int:
    """Each run has a stream of its own, whichever other checks are selected."""
    return int.from_bytes(hashlib.sha256(f"{base_seed} {label}".encode()).digest()[:4]) >> 1


class Engine:
    """Runs each problem once, and remembers the answer. Without a command it is socqmc."""

    def __init__(self, base_seed: int, command: str | None = None, patience: float | None = None) -> None:
        self.base_seed, self.command, self.patience = base_seed, command, patience
        self._answers: dict[str, Measurement] = {}

    def posed(self, problem: Problem, sigma: float) -> Problem:
        """The problem as the program receives it."""
        if not is_stochastic(problem.method.name):
            return problem
        problem = problem.with_settings({"method.target_error": sigma, "method.seed": None})
        return problem.with_settings({"method.seed": seed_for(self.base_seed, _identity(problem))})

    def measure(self, problem: Problem, sigma: float = math.nan) -> Measurement:
        problem = self.posed(problem, sigma)
        if (key := _identity(problem)) not in self._answers:
            if self.command is None:
                output = socqmc.run(problem, max_seconds=self.patience, bound_gap=False).to_dict()
            else:
                output = _ask(self.command, problem, self.patience)
            self._answers[key] = _measurement(output, problem.method.seed)
        return self._answers[key]


def _identity(problem: Problem) -> str:
    return json.dumps(problem.to_dict(), sort_keys=True)


def _ask(command: str, problem: Problem, patience: float | None) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "problem.toml"
        file.write_text(problem.to_toml(), encoding="utf-8")
        try:
            words = shlex.split(command if _FILE in command else f"{command} {_FILE}")
            words = [word.replace(_FILE, str(file)) for word in words]
            done = subprocess.run(
                words, stdin=subprocess.DEVNULL, capture_output=True, errors="replace", timeout=patience
            )
        except (OSError, ValueError, subprocess.TimeoutExpired) as error:
            raise EngineError(f"The engine {command!r} could not be run to its end: {error}") from None
    if done.returncode:
        raise EngineError(f"The engine exited with status {done.returncode}: {done.stderr[-2000:]}")
    try:
        return json.loads(done.stdout)
    except ValueError:
        raise EngineError(f"The engine must print one JSON object, not {done.stdout[:300]!r}.") from None


def _measurement(output: Any, seed: int | None) -> Measurement:
    if not isinstance(output, dict):
        raise EngineError(f"The engine must print one JSON object, not {output!r:.300}.")
    if output.get("unsupported"):
        raise Unsupported(str(output["unsupported"]))
    value, error = output.get("energy_per_particle"), output.get("error")
    if not output.get("converged", True):
        raise EngineError(f"The run did not converge: {value} ± {error}. {output.get('warnings', '')}")
    for key, number in (("energy_per_particle", value), ("error", error)):
        if isinstance(number, bool) or not isinstance(number, int | float) or not math.isfinite(number):
            raise EngineError(f"The engine's {key} must be a finite number, not {number!r:.100}.")
    return Measurement(output["energy_per_particle"], output["error"], seed, output)
