"""One problem at many values of its keys."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from socqmc.display.page import Page, Shown, Table, brief, with_error
from socqmc.display.summary import EXCITED, is_excited, with_hertz
from socqmc.results.large_n import Limit, large_n_limits
from socqmc.results.result import Result, json_safe

if TYPE_CHECKING:
    from socqmc.model import Problem


@dataclass(frozen=True)
class ScanPoint:
    """A point that has not started has neither a result nor a failure."""

    settings: dict[str, Any]
    result: Result | None = None
    failure: str | None = None

    @property
    def status(self) -> str:
        if self.failure is not None:
            return "failed"
        if self.result is None:
            return "waiting"
        return "converged" if self.result.converged else "not converged"

    @property
    def estimate(self) -> tuple[float, float]:
        if self.result is None or self.failure is not None:
            return math.nan, math.nan
        return self.result.energy_per_particle, self.result.error

    @property
    def label(self) -> str:
        return ", ".join(f"{key} = {brief(value)}" for key, value in self.settings.items())


@dataclass(frozen=True, eq=False, repr=False)
class Scan(Shown):
    """The points of a scan, in order. In a grid the last key of `over` varies fastest."""

    problem: Problem
    over: dict[str, list[Any]]
    in_step: bool
    optimized: bool
    points: list[ScanPoint]
    write_error: str | None = None

    @property
    def energies(self) -> np.ndarray:
        """The energy per particle at each point, or NaN where there is none."""
        return np.array([point.estimate[0] for point in self.points])

    @property
    def errors(self) -> np.ndarray:
        """The error of each energy, or NaN."""
        return np.array([point.estimate[1] for point in self.points])

    @property
    def limits(self) -> list[Limit]:
        """The limit N → ∞ of each family of points that differ in size and share a density."""
        return large_n_limits([(p.settings, p.result) for p in self.points if p.result and not p.failure])

    @property
    def converged(self) -> bool:
        """Whether every run met its stopping rule."""
        return all(point.status == "converged" for point in self.points)

    @property
    def warnings(self) -> list[str]:
        """The reasons to doubt it, as sentences."""
        sources: dict[str, list[str]] = {}
        for point in self.points:
            for warning in (
                [point.failure] if point.failure else point.result.warnings if point.result else []
            ):
                sources.setdefault(warning, []).append(point.label)
        everywhere = len(self.points)
        return [
            *(
                f"at {'every point' if 1 < len(labels) == everywhere else '; '.join(labels)}: {warning}"
                for warning, labels in sources.items()
            ),
            *(warning for limit in self.limits for warning in limit.warnings),
            *([self.write_error] if self.write_error else []),
        ]

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        blank = {"energy_per_particle": None, "error": None, "converged": False}
        points = [
            (point.result.to_dict() if point.result and not point.failure else blank)
            | {"settings": point.settings, "status": point.status, "failure": point.failure}
            for point in self.points
        ]
        return json_safe(
            {
                "over": self.over,
                "seed": self.problem.method.seed,
                "points": points,
                "limits": [vars(limit) for limit in self.limits],
                "converged": self.converged,
                "warnings": self.warnings,
            }
        )

    def _page(self) -> Page:
        rows = [
            [
                *map(brief, point.settings.values()),
                with_error(*point.estimate) if point.result and not point.failure else "",
                f"{point.result.method} ({point.result.hamiltonian})" if point.result else "",
                point.status + f", {EXCITED}" * bool(point.result and is_excited(point.result.details)),
            ]
            for point in self.points
        ]
        table = Table(rows, [*self.over, "energy per particle", "method", "status"])
        details = [
            point.result.details if point.result and not point.failure else {} for point in self.points
        ]
        parts: list[Table | str] = [with_hertz(table, details)]
        for limit in self.limits:
            where = f" at {ScanPoint(limit.settings).label}" if limit.settings else ""
            parts.append(
                f"N → ∞{where}: {with_error(limit.energy_per_particle, limit.error)}, "
                f"from a straight line in 1/N through N = {brief(limit.particles)}."
            )
        if any(point.result and point.result.details.get("upper_bound") for point in self.points):
            parts.append("A Monte Carlo energy is an upper bound that depends on the trial function.")
        return Page(f"A scan of {len(rows)} points, in reduced units", parts, self.warnings)
