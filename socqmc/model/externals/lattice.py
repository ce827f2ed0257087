"""An optical lattice: Σ depth sin²(π r/period) over the axes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from socqmc.errors import InputError
from socqmc.model.externals import ExternalKind
from socqmc.model.system import per_axis
from socqmc.model.values import non_negative, number, one_or_many


@dataclass(frozen=True)
class Lattice:
    depths: tuple[float, ...]
    periods: tuple[float, ...]

    def __call__(self, *position: np.ndarray) -> Any:
        terms = zip(self.depths, self.periods, position, strict=True)
        return sum(depth * np.sin(np.pi * x / period) ** 2 for depth, period, x in terms if depth)


def build(sides: np.ndarray, depth: Any, period: Any) -> Lattice | None:
    """One depth is for x. One period serves every axis that has a depth."""
    depths = per_axis("external.depth", depth, len(sides))
    periods = per_axis("external.period", period, len(sides))
    if not isinstance(depth, tuple):
        depths[1:] = 0
        if isinstance(period, tuple) and any(period[1:]):
            raise InputError(
                "external.period",
                "is given along several axes, but one depth makes a lattice along x alone. "
                "Give one period, or a depth for each axis.",
            )
    for axis in np.flatnonzero(depths):
        periods[axis] = _fitted(periods[axis], sides[axis], "xyz"[axis])
    return Lattice(tuple(depths.tolist()), tuple(periods.tolist())) if depths.any() else None


def _fitted(period: float, side: float, axis: str) -> float:
    """A period that is typed to six figures is taken as the one that fits."""
    if not period:
        raise InputError("external.period", f"is 0 along {axis}, which has a depth. Give a positive length.")
    if np.isinf(side):
        return period
    count = max(round(side / period), 1)
    if abs(side / count - period) > 5e-6 * period:
        raise InputError(
            "external.period",
            f"{period:.7g} does not fit the box, whose side along {axis} is {side:.7g}. "
            f"Write {side / count:.7g}, or make the side {count * period:.7g}.",
        )
    return side / count


KIND = ExternalKind("lattice", {"depth": one_or_many(number), "period": one_or_many(non_negative)}, build)
