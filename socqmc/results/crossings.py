"""Where two branches have the same energy, by each method and at each point of a boundary."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypedDict

from socqmc.display.page import Page, Shown, Table, brief, with_error
from socqmc.results.result import json_safe
from socqmc.results.scan import ScanPoint
from socqmc.results.warnings import kind_of

if TYPE_CHECKING:
    from socqmc.model import Problem

Status = Literal["found", "imprecise", "no crossing", "failed", "unfinished"]


class Difference(TypedDict):
    """The first branch's energy per particle less the second's. Both numbers are None if one has none."""

    at: float
    difference: float | None
    error: float | None


@dataclass(frozen=True)
class Crossing:
    """The search of one method at one point of `over`. See docs/crossing.md for the fields."""

    method: str
    settings: dict[str, Any]
    value: float | None = None
    error: float | None = None
    status: Status = "unfinished"
    reason: str | None = None
    extrapolated: bool = False
    slope: float | None = None
    bound_gap_shift: float | None = None
    differences: list[Difference] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def label(self) -> str:
        return ", ".join(filter(None, [self.method, ScanPoint(self.settings).label]))


@dataclass(frozen=True, eq=False, repr=False)
class Crossings(Shown):
    """The `crossings` of two branches, for each method and each point of `over`, and the `runs` behind them.

    `between` and `along` each hold a key and its two values. `target_error` is the one asked of a crossing.
    """

    problem: Problem
    between: dict[str, list[Any]]
    along: dict[str, list[float]]
    over: dict[str, list[Any]]
    target_error: float
    crossings: list[Crossing]
    runs: list[ScanPoint]
    write_error: str | None = None

    @property
    def converged(self) -> bool:
        """Whether every crossing was found, to the target error."""
        return all(each.status == "found" for each in self.crossings)

    @property
    def warnings(self) -> list[str]:
        """The reasons to doubt it, as sentences."""
        kinds: dict[str, list[tuple[Crossing, str]]] = {}
        for each in self.crossings:
            if each.reason:
                kinds.setdefault(each.reason, []).append((each, each.reason))
            for warning in each.warnings:
                kinds.setdefault(kind_of(warning), []).append((each, warning))
        sentences = []
        for found in kinds.values():
            searches, texts = zip(*found, strict=True)
            whose = f" (These numbers are from {searches[0].label}.)" * (len(set(texts)) > 1)
            sentences.append(f"{self._named(searches)}: {texts[0]}{whose}")
        return sentences + ([self.write_error] if self.write_error else [])

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return json_safe(
            {
                "between": self.between,
                "along": self.along,
                "over": self.over,
                "target_error": self.target_error,
                "seed": self.problem.method.seed,
                "crossings": [asdict(each) for each in self.crossings],
                "converged": self.converged,
                "seconds": sum(run.result.seconds for run in self.runs if run.result),
                "warnings": self.warnings,
            }
        )

    def _named(self, searches: tuple[Crossing, ...]) -> str:
        """A method stands for all its points."""
        spared = {each.method for each in self.crossings if each not in searches}
        return "; ".join(dict.fromkeys(s.label if s.method in spared else s.method for s in searches))

    def _page(self) -> Page:
        ((key, branches),), (along,) = self.between.items(), self.along
        first, second = map(brief, branches)
        has_shifts = any(each.bound_gap_shift for each in self.crossings)
        rows = [
            [
                each.method,
                *map(brief, each.settings.values()),
                "" if each.value is None else with_error(each.value, each.error),
                "" if each.slope is None else first if each.slope > 0 else second,
                *[f"{each.bound_gap_shift:+.2g}" if each.bound_gap_shift else ""] * has_shifts,
                each.status + ", extrapolated" * each.extrapolated,
            ]
            for each in self.crossings
        ]
        header = ["method", *self.over, along, "lower before it", *["bound gap shift"] * has_shifts, "status"]
        parts: list[Table | str] = [Table(rows, header)]
        if has_shifts:
            parts.append(
                "These energies are upper bounds, and the error does not cover that. To estimate where the "
                "true energies cross, add the bound gap shift."
            )
        return Page(f"Where {key} = {first} and {second} have the same energy", parts, self.warnings)


def is_unfinished(found: Crossings) -> bool:
    return any(each.status == "unfinished" for each in found.crossings)
