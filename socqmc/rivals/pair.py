"""The lowest state of two particles whose wave function is the ideal gas's times any f(r).

It is exact in a round trap and on a ring, and a close upper bound elsewhere.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from socqmc.model import Problem
from socqmc.model.potentials import Potential
from socqmc.propagators.encounters import SPHERE_AREAS

_CELLS = 600
_TRAP_LENGTHS = 12.0


class Level(NamedTuple):
    """Of the pair, above the ideal one. `f` is given at the edges of the cells."""

    energy: float
    kinetic: float
    f: np.ndarray


class Distances:
    """Cells in the distance of a pair up to `end`, with three Gauss points in each."""

    def __init__(self, potentials: Sequence[Potential], end: float) -> None:
        reach = min(max(potential.reach for potential in potentials), end)
        spread = [np.linspace(0, reach, _CELLS), np.geomspace(1e-3 * reach, end, _CELLS)]
        edges = np.unique(np.concatenate([*spread, np.linspace(0, end, _CELLS)]))
        # Slivers would only spoil the rounding.
        edges = edges[np.diff(edges, append=np.inf) > 1e-4 * edges]
        breaks = np.array([r for potential in potentials for r in potential.breaks if r < end] + [0.0])
        clear = (np.abs(edges[:, None] - breaks) > 1e-4 * breaks).all(axis=1)
        self.edges = np.union1d(edges[clear], [*breaks, end])
        nodes, weights = np.polynomial.legendre.leggauss(3)
        self.widths, self.depths = np.diff(self.edges), (1 + nodes) / 2
        self.r = self.edges[:-1, None] + self.widths[:, None] * self.depths
        self.lengths = self.widths[:, None] * weights / 2

    def chances(self, widths: np.ndarray, sides: np.ndarray) -> np.ndarray:
        """Of each point, for two particles in exp(−Σ w r²/2). Where w is 0 they fill the side."""
        from scipy.special import i0e

        dimensions, half_square = len(widths), self.r**2 / 2
        lengths = np.where(widths > 0, np.sqrt(2 * np.pi / np.where(widths > 0, widths, 1)), sides)
        weak, middle, tight = np.sort(np.resize(widths, 3) if dimensions != 2 else [*widths, widths.max()])
        if weak == tight:
            mean = np.exp(-weak * half_square)
        else:
            # Over the angle from the tightest axis, with points that crowd where the Gaussian survives.
            nodes, weights = np.polynomial.legendre.leggauss(32)
            roots = (1 + nodes) / 2
            cosines, shares = (roots**3, 1.5 * roots**2 * weights) if dimensions == 3 else ([0.0], [1.0])
            along = half_square[..., None] * np.square(cosines)
            across = half_square[..., None] - along
            mean = (np.exp(-tight * along - weak * across) * i0e((middle - weak) * across / 2)) @ shares
        shells = SPHERE_AREAS[dimensions] * self.r ** (dimensions - 1) * self.lengths
        return np.maximum(shells * mean / lengths.prod(), 1e-250)


class Pair:
    """Beyond the last cell there is no force, and f stays as it is for the `rest` of the chance."""

    def __init__(self, distances: Distances, chances: np.ndarray, rest: float) -> None:
        self.distances, self._chances, self._rest = distances, chances, rest

    @classmethod
    def of(cls, problem: Problem) -> Pair:
        assert problem.potentials is not None
        end = float(problem.sides.min()) / 2
        if math.isinf(end):
            core = max(potential.hard_core for potential in problem.potentials)
            end = core + _TRAP_LENGTHS / math.sqrt(problem.trap.min())
        distances = Distances(problem.potentials, end)
        chances = distances.chances(problem.trap, problem.sides)
        return cls(distances, chances, max(1 - chances.sum(), 0.0) * bool(np.isfinite(problem.sides).any()))

    def level(self, potential: Potential) -> Level:
        """By linear elements, whose energy is a strict bound."""
        from scipy.linalg import eigh_tridiagonal

        cells, first = self.distances, int(np.searchsorted(self.distances.edges, potential.hard_core))
        values = np.where(cells.r > potential.hard_core, potential(cells.r), 0.0)
        stiffness = 2 * self._chances.sum(axis=1) / cells.widths**2
        masses = self._at_edges(self._chances)
        masses[-1] += self._rest
        diagonal = np.convolve(stiffness, [1, 1]) + self._at_edges(self._chances * values)
        free, roots = slice(first + bool(first), None), np.sqrt(masses)
        beside = -stiffness / roots[1:] / roots[:-1]
        # A tolerance this small asks for relative accuracy, which the cells of a narrow core need.
        vector = eigh_tridiagonal((diagonal / masses)[free], beside[free], False, "i", (0, 0), tol=1e-300)[1]
        f = np.zeros(len(masses))
        f[free] = np.abs(vector[:, 0]) / roots[free]
        f /= math.sqrt(self.overlap(f, f))
        kinetic = float((np.sqrt(stiffness) * np.diff(f)) @ (np.sqrt(stiffness) * np.diff(f)))
        return Level(kinetic + float((self._chances * self._inside(f) ** 2 * values).sum()), kinetic, f)

    def overlap(self, f: np.ndarray, g: np.ndarray) -> float:
        return float((self._chances * self._inside(f) * self._inside(g)).sum() + self._rest * f[-1] * g[-1])

    def _inside(self, f: np.ndarray) -> np.ndarray:
        return f[:-1, None] + np.diff(f)[:, None] * self.distances.depths

    def _at_edges(self, amounts: np.ndarray) -> np.ndarray:
        outer = amounts @ self.distances.depths
        return np.append(amounts.sum(axis=1) - outer, 0.0) + np.append(0.0, outer)
