"""Where to sample a costly, noisy function next, to find where it passes through zero.

The function may be missing in places, may jump, and may sink to zero and stay there. The advice depends on
the samples alone, so a search that is stopped goes on as it would have.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import groupby, pairwise

import numpy as np

from socqmc.statistics.root_fit import RootFit, fit_root

MOST_SAMPLES = 60
# A sample has a sign only beyond so many of its errors.
_DEVIATIONS = 4.0
# One sample lowers the error by at most this factor, so that the costly ones lie where they count.
_STRIDE = 3.0
# A sample aims this far below the goal, since one more would cost a whole run.
_MARGIN = 0.9
# Samples without noise converge so fast that this much more precision costs about one.
_EXACT_GAIN = 100.0
# Where no sample has a sign, their noise is lowered by this factor before the search gives up.
_CLOSER_LOOK = 9.0
# The flanks of a zero lie so many of the wanted errors away.
_FLANK = 6.0
# So many errors are clear of zero, even where the slope is far less than on average.
_CLEAR = 200.0
# A step is a jump if it is this much steeper than its neighbours.
_STEEP = 3.0
# A function that ends may only be touching zero, if it keeps less than this share of its slope.
_FLAT = 0.5


@dataclass(frozen=True)
class Sample:
    """`value` is NaN where the function is missing. It is smooth only among samples of one `piece`."""

    place: float
    value: float
    error: float
    piece: Hashable = None

    @property
    def exists(self) -> bool:
        return math.isfinite(self.value)

    @property
    def sign(self) -> int:
        return int(np.sign(self.value)) if abs(self.value) > _DEVIATIONS * self.error else 0


@dataclass(frozen=True)
class Goal:
    """The zero between `low` and `high`, to within `error`. If it `is_exact`, no sample can be improved."""

    low: float
    high: float
    error: float
    is_exact: bool = False
    guess: float | None = None


@dataclass(frozen=True)
class Probe:
    """The sample to take next. Without an `error` it is as rough as samples come."""

    place: float
    error: float | None = None


class Shape(Enum):
    ROOT = auto()
    JUMP = auto()  # the sign changes without a zero
    LEVEL = auto()  # no sign change, and some samples have no sign
    APART = auto()  # one sign wherever it exists
    MISSING = auto()  # it exists nowhere


@dataclass(frozen=True)
class Advice:
    """What the samples show so far, and the `probe` to take, unless the search is over.

    `place` and `error` are those of a root or a jump. A root that `is_extrapolated` lacks a sign on one side,
    or lies among missing samples. `shares` are the weights in it, by the index of the sample.
    """

    shape: Shape
    probe: Probe | None = None
    place: float = math.nan
    error: float = math.nan
    fit: RootFit | None = None
    shares: dict[int, float] | None = None
    is_extrapolated: bool = False
    sign_changes: int = 0
    is_cut_short: bool = False


def advise(samples: Sequence[Sample], goal: Goal) -> Advice:
    advice = _Search(samples, goal).advice()
    if advice.probe and len(samples) >= MOST_SAMPLES:
        return replace(advice, probe=None, is_cut_short=True)
    return advice


def pooled(samples: Sequence[Sample]) -> list[Sample]:
    """One sample for each place, in rising order."""
    found = []
    for place, group in groupby(sorted(samples, key=lambda each: each.place), lambda each: each.place):
        repeats = list(group)
        if len(existing := [each for each in repeats if each.exists]) < 2:
            found.append((existing or repeats)[0])
            continue
        weights = np.array([each.error for each in existing]) ** -2.0
        mean = np.average([each.value for each in existing], weights=weights)
        found.append(Sample(place, float(mean), float(weights.sum() ** -0.5), existing[0].piece))
    return found


class _Search:
    def __init__(self, samples: Sequence[Sample], goal: Goal) -> None:
        self.samples, self.goal, self.width = samples, goal, goal.high - goal.low
        self.tried = pooled(samples)
        self.existing = [each for each in self.tried if each.exists]
        self.signed = [each for each in self.existing if each.sign]
        self.aim = goal.error / _EXACT_GAIN if goal.is_exact else goal.error
        # Edges and jumps are located to this.
        self.resolution = min(goal.error, self.width / (500 if goal.is_exact else 40))

    def advice(self) -> Advice:
        if len(self.tried) < 2:
            return Advice(Shape.MISSING, Probe(self._opening()))
        changes = [(one, other) for one, other in pairwise(self.signed) if one.sign != other.sign]
        changes = [pair for pair in changes if not self._rests_between(*pair)]
        centre = self.goal.low if self.goal.guess is None else self.goal.guess
        jump = None
        for one, other in sorted(changes, key=lambda pair: abs(pair[0].place + pair[1].place - 2 * centre)):
            if (step := self._step(one, other)) is None:
                return replace(self._bracketed(one, other), sign_changes=len(changes))
            left, right = step[0].place, step[1].place
            found = Advice(Shape.JUMP, self._bisection(left, right), (left + right) / 2, (right - left) / 2)
            if found.probe:
                return found
            jump = jump or found
        shape = Shape.LEVEL if len(self.signed) < len(self.existing) else Shape.APART
        return self._unbracketed(jump or Advice(shape if self.existing else Shape.MISSING))

    def _opening(self) -> float:
        low, high, guess = self.goal.low, self.goal.high, self.goal.guess
        if guess is not None:
            low, high = max(low, guess - self.width / 8), min(high, guess + self.width / 8)
        return high if self.tried and self.tried[0].place != high else low

    def _step(self, one: Sample, other: Sample) -> tuple[Sample, Sample] | None:
        """The neighbours between these two at which the function seems to jump."""
        first, last = self.existing.index(one), self.existing.index(other)
        for left, right in pairwise(self.existing[first : last + 1]):
            if left.piece != right.piece:
                return left, right
        pairs = pairwise(self.existing[max(first - 1, 0) : last + 2])
        beside = [(a, b) for a, b in pairs if (a, b) != (one, other) and a.piece == b.piece]
        if last > first + 1 or not beside:
            return None
        steepest = max((abs(b.value - a.value) + a.error + b.error) / (b.place - a.place) for a, b in beside)
        is_steep = abs(other.value - one.value) > _STEEP * steepest * (other.place - one.place)
        return (one, other) if is_steep else None

    def _bracketed(self, one: Sample, other: Sample) -> Advice:
        near = one.place + (other.place - one.place) * one.value / (one.value - other.value)
        advice = self._narrowed(one, near)
        if advice and one.place <= advice.place <= other.place:
            return replace(advice, probe=advice.probe or self._exact_flank(one, other, advice.place))
        # No smooth curve fits yet.
        noise = None if self.goal.is_exact else abs(other.value - one.value) / (4 * _DEVIATIONS)
        probe = self._bisection(one.place, other.place)
        half = (other.place - one.place) / 2
        if probe is None:
            return Advice(Shape.JUMP, None, one.place + half, half)
        return Advice(Shape.ROOT, replace(probe, error=noise), one.place + half, half)

    def _zero_width(self, one: Sample, other: Sample) -> float:
        """Over this distance a function that crosses between these samples must rise far above its error."""
        errors = [each.error for each in self.existing if one.place <= each.place <= other.place]
        slope = abs(other.value - one.value) / (other.place - one.place)
        return max(_FLANK * self.resolution, _CLEAR * max(errors) / slope)

    def _rests_between(self, one: Sample, other: Sample) -> bool:
        """Whether an exact function stays at zero for a stretch between these samples."""
        places = [each.place for each in self.existing if one.place < each.place < other.place]
        return self.goal.is_exact and np.ptp(places or [0.0]) > self._zero_width(one, other) / 2

    def _exact_flank(self, one: Sample, other: Sample, root: float) -> Probe | None:
        """A zero may lie in a stretch of zeros. Only a sign close on each side rules that out."""
        width = self._zero_width(one, other)
        for place in (root - width, root + width) if self.goal.is_exact else ():
            is_seen = any(abs(each.place - place) < width / 3 for each in self.tried)
            if one.place < place < other.place and not is_seen:
                return Probe(place)
        return None

    def _unbracketed(self, otherwise: Advice) -> Advice:
        """Look wherever a change of sign could still hide, the likeliest places first."""
        edges = [pair for pair in pairwise(self.tried) if self._state(pair[0]) != self._state(pair[1])]
        edges.sort(key=lambda pair: min((abs(each.value) for each in pair if each.sign), default=math.inf))
        # Between two ways to be missing there may be a place with neither.
        if (self.existing or not edges) and (end := self._open_end()) is not None:
            return replace(otherwise, probe=Probe(end))
        for left, right in edges:
            if probe := self._bisection(left.place, right.place):
                return replace(otherwise, probe=probe)
            if advice := self._extrapolated(left, right):
                return advice
        return replace(otherwise, probe=next(self._last_looks(), None))

    def _state(self, sample: Sample) -> Hashable:
        """An exact zero may be a stretch of zeros, which has an edge like a missing one."""
        return sample.exists, sample.piece, self.goal.is_exact and not sample.sign

    def _open_end(self) -> float | None:
        """An end of the range towards which the function exists, and comes nearest to zero."""
        outermost = {self.goal.low: self.tried[0], self.goal.high: self.tried[-1]}
        ends = [end for end, sample in outermost.items() if sample.place != end and sample.exists]
        return min(ends, key=lambda end: abs(outermost[end].value), default=None)

    def _last_looks(self) -> Iterator[Probe]:
        tried = [each.place for each in self.tried]
        yield from (Probe(end) for end in (self.goal.low, self.goal.high) if end not in tried)
        left, right = max(pairwise(tried), key=lambda pair: pair[1] - pair[0])
        if right - left > self.width / (
            3 if self.signed or (self.existing and not self.goal.is_exact) else 7
        ):
            yield Probe((left + right) / 2)
        if self.goal.is_exact or not self.existing:
            return
        if self.signed:
            floor = max(abs(each.value) for each in self.signed) / self.width * self.resolution
        else:
            floor = next(each.error for each in self.samples if each.exists) / _CLOSER_LOOK
        pieces = [list(group) for _, group in groupby(self.existing, lambda each: each.piece)]
        unsure = [each for piece in pieces for each in (piece[0], piece[-1]) if not each.sign]
        for sample in sorted(unsure, key=lambda each: -each.error):
            if sample.error > 1.5 * floor:
                yield Probe(sample.place, max(sample.error / _STRIDE, floor))

    def _extrapolated(self, left: Sample, right: Sample) -> Advice | None:
        """The zero at or beyond an edge where the function goes missing, if it heads there at an angle."""
        if left.exists == right.exists:
            return None
        last, outwards = (left, 1) if left.exists else (right, -1)
        stretch = [self.samples[index] for index in self._stretch(last)]
        if len({each.place for each in stretch}) < 3 or not (signed := [s for s in stretch if s.sign]):
            return None
        farthest = min(signed, key=lambda each: outwards * each.place)
        if probe := self._approach(last, farthest):
            return Advice(Shape.APART, probe)
        advice = self._narrowed(last, last.place)
        if advice is None or advice.fit is None:
            return None
        secant = farthest.value / (farthest.place - advice.place)
        beyond = [each.place for each in self.existing if outwards * (each.place - last.place) > 0]
        limit = min([*beyond, self.goal.low, self.goal.high], key=lambda end: _ahead(end, last, outwards))
        is_ahead = all(outwards * (advice.place - each.place) > 0 for each in signed)
        is_straight = _FLAT < advice.fit.slope / secant < _STEEP
        if is_ahead and is_straight and outwards * (advice.place - limit) <= 0:
            return replace(advice, is_extrapolated=True)
        return None

    def _approach(self, last: Sample, farthest: Sample) -> Probe | None:
        """If a zero seems near an edge, measure the slope with which the function gets there."""
        if self.goal.is_exact or last.place == farthest.place:
            return None
        slope = (last.value - farthest.value) / (last.place - farthest.place)
        back = math.copysign(2 * _FLANK * self.resolution, farthest.place - last.place)
        if slope * back * farthest.value <= 0 or abs(last.value) > abs(slope * back):
            return None
        noise = abs(slope) * self.resolution / 2
        for place in (last.place, last.place + min(back, farthest.place - last.place, key=abs)):
            near = [each for each in self.existing if abs(each.place - place) < abs(back) / 4]
            if not any(each.error < 1.5 * noise for each in near) and not self._is_among_missing(place):
                return Probe(place, noise)
        return None

    def _stretch(self, member: Sample) -> list[int]:
        """The indices of the samples that lie on one smooth curve with this one."""
        for _, group in groupby(self.existing, lambda each: each.piece):
            if member.place in (places := [each.place for each in group]):
                return [i for i, each in enumerate(self.samples) if each.exists and each.place in places]
        return []

    def _narrowed(self, member: Sample, near: float) -> Advice | None:
        indices = self._stretch(member)
        own = [self.samples[index] for index in indices]
        places, values, errors = np.array([(each.place, each.value, each.error) for each in own]).T
        shortest = self.resolution if self.goal.is_exact else 4 * self.resolution
        fit = fit_root(places, values, errors, near, self.width, shortest)
        if fit is None or not math.isfinite(fit.error):
            return None
        distance = float(min(places - fit.root, key=abs))
        is_extrapolated = self._is_among_missing(fit.root)
        # Nothing tests the curve out there, so all that it adds to a straight line is in doubt.
        bend = float(fit.value(fit.root + distance)[0]) / fit.slope - distance if is_extrapolated else 0.0
        error = math.hypot(fit.error, bend, distance * (self.goal.is_exact and not is_extrapolated))
        if self.goal.is_exact:
            probe = self._exact_probe(fit) if error > self.aim else None
        else:
            probe = self._check(fit, own) if error < _STRIDE * self.aim else None
            probe = probe or (self._noisy_probe(fit, bend) if error > self.aim else None)
        shares = dict(zip(indices, fit.shares.tolist(), strict=True))
        return Advice(Shape.ROOT, probe, fit.root, error, fit, shares, is_extrapolated)

    def _check(self, fit: RootFit, own: list[Sample]) -> Probe | None:
        """Far samples cannot tell a zero from a jump or a kink. That takes one on it and on each flank."""
        slope, unit = abs(fit.slope), _FLANK * self.resolution
        for place in (fit.root - unit, fit.root + unit):
            is_seen = any(abs(s.place - place) < 0.7 * unit and s.error < slope * unit / 2 for s in own)
            if not is_seen and self.goal.low <= place <= self.goal.high and not self._is_among_missing(place):
                return Probe(place, slope * unit / _STRIDE)
        overall = np.ptp([each.value for each in own]) / np.ptp([each.place for each in own])
        precise = [each for each in own if each.error < slope * unit / 2]
        is_seen = any(abs(s.value) < 2 * math.hypot(s.error, overall * self.resolution) for s in precise)
        if is_seen or self._is_among_missing(fit.root):
            return None
        return Probe(fit.root, slope * unit / _STRIDE) if fit.error <= self.aim else None

    def _exact_probe(self, fit: RootFit) -> Probe | None:
        if self._is_among_missing(fit.root):
            return self._bisection(*self._around(fit.root))
        nearest = min(self.existing, key=lambda each: abs(each.place - fit.root))
        is_new = abs(nearest.place - fit.root) > max(self.aim / 2, nearest.error / abs(fit.slope))
        return Probe(fit.root) if is_new else None

    def _noisy_probe(self, fit: RootFit, bend: float) -> Probe | None:
        """The noisiest, and so the cheapest, sample that brings the error to its next stage."""
        offsets = np.append(0, np.linspace(1, _FLANK, 6) * max(fit.error, self.resolution))
        near = np.clip(fit.root + np.append(offsets, -offsets), self.goal.low, self.goal.high).tolist()
        places = [each for each in near if not self._is_among_missing(each)]
        places += [each.place for each in self.existing]
        wanted = math.sqrt(max(self.aim**2 - bend**2, self.aim**2 / 4))
        aim = max(_MARGIN * wanted, fit.error / _STRIDE)
        # No sample is cheaper than the roughest, so one of those should gain all that it can.
        roughest = max(each.error for each in self.samples if each.exists)
        while aim > fit.error / _STRIDE and fit.enough_noise(np.array(places), aim / 1.2).max() > roughest:
            aim /= 1.2
        while aim <= _MARGIN * fit.error:
            noise = fit.enough_noise(np.array(places), aim)
            if noise.max() > abs(fit.slope) * aim / _STRIDE:
                return Probe(places[noise.argmax()], float(noise.max()))
            aim *= 1.2
        return self._bisection(*self._around(fit.root))

    def _around(self, place: float) -> tuple[float, float]:
        """The nearest places on either side at which the function exists, or else the ends of the range."""
        places = [self.goal.low, *(each.place for each in self.existing), self.goal.high]
        index = int(np.clip(np.searchsorted(places, place), 1, len(places) - 1))
        return places[index - 1], places[index]

    def _is_among_missing(self, place: float) -> bool:
        left, right = self._around(place)
        lost = any(left <= each.place <= right and not each.exists for each in self.tried)
        return lost and all(each.place != place for each in self.existing)

    def _bisection(self, left: float, right: float) -> Probe | None:
        """Of the widest gap between these places, apart from those within one missing stretch."""
        inside = [each for each in self.tried if left <= each.place <= right]
        gaps = [(a.place, b.place) for a, b in pairwise(inside) if a.exists or b.exists or a.piece != b.piece]
        start, end = max(gaps, key=lambda gap: gap[1] - gap[0], default=(left, left))
        return Probe((start + end) / 2) if end - start > self.resolution else None


def _ahead(place: float, sample: Sample, outwards: int) -> float:
    """How far the place lies beyond the sample, or ∞ if it lies behind."""
    distance = outwards * (place - sample.place)
    return distance if distance > 0 else math.inf
