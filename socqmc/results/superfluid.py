"""The superfluid fraction along one axis, and the twisted runs behind it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypedDict

from socqmc.display.page import Page, Shown, Table, with_error
from socqmc.results.result import json_safe
from socqmc.results.scan import ScanPoint

if TYPE_CHECKING:
    from socqmc.model import Problem


class Twisted(TypedDict):
    """The energy at a `twist` θ that is added to the problem's own. `momentum` is κ = θ/L."""

    twist: float
    momentum: float
    energy_per_particle: float
    error: float


@dataclass(frozen=True, eq=False, repr=False)
class Superfluid(Shown):
    """The `superfluid_fraction` along an `axis` with its `error`, or None if there is no estimate.

    `branch` says in words whose it is.
    `error_budget` splits the error into noise and fit, and `twists` lists the energies in that fit.
    `fixed_phase_shift` estimates the true fraction less this one, and `fixed_phase_note` explains it.
    """

    problem: Problem
    axis: str
    target_error: float | None
    runs: list[ScanPoint] = field(default_factory=list)
    branch: str | None = None
    superfluid_fraction: float | None = None
    error: float | None = None
    error_budget: dict[str, float] = field(default_factory=dict)
    twists: list[Twisted] = field(default_factory=list)
    fixed_phase_shift: float | None = None
    fixed_phase_note: str | None = None
    converged: bool = False
    warnings: list[str] = field(default_factory=list)
    write_error: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        method = self.problem.method
        seconds = sum(run.result.seconds for run in self.runs if run.result)
        answer = {key: getattr(self, key) for key in ANSWER}
        return json_safe(
            {"method": method.name, "axis": self.axis, **answer, "seed": method.seed, "seconds": seconds}
        )

    def _page(self) -> Page:
        parts: list[Table | str] = [
            Table(
                [
                    ["superfluid fraction", with_error(self.superfluid_fraction, self.error)],
                    ["branch", self.branch or "unknown"],
                ]
            )
        ]
        rows = [
            [
                f"{row['twist']:.4g}",
                f"{row['momentum']:.4g}",
                with_error(row["energy_per_particle"], row["error"]),
            ]
            for row in self.twists
        ]
        if rows:
            parts.append(Table(rows, ["twist", "twist / L", "energy per particle"]))
        title = f"The superfluid fraction along {self.axis}, by {self.problem.method.name}"
        return Page(title, [*parts, self.fixed_phase_note or ""], self.warnings)


ANSWER = (
    "branch",
    "superfluid_fraction",
    "error",
    "error_budget",
    "twists",
    "fixed_phase_shift",
    "fixed_phase_note",
    "converged",
    "warnings",
)


def can_go_on(found: Superfluid) -> bool:
    """Whether it was stopped. A branch that has failed would fail again."""
    last = found.runs[-1].status if found.runs else "waiting"
    is_unfinished = any(run.status in ("waiting", "not converged") for run in found.runs)
    return not found.converged and (is_unfinished or last != "failed")
