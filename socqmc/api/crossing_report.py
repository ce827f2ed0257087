"""What the runs of one search say: as samples of the energy difference, and as an answer in words."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from socqmc.api.branches import is_about_a_lower_state, winding
from socqmc.display.page import brief, with_error
from socqmc.model.method import GRID
from socqmc.results.crossings import Crossing, Crossings, Difference, Status
from socqmc.results.gap import UNSTABLE
from socqmc.results.result import Result
from socqmc.results.scan import ScanPoint
from socqmc.results.warnings import one_of_each_kind
from socqmc.statistics.root_search import Advice, Sample, Shape, pooled

# Two descents into one state agree to about this share of its energy, whatever their grids' errors.
_ROUNDING = 1e-10
# A run with less weight than this in the crossing cannot spoil it.
_SLIGHT = 0.05
_POOR_FIT = 1e-3
# The bound gaps of the crossing are taken from runs within this share of the range.
_NEAR = 0.25


def is_over(run: ScanPoint) -> bool:
    return run.status in ("converged", "failed")


@dataclass(frozen=True)
class Pair:
    """The finished runs of both branches at one place."""

    place: float
    runs: tuple[ScanPoint, ScanPoint]

    @property
    def results(self) -> list[Result]:
        return [run.result for run in self.runs if run.result and not run.failure]

    @property
    def sample(self) -> Sample:
        if len(self.results) < 2:
            return Sample(self.place, math.nan, math.nan, tuple(run.failure is None for run in self.runs))
        first, second = self.results
        rounding = _ROUNDING * (abs(first.energy_per_particle) or 1.0)
        return Sample(
            self.place,
            first.energy_per_particle - second.energy_per_particle,
            math.hypot(first.error, second.error, rounding),
            (winding(first.problem), winding(second.problem)),
        )


class Report:
    def __init__(self, planned: Crossings, pairs: list[Pair], advice: Advice) -> None:
        self._target, self._pairs, self._advice = planned.target_error, pairs, advice
        if advice.is_extrapolated:
            self._advice = replace(advice, error=math.hypot(advice.error, _slide(pairs, advice.place)))
        ((self._key, self._range),), ((between, branches),) = planned.along.items(), planned.between.items()
        self._names = [f"{between} = {brief(branch)}" for branch in branches]
        self._samples = [pair.sample for pair in pairs]

    def of(self, search: Crossing) -> Crossing:
        advice, fit = self._advice, self._advice.fit
        found = Crossing(search.method, search.settings, differences=list(map(_difference, self._samples)))
        if advice.probe is None:
            found = replace(found, warnings=self._own_warnings() + self._warnings_of_runs())
        if advice.shape is not Shape.ROOT or fit is None:
            if advice.probe is not None:
                return found
            status: Status = "failed" if advice.shape is Shape.MISSING else "no crossing"
            return replace(found, status=status, reason=self._why_none())
        found = replace(found, value=advice.place, error=advice.error, slope=fit.slope)
        found = replace(found, extrapolated=advice.is_extrapolated, bound_gap_shift=self._shift(fit.slope))
        if advice.probe is not None:
            return found
        if advice.error <= self._target and not advice.is_cut_short:
            return replace(found, status="found")
        return replace(found, status="imprecise", reason=self._why_imprecise())

    def _shift(self, slope: float) -> float | None:
        """Taking each gap off its energy moves the zero of the difference. The nearest runs give the gaps."""
        root, reach = self._advice.place, _NEAR * (self._range[1] - self._range[0])
        for pair in sorted(self._pairs, key=lambda pair: abs(pair.place - root)):
            gaps = [gap for result in pair.results if (gap := _own_gap(result)) is not None]
            if len(gaps) == 2 and abs(pair.place - root) < reach:
                return (gaps[0] - gaps[1]) / slope
        return None

    def _why_imprecise(self) -> str:
        missed = f"The error of {self._advice.error:.2g} does not meet the target of {self._target:.2g}"
        if self._advice.is_cut_short:
            return f"The search gave up after {len(self._pairs)} pairs of runs. Remove any method.steps."
        if self._advice.is_extrapolated:
            return f"{missed}, because both branches exist only at a distance from the crossing."
        return f"{missed}, and more runs would not lower it. For a grid solver, lower method.tolerance."

    def _why_none(self) -> str:
        advice, (low, high) = self._advice, self._range
        if advice.shape is Shape.MISSING:
            return f"At no {self._key} that was tried do both branches have an energy. {self._failures()}"
        if advice.shape is Shape.JUMP:
            windings = len({each.piece for each in self._samples if each.exists}) > 1
            return (
                f"The branches change order at {self._key} = {with_error(advice.place, advice.error)}, but "
                "by a jump in the energy, which is no crossing."
                + " The trial's winding changes: fix it with trial.winding or trial.periods."
                * windings
            )
        existing = [each for each in pooled(self._samples) if each.exists]
        parts = [f"No crossing was found between {self._key} = {low:g} and {high:g}."]
        for sign, name in zip((-1, 1), self._names, strict=True):
            if places := [each.place for each in existing if each.sign == sign]:
                parts.append(f"{name} is lower {self._where(places)}.")
        if level := [each for each in existing if not each.sign]:
            bound = max(abs(each.value) + 2 * each.error for each in level)
            doubt = ", so there the two may be one state, or mirror images" * (len(level) > 1)
            parts.append(f"The energies agree to {bound:.1g} {self._where([s.place for s in level])}{doubt}.")
            if self._pairs[0].runs[0].settings["method.name"] not in GRID:
                parts.append("To look closer, give a smaller method.target_error.")
        failures = self._failures()
        return " ".join([*parts, failures or "Try a wider range."])

    def _failures(self) -> str:
        """For each branch, where it has no energy, and the cause nearest to where both have one."""
        existing = [each.place for each in self._samples if each.exists] or [sum(self._range) / 2]
        sentences = []
        for branch, name in enumerate(self._names):
            if failed := [pair for pair in self._pairs if pair.runs[branch].failure]:
                nearest = min(failed, key=lambda pair: min(abs(pair.place - place) for place in existing))
                where = self._where([pair.place for pair in failed])
                sentences.append(f"{name} has no energy {where}: {nearest.runs[branch].failure}")
        return " ".join(sentences)

    def _where(self, places: list[float]) -> str:
        if min(places) == max(places):
            return f"at {places[0]:.5g}"
        return f"at {len(set(places))} values from {min(places):.5g} to {max(places):.5g}"

    def _own_warnings(self) -> list[str]:
        advice, warnings = self._advice, []
        if advice.is_extrapolated:
            warnings.append(
                f"The crossing is extrapolated from where both branches exist, and its error covers that. "
                f"{self._failures()}"
            )
        if advice.sign_changes > 1:
            warnings.append(
                f"The branches change order {advice.sign_changes} times in the range, and this is only one "
                "of them. Narrow the range to choose."
            )
        if advice.fit and advice.fit.probability < _POOR_FIT:
            warnings.append(
                "The energy differences scatter more than their errors allow, so the crossing's error has "
                "been enlarged. Look at the figure."
            )
        return warnings

    def _warnings_of_runs(self) -> list[str]:
        """One of each kind, from the run that weighs most."""
        shares = self._advice.shares or dict.fromkeys(range(len(self._pairs)), 1.0)
        return one_of_each_kind(
            warning
            for index in sorted(shares, key=lambda index: -abs(shares[index]))
            if abs(shares[index]) > _SLIGHT and self._samples[index].exists
            for warning in _unexpected_warnings(self._pairs[index])
        )


def _slide(pairs: list[Pair], root: float) -> float:
    """If a branch has slid away near the root, the two may merge anywhere past the last place with both."""
    lost = min((pair for pair in pairs if not pair.sample.exists), key=lambda pair: abs(pair.place - root))
    has_slid = any(run.failure and run.result and run.result.converged for run in lost.runs)
    return min(abs(pair.place - root) for pair in pairs if pair.sample.exists) if has_slid else 0.0


def _own_gap(result: Result) -> float | None:
    """The gap of a branch that is unstable is measured from another branch, and is of no use here."""
    gap = result.details.get("bound_gap")
    return None if gap is None or UNSTABLE in (result.details.get("bound_gap_note") or "") else float(gap)


def _unexpected_warnings(pair: Pair) -> list[str]:
    """A state below one branch is taken for the other, unless that lies higher or has one below it too."""
    excited = [[w for w in each.warnings if is_about_a_lower_state(w)] for each in pair.results]
    return [
        warning
        for result, own, lower_at in zip(pair.results, excited, (-1, 1), strict=True)
        for warning in result.warnings
        if warning not in own or all(excited) or pair.sample.sign == lower_at
    ]


def _difference(sample: Sample) -> Difference:
    value, error = (sample.value, sample.error) if sample.exists else (None, None)
    return {"at": sample.place, "difference": value, "error": error}
