"""In a box a pair interacts only up to half the shortest side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from socqmc.model.potentials import Potential, shells


@dataclass(frozen=True)
class Truncated(Potential):
    """`whole` up to the cutoff, and zero beyond it."""

    whole: Potential
    cutoff: float

    def __call__(self, r: Any) -> np.ndarray:
        return np.where(np.asarray(r) < self.cutoff, self.whole(r), 0.0)

    @property
    def radius(self) -> float:  # type: ignore[override]
        return min(self.whole.radius, self.cutoff)

    @property
    def reach(self) -> float:
        return min(self.whole.reach, self.cutoff)

    @property
    def breaks(self) -> tuple[float, ...]:
        return (*(r for r in self.whole.breaks if r < self.reach), self.reach)

    @property
    def knots(self) -> np.ndarray:
        return np.unique(np.minimum(self.whole.knots, self.cutoff))

    @classmethod
    def mean(cls, channels: Sequence[Any]) -> Potential:
        wholes = [channel.whole for channel in channels]
        return cls(wholes[0].mean(wholes), channels[0].cutoff)

    def integrals(self, dimensions: int) -> tuple[float, float]:
        """∫|V| over the space inside the cutoff, and over the space outside it."""
        r, volumes = shells(np.union1d(self.whole.knots, [self.reach]), dimensions)
        amount = np.abs(self.whole(r)) * volumes
        return float(amount[r < self.cutoff].sum()), float(amount[r >= self.cutoff].sum())

    def tail(self, dimensions: int, density: Callable[[np.ndarray], np.ndarray]) -> float:
        """∫V over the space outside the cutoff, weighted with the density of a pair at each distance."""
        r, volumes = shells(np.unique(np.maximum(self.whole.knots, self.cutoff)), dimensions)
        return float((self.whole(r) * density(r) * volumes).sum())
