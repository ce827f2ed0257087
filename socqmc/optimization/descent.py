"""Descent on the VMC energy, one parameter at a time. It moves only for a gain above the noise."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from socqmc.model import Problem
from socqmc.optimization.knobs import Knob, knobs_of, turned
from socqmc.optimization.proposals import changed

_SWEEPS = 2
_MOST_STEPS = 12


class Energy(NamedTuple):
    value: float
    error: float

    def is_below(self, other: "Energy", sigmas: float) -> bool:
        return self.value < other.value - sigmas * math.hypot(self.error, other.error)


Measure = Callable[[Problem], Energy]


def descend(problem: Problem, measure: Measure, skip: tuple[str, ...] = ()) -> Problem:
    for _ in range(_SWEEPS):
        before, index = problem, 0
        while index < len(knobs := knobs_of(problem)):
            if knobs[index].name not in skip:
                problem = _line_search(problem, knobs[index], measure)
            index += 1
        if problem == before:
            break
    return problem


def _line_search(problem: Problem, knob: Knob, measure: Measure) -> Problem:
    """Step until the energy has risen on both sides, then go to the bottom of a parabola."""

    def at(steps: float) -> Problem | None:
        return changed(problem, turned([knob], [knob.value + steps * knob.step]))

    def energy_at(steps: float) -> Energy:
        candidate = at(steps)
        return Energy(math.inf, 0.0) if candidate is None else measure(candidate)

    line: dict[float, Energy] = {0: measure(problem), -1: energy_at(-1), 1: energy_at(1)}
    while len(line) < _MOST_STEPS:
        lowest = min(line, key=line.__getitem__)
        if min(line) < lowest < max(line) or not line[lowest].is_below(
            line[max(line) + min(line) - lowest], 1
        ):
            break
        further = lowest + math.copysign(1, lowest)
        line[further] = energy_at(further)
    lowest = min(line, key=line.__getitem__)
    sides = [line.get(lowest + shift, Energy(math.inf, 0.0)).value for shift in (-1, 1)]
    if np.isfinite(sides).all() and min(sides) > line[lowest].value:
        bottom = lowest + (sides[0] - sides[1]) / (2 * (sum(sides) - 2 * line[lowest].value))
        if abs(bottom - lowest) > 0.1:
            line[bottom] = energy_at(bottom)
            lowest = lowest if line[lowest].is_below(line[bottom], 1) else bottom
    return (at(lowest) or problem) if line[lowest].is_below(line[0], 2) else problem
