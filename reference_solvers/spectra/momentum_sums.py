"""A sum over all the momenta of a box, as a sum within a window and an integral beyond it.

The window's edge is smooth on the scale of the box's momenta. By Poisson's formula, what lies beyond it then
sums to its integral, so the cost does not grow with a short range of the force.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import erfc, roots_legendre

from reference_solvers.errors import BadInput
from reference_solvers.grid.memory import gigabytes_available
from reference_solvers.model.pair_potential import sphere_area

Rule = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Window:
    """1 within `inner`, and 0 beyond `outer`. All its errors fall as e^{−sharpness²}."""

    sides: np.ndarray
    inner: float
    sharpness: float

    @property
    def width(self) -> float:
        return 2 * self.sharpness / float(self.sides.min())

    @property
    def outer(self) -> float:
        return self.inner + 2 * self.sharpness * self.width

    def __call__(self, magnitudes: np.ndarray) -> np.ndarray:
        across = np.clip(
            (2 * magnitudes - self.inner - self.outer) / (2 * self.width), -self.sharpness, self.sharpness
        )
        return (erfc(across) - erfc(self.sharpness)) / (2 - 2 * erfc(self.sharpness))

    def lattice(self, step: np.ndarray, passive: np.ndarray) -> Rule:
        """The box's momenta in the window, one of each family q + m × `step`, and their multiplicities."""
        points = box_momenta(self.sides, np.full(len(step), self.outer), step, passive)
        return merged(points, 2.0 ** np.count_nonzero(points[:, passive], axis=1), passive)

    def radii(self, smooth_beyond: float, wavelength: float) -> Iterator[Rule]:
        """Gauss rules for the integral over |q|, weighted to count momenta. The last reaches infinity.

        Up to `smooth_beyond`, the integrand may oscillate with this wavelength.
        """
        edges = [0.0] * bool(self.inner) + [self.inner, self.outer]
        while edges[-1] < smooth_beyond:
            edges.append(2 * edges[-1])
        for low, high in pairwise(edges):
            order = self.sharpness * (4 if low == self.inner else 1.5) + 3 * (high - low) / wavelength
            yield self.shell(low, high, order)
        nodes, weights = roots_legendre(math.ceil(1.5 * self.sharpness))
        radii = 2 * edges[-1] / (nodes + 1)
        yield self._counted(radii, weights * radii / (nodes + 1))

    def shell(self, low: float, high: float, order: float) -> Rule:
        nodes, weights = roots_legendre(math.ceil(order))
        return self._counted(low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2)

    def directions(self, passive: np.ndarray) -> Rule:
        """Unit vectors in opposite pairs, with weights that sum to 1."""
        order = math.ceil(self.sharpness)
        angles = (np.arange(4 * order) + 0.5) * np.pi / (2 * order)
        if len(passive) == 1:
            points, weights = np.array([[1.0], [-1.0]]), np.ones(2)
        elif len(passive) == 2:
            points, weights = np.column_stack([np.cos(angles), np.sin(angles)]), np.ones(len(angles))
        else:
            heights, weights = (np.repeat(each, len(angles)) for each in roots_legendre(2 * order))
            angles, across = np.tile(angles, 2 * order), np.sqrt(1 - heights**2)
            points = np.column_stack([heights, across * np.cos(angles), across * np.sin(angles)])
            points = np.roll(points, int(passive.argmin()), axis=1)
        return merged(points, weights / weights.sum(), passive)

    def _counted(self, radii: np.ndarray, weights: np.ndarray) -> Rule:
        return radii, weights * sphere_area(radii, len(self.sides)) * (self.sides / (2 * np.pi)).prod()


def box_momenta(
    sides: np.ndarray, radii: np.ndarray, step: np.ndarray, halved: np.ndarray | bool = False
) -> np.ndarray:
    """One of each family q + m × `step`, within a sphere. An axis with radius 0 is left out.

    Along the `halved` axes, no momentum is negative.
    """
    units = 2 * np.pi / sides
    farthest = np.where(step.astype(bool) & (np.count_nonzero(step) == 1), np.abs(step) / 2, radii)
    lasts = np.floor(farthest / units + 1e-9)
    firsts = np.where(halved, 0, -lasts)
    if (needed := 100 * math.prod(lasts - firsts + 1) / 1e9) > gigabytes_available():
        raise BadInput(
            "box", f"has so many momenta that their sum would need {needed:.3g} GB. Make it smaller."
        )
    ranges = [np.arange(a, b + 1) * unit for a, b, unit in zip(firsts, lasts, units, strict=True)]
    points = np.stack(np.meshgrid(*ranges, indexing="ij"), axis=-1).reshape(-1, len(units))
    inside = (points**2).sum(axis=1) <= radii.max() ** 2
    if step.any():
        inside &= np.floor(points @ step / (step @ step) + 0.5 + 1e-9) == 0
    return points[inside]


def merged(points: np.ndarray, weights: np.ndarray, passive: np.ndarray) -> Rule:
    """Points that differ only by a rotation among the passive axes become one."""
    points = points.copy()
    if passive.any():
        length = np.linalg.norm(points[:, passive], axis=1)
        points[:, passive] = 0
        points[:, passive.argmax()] = length
    keys = np.rint(points / (np.abs(points).max() or 1) * 1e11)
    order = np.lexsort(keys.T)
    firsts = np.flatnonzero(np.append(True, np.diff(keys[order], axis=0).any(axis=1)))
    return points[order[firsts]], np.add.reduceat(weights[order], firsts)
