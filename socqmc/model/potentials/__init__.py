"""Radial pair potentials. Each module here that defines a `KIND` is a value of `interaction.kind`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from socqmc.model.radial import RadialSolution
from socqmc.model.values import Reader

# The four pairs of spins fall into three channels.
CHANNEL_WEIGHTS = (0.25, 0.5, 0.25)


class Potential(ABC):
    """V(r) in one channel. Subclasses are frozen dataclasses, so equal potentials compare equal."""

    radius: float

    @abstractmethod
    def __call__(self, r: Any) -> np.ndarray:
        """V at each distance."""

    @property
    def reach(self) -> float:
        """V is zero beyond this distance."""
        return self.radius

    @property
    def breaks(self) -> tuple[float, ...]:
        """The distances at which V or its slope jumps."""
        return (self.radius,)

    @property
    def hard_core(self) -> float:
        return 0.0

    @property
    def knots(self) -> np.ndarray:
        """Distances from 0 to the reach, between which a polynomial of degree 11 matches V to rounding."""
        return np.unique([0.0, *self.breaks, self.reach])

    def scattering_length(self, dimensions: int = 3) -> float:
        """The a in the zero-energy solution: 1 − a/r in 3D, ln(r/a) in 2D, r − a in 1D."""
        return RadialSolution.regular(self, dimensions).scattering_length()

    def binds(self, dimensions: int) -> bool:
        """Whether two particles have a bound state in free space, without spin-orbit coupling."""
        middles = (self.knots[1:] + self.knots[:-1]) / 2
        if min(self(self.knots).min(), self(middles).min()) >= 0:
            return False
        return RadialSolution.regular(self, dimensions).has_node

    @classmethod
    def mean(cls, channels: Sequence[Any]) -> Potential:
        """The potential whose parameters are the means over the four pairs of spins."""
        return cls(*np.dot(CHANNEL_WEIGHTS, [astuple(channel) for channel in channels]).tolist())


@dataclass(frozen=True)
class PotentialKind:
    """`build` takes the dimensions and one channel's keys. One key of each group in `needs` must be given."""

    name: str
    keys: Mapping[str, Reader]
    needs: tuple[tuple[str, ...], ...]
    build: Callable[..., Potential] | None


def shells(knots: np.ndarray, dimensions: int) -> tuple[np.ndarray, np.ndarray]:
    """Distances and their volumes, with which a sum integrates over the space between the knots."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    half = np.diff(knots)[:, None] / 2
    r = knots[:-1, None] + half * (1 + nodes)
    return r, (2, 2 * np.pi, 4 * np.pi)[dimensions - 1] * r ** (dimensions - 1) * half * weights
