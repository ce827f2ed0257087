"""A radial force between two particles."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from reference_solvers.errors import BadInput
from reference_solvers.model.checks import number, per_channel, real_values

Radial = Callable[[np.ndarray], Any]
NODES, WEIGHTS = np.polynomial.legendre.leggauss(12)


class PairPotential:
    """The potential V(r) between two particles, for `ite`, `gpe` and `bogoliubov`.

    - `function`: V, as a function of an array of distances, or a mapping of up_up, up_down and down_down to
      such functions. It must be finite, so a hard core is refused.
    - `reach`: the distance beyond which V is taken as zero.
    - `breaks`: the other distances at which V jumps or bends.

    In a box it acts at the minimum-image distance, and ends at half the shortest side.
    """

    def __init__(
        self, function: Radial | Mapping[str, Radial], reach: float, breaks: Sequence[float] = ()
    ) -> None:
        table: list[list[Any]] = per_channel("interaction", function)
        self.channels: list[Radial] = [table[0][0], table[0][1], table[1][1]]
        if not all(map(callable, self.channels)):
            raise BadInput(
                "interaction", "needs a function of the distance, such as lambda r: np.exp(-r**2)."
            )
        self.reach = number("reach", reach, positive=True)
        self.breaks = [number("breaks", radius, at_least=0) for radius in breaks]
        radii = quadrature(self, self.reach, self.reach / 200)[0]
        values = channel_values(self, radii)
        self.is_spin_dependent = bool(np.ptp(values, axis=0).any())
        self.lowest, self.strongest = float(values.min()), float(np.abs(values).max())
        radii_felt = [radii[row >= row.max() / 20].max() for row in np.abs(values) if row.any()]
        self.ranges = [float(radius) for radius in radii_felt] or [self.reach]
        self.is_smooth = bool(np.abs(jumps(self, self.reach)[1]).max() <= 1e-4 * self.strongest)


def require_pair_potential(interaction: Any) -> None:
    if not isinstance(interaction, PairPotential):
        raise BadInput("interaction", "must be a PairPotential, such as PairPotential(function, reach=3.0).")


def sphere_area(radius: Any, dimensions: int) -> Any:
    return (2, 2 * np.pi, 4 * np.pi)[dimensions - 1] * radius ** (dimensions - 1)


def has_barrier(force: PairPotential) -> bool:
    """Whether the potential is somewhere higher than at both a shorter and a longer distance."""
    values = np.pad(
        channel_values(force, quadrature(force, force.reach, force.reach / 200)[0]), [(0, 0), (0, 1)]
    )
    inner, outer = (np.minimum.accumulate(side, axis=1) for side in (values, values[:, ::-1]))
    return bool((values - np.maximum(inner, outer[:, ::-1])).max() > 1e-6 * force.strongest)


def jumps(force: PairPotential, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """The radii at which the force, cut off at `reach`, may jump, and its drop [channel, radius] there."""
    radii = np.unique([reach, *(radius for radius in force.breaks if 0 < radius < reach)])
    inside, outside = (channel_values(force, radii * factor) for factor in (1 - 1e-9, 1 + 1e-9))
    return radii, inside - outside * (radii < reach)


def channel_values(force: PairPotential, radii: np.ndarray) -> np.ndarray:
    return np.array([real_values("interaction", channel(radii), radii.shape) for channel in force.channels])


def quadrature(force: PairPotential, reach: float, longest_piece: float) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre radii and weights, in pieces that end at every break."""
    edges = sorted({0.0, reach, *(radius for radius in force.breaks if radius < reach)})
    starts = [np.linspace(a, b, math.ceil((b - a) / longest_piece), False) for a, b in pairwise(edges)]
    pieces = np.concatenate([*starts, [reach]])
    halves = np.diff(pieces)[:, None] / 2
    return (pieces[:-1, None] + halves * (1 + NODES)).ravel(), (halves * WEIGHTS).ravel()
