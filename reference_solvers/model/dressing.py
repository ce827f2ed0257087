"""The dressed force V f, where f is the lowest state of a pair: (−2∇² + V) f = λ f.

In 3D, λ = 0 and f tends to 1. In fewer dimensions it has no limit, so the pair is kept in a sphere of a given
volume, at whose surface f is flat, and f has the mean 1. It keeps its last value beyond, so in a dense gas f
≈ 1.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import OdeSolution, solve_ivp
from scipy.optimize import brentq

from reference_solvers.errors import BadInput
from reference_solvers.model.pair_potential import PairPotential, Radial, quadrature, sphere_area


def pair_solutions(force: PairPotential, reach: float, dimensions: int, volume: float) -> list[Radial]:
    """f in each channel, for the force cut off at `reach`."""
    radius = reach
    if dimensions < 3:
        radius = (dimensions * volume / sphere_area(1.0, dimensions)) ** (1 / dimensions)
        reach = min(reach, radius)
    equations = force.channels[: 3 if force.is_spin_dependent else 1]
    solved = [_PairEquation(force, each, reach, radius, dimensions).solution() for each in equations]
    return solved * (3 // len(solved))


class _PairEquation:
    """In the variables f = e^a cos θ and reach × f′ = e^a sin θ, which neither overflow nor have poles."""

    def __init__(
        self, force: PairPotential, channel: Radial, reach: float, radius: float, dimensions: int
    ) -> None:
        self.force, self.channel, self.dimensions = force, channel, dimensions
        self.reach, self.radius = reach, radius
        self.edges = sorted({1e-9 * reach, reach, radius, *(r for r in force.breaks if 1e-9 < r / reach < 1)})

    def solution(self) -> Radial:
        if self.dimensions == 3:
            state = self._outwards(0.0)
            angle, size = state(self.reach)
            # Outside, f = 1 − a/r, so f + r f′ is its limit. It has no node while θ > −π/4.
            if angle <= -np.pi / 4:
                raise BadInput("force", 'cannot be dressed, because the potential binds a pair. Use "bare".')
            return self._scaled(state, size + math.log(math.cos(angle) + math.sin(angle)))
        bound = 1.01 * self.force.strongest + 1 / self.radius**2
        level = brentq(
            lambda each: self._outwards(each)(self.radius)[0],
            min(1.01 * self.force.lowest, 0.0) - 1 / self.radius**2,
            bound * (self.reach / self.radius) ** self.dimensions,
            xtol=1e-11 / self.radius**2,
        )
        state = self._outwards(level)
        r, weights = self._nodes()
        weights = weights * r ** (self.dimensions - 1)
        largest = state(r)[1].max()
        return self._scaled(
            state, largest + math.log(np.average(self._scaled(state, largest)(r), 0, weights))
        )

    def _nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """Outside the force f is a logarithm or smoother, so there the pieces grow with the distance."""
        inner = quadrature(self.force, self.reach, min(self.reach / 16, 6 / math.sqrt(self.force.strongest)))
        span = math.log(self.radius / self.reach)
        nodes, weights = np.polynomial.legendre.leggauss(64)
        outer = self.reach * np.exp(span * (nodes + 1) / 2)
        return np.append(inner[0], outer), np.append(inner[1], outer * weights * span / 2)

    def _outwards(self, level: float) -> OdeSolution:
        def slope(r: float, y: np.ndarray, start: float, stop: float) -> Any:
            inside = np.array([min(max(r, start * (1 + 1e-12)), stop * (1 - 1e-12))])
            potential = float(np.ravel(self.channel(inside))[0]) if stop <= self.reach else 0.0
            cos, sin = math.cos(y[0]), math.sin(y[0])
            curvature = self.reach * (potential - level) / 2 * cos - (self.dimensions - 1) / r * sin
            return cos * curvature - sin**2 / self.reach, sin * (curvature + cos / self.reach)

        radii, pieces, y = [self.edges[0]], [], np.zeros(2)
        for span in pairwise(self.edges):
            run = solve_ivp(slope, span, y, "LSODA", dense_output=True, args=span, rtol=1e-11, atol=1e-14)
            if not run.success:
                raise BadInput(
                    "force", 'cannot be dressed, because the potential is too steep. Use "contact".'
                )
            radii += list(run.sol.ts[1:])
            pieces += run.sol.interpolants
            y = run.y[:, -1]
        return OdeSolution(radii, pieces)

    def _scaled(self, state: OdeSolution, size: float) -> Callable[[np.ndarray], np.ndarray]:
        def f(r: np.ndarray) -> np.ndarray:
            angle, sizes = state(np.clip(r, self.edges[0], self.radius))
            return np.exp(sizes - size) * np.cos(angle)

        return f
