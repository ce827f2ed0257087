"""How an observable describes what it measures."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from socqmc.model import Problem
from socqmc.observables.sample import Sample

AXES = "xyz"


class Operator(IntEnum):
    """What an operator acts on. That decides whether forward walking can estimate it."""

    POSITIONS = 0
    SPINS = 1  # diagonal in σz
    OFF_DIAGONAL = 2


@dataclass(frozen=True)
class Setting:
    """`extents` is half the range of each axis. `stripe_sign` is −1 if the trial has a trough at x = 0."""

    problem: Problem
    extents: np.ndarray
    stripe_sign: float = 1.0


@dataclass(frozen=True, eq=False)
class Curve:
    """Evenly spaced points. The units of the axis and of the values are these powers of a length."""

    points: np.ndarray
    axis: str
    symbol: str
    axis_power: int
    value_power: int


@dataclass(frozen=True)
class Quantity:
    """A number, or one part of a curve. A `ratio` is followed by one more sum, by which it is divided."""

    name: str
    operator: Operator
    curve: Curve | None = None
    part: str = ""
    ratio: bool = False

    @property
    def size(self) -> int:
        return 1 if self.curve is None else len(self.curve.points)

    @property
    def columns(self) -> int:
        return self.size + self.ratio


@dataclass(frozen=True)
class Observable:
    """`measure` gives each quantity's weighted sums over the walkers, as [set of weights, column]."""

    quantities: list[Quantity]
    measure: Callable[[Sample], list[np.ndarray]]
    needs_energies: bool = False
    warnings: tuple[str, ...] = ()


def centres(edges: np.ndarray) -> np.ndarray:
    return (edges[:-1] + edges[1:]) / 2
