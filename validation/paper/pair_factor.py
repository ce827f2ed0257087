"""The pair factor of soft spheres in a trap, by integrating its radial equation outwards."""

from __future__ import annotations

import numpy as np
from scipy.integrate import solve_ivp

from socqmc import Problem

_SPINS = (0, 1)
_MOMENTUM_IN_2D = 1e-2
_TRAP_LENGTHS = 10
_SPACING = 1e-3
# The table ends well below r = 100, where the 2D factor changes its definition.
_RADII = _SPACING * np.arange(40_001)
# The equation is singular at the origin, so a series bridges the gap to here.
_START = 1e-7


class PairFactor:
    """u = ln f, where (−2∇² + V) f = E f for the mean soft sphere, and f = 1 at the largest radius."""

    def __init__(self, problem: Problem, widths: np.ndarray) -> None:
        spheres = [problem.potentials[first + second] for first in _SPINS for second in _SPINS]
        radii = [sphere.radius for sphere in spheres]
        if max(radii) + _TRAP_LENGTHS / np.sqrt(min(*widths, *problem.trap)) > _RADII[-1]:
            raise ValueError(f"The pair factor ends at r = {_RADII[-1]:g}, and this cloud is too large.")
        self._height, self._radius = np.mean([sphere.height for sphere in spheres]), np.mean(radii)
        self._dimensions = problem.system.dimensions
        self._energy = 2 * _MOMENTUM_IN_2D**2 if self._dimensions == 2 else 0.0
        self._logs, self._slopes = self._integrate()
        self._logs -= self.log(np.array(max(radii)))

    def log(self, distance: np.ndarray) -> np.ndarray:
        return _look_up(self._logs, distance)

    def derivatives(self, distance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """u′ and u″. The second comes from the equation, since a table would smear its jump at the edge."""
        slope = _look_up(self._slopes, distance)
        return slope, self._curvature(distance, slope, np.where(distance < self._radius, self._height, 0.0))

    def _curvature(self, distance: np.ndarray, slope: np.ndarray, height: np.ndarray | float) -> np.ndarray:
        return (height - self._energy) / 2 - slope**2 - (self._dimensions - 1) * slope / distance

    def _integrate(self) -> np.ndarray:
        """u and u′ at `_RADII`. The integration restarts at the edge, so that no step crosses the jump."""
        table = np.zeros((2, len(_RADII)))
        state = [0.0, (self._height - self._energy) * _START / (2 * self._dimensions)]
        for inner, outer, height in ((_START, self._radius, self._height), (self._radius, _RADII[-1], 0.0)):
            solution = solve_ivp(
                lambda r, u, height=height: (u[1], self._curvature(r, u[1], height)),
                (inner, outer),
                state,
                method="DOP853",
                dense_output=True,
                rtol=1e-11,
                atol=1e-13,
            )
            within = slice(*np.searchsorted(_RADII, (inner, outer), side="right"))
            if not solution.success or within.start == within.stop:
                raise ValueError("This soft sphere is too small or too steep for the pair factor's table.")
            table[:, within], state = solution.sol(_RADII[within]), solution.y[:, -1]
        return table


def _look_up(table: np.ndarray, distance: np.ndarray) -> np.ndarray:
    place = np.minimum(distance / _SPACING, len(table) - 2)
    index = place.astype(int)
    return table[index] + (place - index) * (table[index + 1] - table[index])
