"""The pair potential between plane waves, and how much of it lies beyond a cutoff."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reference_solvers.grid.band_limited import radial_transform
from reference_solvers.model.pair_potential import (
    NODES,
    WEIGHTS,
    PairPotential,
    channel_values,
    quadrature,
    sphere_area,
)

# The transform is followed up to this many radians over the reach, in pieces of so many.
FASTEST, PIECE = 400.0, 4.0


@dataclass(frozen=True)
class Force:
    """The rows of `mixture` make each channel of the model from up-up, up-down and down-down."""

    potential: PairPotential
    box: Sequence[float]
    mixture: np.ndarray

    @classmethod
    def in_box(cls, interaction: PairPotential | None, box: Sequence[float]) -> "Force":
        given = interaction or PairPotential(np.zeros_like, min(box) / 2)
        channels = dict(zip(("up_up", "up_down", "down_down"), given.channels, strict=True))
        return cls(PairPotential(channels, min(given.reach, min(box) / 2), given.breaks), box, np.eye(3))

    def averaged(self, shares: np.ndarray) -> "Force":
        """Between two particles that each have these shares of up and down."""
        up, down = shares
        return replace(self, mixture=np.array([[up**2, 2 * up * down, down**2]]))

    @property
    def is_spin_dependent(self) -> bool:
        return bool(np.ptp(self._samples[2], axis=0).any())

    @property
    def is_even_in_spin(self) -> bool:
        values = self._samples[2]
        return bool((values[0] == values[-1]).all())

    @property
    def depth(self) -> float:
        """How far it falls below zero."""
        return max(-float(self._samples[2].min()), 0.0)

    def elements(self, transfers: np.ndarray) -> np.ndarray:
        """⟨k + q, k′ − q|V|k, k′⟩ as [channel, q], for rising |q|."""
        return self._transform(transfers) / math.prod(self.box)

    def second_order(self, wave_number: float) -> float:
        """What a pair at rest would gain from all faster relative waves, in the worst channel."""
        q, tails = self._tails
        # Nothing falls more slowly than a jump.
        return float(np.exp(np.interp(wave_number, q, np.log(tails))) * min(q[-1] / wave_number, 1) ** 3)

    @cached_property
    def _samples(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self._sampled(FASTEST / self.potential.reach)

    def _sampled(self, fastest: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        reach = self.potential.reach
        radii, weights = quadrature(self.potential, reach, min(reach / 64, 6 / max(fastest, 1 / reach)))
        return radii, weights, self.mixture @ channel_values(self.potential, radii)

    def _transform(self, magnitudes: np.ndarray) -> np.ndarray:
        radii, weights, values = self._sampled(magnitudes[-1])
        return radial_transform(radii, values * weights, magnitudes, len(self.box))

    @cached_property
    def _tails(self) -> tuple[np.ndarray, np.ndarray]:
        dimensions, piece = len(self.box), PIECE / self.potential.reach
        q = piece * (np.arange(FASTEST / PIECE)[:, None] + (1 + NODES) / 2).ravel()
        measure = np.resize(WEIGHTS, q.size) * piece / 2 * sphere_area(q, dimensions)
        power = self._transform(q) ** 2 * measure / (2 * np.pi) ** dimensions
        # Parseval's theorem gives what is faster still, so that no narrow core is overlooked.
        radii, weights, values = self._samples
        beyond = np.abs(values**2 @ (weights * sphere_area(radii, dimensions)) - power.sum(axis=1))
        gains = np.cumsum((power / (2 * q**2))[:, ::-1], axis=1)[:, ::-1] + beyond[:, None] / (2 * q[-1] ** 2)
        return q, gains.max(axis=0) / math.prod(self.box) + 1e-200
