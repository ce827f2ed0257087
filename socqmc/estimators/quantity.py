"""How an observable describes what it measures."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from socqmc.estimators.configurations import Configurations
from socqmc.kernels.layout import Layout
from socqmc.model import Problem
from socqmc.propagators.guide import Guide

AXES = "xyz"


class Operator(IntEnum):
    """What an operator acts on. That decides whether forward walking can estimate it."""

    POSITIONS = 0
    SPINS = 1  # diagonal in σz
    OFF_DIAGONAL = 2
    DISPLACING = 3  # it moves a particle by a finite distance


PAIR_PARTS = {"total": Operator.POSITIONS} | dict.fromkeys(("up_up", "up_down", "down_down"), Operator.SPINS)


@dataclass(frozen=True)
class Setting:
    """What an observable is built for. `extents` is half the range of each axis."""

    problem: Problem
    extents: np.ndarray
    guide: Guide
    projects: bool = True  # false if the walkers only sample the trial function


@dataclass(frozen=True, eq=False)
class Curve:
    """Evenly spaced points. The units of the axis and of the values are these powers of a length."""

    points: np.ndarray
    axis: str
    symbol: str
    axis_power: int
    value_power: int


@dataclass(frozen=True, eq=False)
class Map:
    """A pure number on a mesh in x and y, which is the same at opposite points.

    So only the first half of its cells is measured, row by row, and the central one if there is one.
    """

    x: np.ndarray
    y: np.ndarray
    symbol: str

    @property
    def size(self) -> int:
        return (len(self.x) * len(self.y) + 1) // 2

    def unfolded(self, half: np.ndarray) -> np.ndarray:
        """[x, y]"""
        rest = len(self.x) * len(self.y) - self.size
        return np.concatenate([half, half[:rest][::-1]]).reshape(len(self.x), len(self.y))


@dataclass(frozen=True)
class Band:
    """Values with their errors."""

    value: np.ndarray
    error: np.ndarray


@dataclass(frozen=True)
class Formula:
    """For a quantity that is not a mean, but a function of so many sums.

    `evaluate` takes them as [column, bin]. It gives the values, and as [value, bin] the `residuals` that
    their errors come from.
    """

    columns: int
    evaluate: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Quantity:
    """A number, or one part of a curve or a map. A `ratio` is followed by a sum by which it is divided."""

    name: str
    operator: Operator
    curve: Curve | Map | None = None
    part: str = "total"
    ratio: bool = False
    formula: Formula | None = None
    baseline: float = 0.0  # what counts as no effect, when two estimates are compared
    shown: bool = True  # false if it serves only the observable's doubts

    @property
    def size(self) -> int:
        if self.curve is None:
            return 1
        return self.curve.size if isinstance(self.curve, Map) else len(self.curve.points)

    @property
    def columns(self) -> int:
        return self.formula.columns if self.formula else self.size + self.ratio

    @property
    def key(self) -> str:
        return f"{self.name}/{self.part}"


# It gives a quantity's plain average over the walkers of all time steps.
Reader = Callable[[Quantity], Band]


@dataclass(frozen=True)
class Observable:
    """`measure` gives each quantity's weighted sums over the walkers, as [set of weights, column].

    `warnings` are known before the run, and `doubts` gives those that follow from what was measured.
    """

    quantities: list[Quantity]
    measure: Callable[[Configurations], list[np.ndarray]]
    needs_energies: bool = False
    warnings: tuple[str, ...] = ()
    doubts: Callable[[Reader], Iterable[str]] = lambda read: ()

    @property
    def displaces(self) -> bool:
        return any(each.operator == Operator.DISPLACING for each in self.quantities)


def record_columns(observables: Iterable[Observable]) -> Layout:
    """What one measurement gives for one set of weights: their sum, and then each quantity by its key."""
    quantities = (quantity for each in observables for quantity in each.quantities)
    return sum((Layout(**{each.key: each.columns}) for each in quantities), Layout(weight=1))


def centres(edges: np.ndarray) -> np.ndarray:
    return (edges[:-1] + edges[1:]) / 2
