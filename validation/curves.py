"""Energies against a time step or ε, their limits, and the figures that the report draws of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Point:
    """`error` is what the run found, and `sigma` what it was allowed in advance."""

    value: float
    error: float
    sigma: float


@dataclass(frozen=True)
class Curve:
    """A least-squares fit of 1 and the given powers of x. Its weights do not depend on the data."""

    label: str
    x: Sequence[float]
    points: Sequence[Point]
    powers: tuple[float, ...] = (1.0,)

    def at(self, x: float) -> Point:
        design = np.array([*self.x, x])[:, None] ** np.array([0.0, *self.powers])
        weights = design[-1] @ np.linalg.pinv(design[:-1])
        values, errors, sigmas = np.array([(each.value, each.error, each.sigma) for each in self.points]).T
        spreads = (float(np.linalg.norm(weights * each)) for each in (errors, sigmas))
        return Point(float(weights @ values), *spreads)

    @property
    def limit(self) -> Point:
        return self.at(0.0)


@dataclass(frozen=True)
class Figure:
    """`marks` are energies to draw as horizontal lines, by their labels."""

    title: str
    axis: str
    curves: list[Curve]
    marks: dict[str, float]


def two_methods(
    runs: dict[tuple[float, int], Point], step_power: float, epsilon_powers: tuple[float, ...]
) -> tuple[list[Curve], list[Curve], Curve]:
    """The paper's two ways to the limit, from runs labelled by ε and by ε/Δτ.

    Method 1 is a curve for each ε/Δτ, the largest last. Method 2 is a curve for each ε, and then one
    through their limits.
    """
    epsilons, ratios = (sorted(set(each)) for each in zip(*runs, strict=True))
    first = [
        Curve(f"ε/Δτ = {ratio}", epsilons, [runs[each, ratio] for each in epsilons], epsilon_powers)
        for ratio in ratios
    ]
    second = [
        Curve(f"ε = {each}", [each / r for r in ratios], [runs[each, r] for r in ratios], (step_power,))
        for each in epsilons
    ]
    return first, second, Curve("Δτ → 0 at each ε", epsilons, [each.limit for each in second], epsilon_powers)
