"""The radial equation of a pair, (−2∇² + V) f = 2k² f, solved to rounding.

Inside the potential f is a Chebyshev series on each of many short panels, with a separate scale
for each so that nothing overflows. Outside it is known in closed form.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.polynomial import chebyshev

from socqmc.errors import InputError

Derivatives = tuple[np.ndarray, np.ndarray, np.ndarray]

_ORDER = 12
_MOST_PANELS = 100_000
_NODES = chebyshev.chebpts1(_ORDER)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _ORDER - 1))
# From values at the nodes to the series of the first and second integral, and to their values.
_INTEGRALS = [chebyshev.chebint(_TO_SERIES, m, lbnd=-1) for m in (1, 2)]
_ONCE, _TWICE = (chebyshev.chebval(_NODES, series).T for series in _INTEGRALS)
_ALL_SERIES = np.array(
    [np.pad(series, ((0, _ORDER + 2 - len(series)), (0, 0))) for series in (_TO_SERIES, *_INTEGRALS)]
)


class RadialPotential(Protocol):
    """What the equation needs of a `potentials.Potential`, which itself uses this module."""

    def __call__(self, r: np.ndarray) -> np.ndarray: ...

    @property
    def reach(self) -> float: ...

    @property
    def knots(self) -> np.ndarray: ...


def scattering_length_from_slope(slope: float, radius: float, dimensions: int) -> float:
    """From r f'/f at a radius outside the potential."""
    with np.errstate(divide="ignore", over="ignore"):
        s = np.float64(slope)
        return float(radius * (1 - 1 / s, np.exp(-1 / s), s / (1 + s))[dimensions - 1])


class RadialSolution:
    """The solution that is regular at the origin, scaled so that |f| = 1 at the potential's reach."""

    def __init__(self, potential: RadialPotential, dimensions: int, k_squared: float, bound: bool) -> None:
        self.dimensions, self.k_squared, self.reach = dimensions, k_squared, potential.reach
        self._bound = bound
        self._edges = _panels(potential, k_squared)
        self._half = np.diff(self._edges) / 2
        offsets = self._half[:, None] * (1 + _NODES)
        r = self._edges[:-1, None] + offsets
        values = potential(r)
        basis = self._curvatures(values / 2 - k_squared, (dimensions - 1) / r, offsets)
        transfer = self._transfer(basis)
        states, scales = _chain(transfer, (1.0, 0.0))
        if bound:
            # Outwards the decaying solution drowns in the growing one, so come in from outside to the well.
            well = int(np.argmin(values.min(axis=1)))
            back, back_scales = _chain(np.linalg.inv(transfer[well:])[::-1], (1.0, self._decaying_slope()))
            shift = scales[well] - back_scales[-1] + math.log(abs(states[well, 0] / back[-1, 0]))
            states[well:], scales[well:] = back[::-1], back_scales[::-1] + shift
        self._states = states
        with np.errstate(divide="ignore"):
            self._scales = scales - scales[-1] - np.log(abs(states[-1, 0]))
            self._slope = float(states[-1, 1] / states[-1, 0])
        self._curvature = np.einsum("pnb,pb->pn", basis, states[:-1])

    @classmethod
    def regular(cls, potential: RadialPotential, dimensions: int, k_squared: float = 0.0) -> RadialSolution:
        return cls(potential, dimensions, k_squared, bound=False)

    @classmethod
    def ground_state(cls, potential: RadialPotential, dimensions: int) -> RadialSolution:
        """The deepest bound state, of a potential that has one: the lowest energy that gives a node."""
        knots = potential.knots
        depth = -potential(np.linspace(knots[:-1], knots[1:], 9)).min()
        low, high = math.log(1e-200 / potential.reach**2), math.log(depth)
        for _ in range(62):
            middle = (low + high) / 2
            if cls.regular(potential, dimensions, -math.exp(middle)).has_node:
                low = middle
            else:
                high = middle
        return cls(potential, dimensions, -math.exp(high), bound=True)

    @property
    def has_node(self) -> bool:
        """Whether f changes sign anywhere, for k² ≤ 0."""
        return bool((self._states[:, 0] <= 0).any()) or self._slope < self._decaying_slope()

    def scattering_length(self) -> float:
        return scattering_length_from_slope(self._slope * self.reach, self.reach, self.dimensions)

    def log(self, r: np.ndarray) -> Derivatives:
        """u = ln f and its first two derivatives. u is NaN where f is negative."""
        inside = r < self.reach
        result = np.empty((3, *r.shape))
        with np.errstate(invalid="ignore", divide="ignore"):
            result[:, inside] = self._inside(r[inside])
            if not inside.all():
                result[:, ~inside] = self._outside(r[~inside])
        return result[0], result[1], result[2]

    def _curvatures(self, q: np.ndarray, friction: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """f'' at the nodes, for (f, f') = (1, 0) and (0, 1) at the start of each panel."""
        half = self._half[:, None, None]
        operator = np.eye(_ORDER) + friction[..., None] * half * _ONCE - q[..., None] * half**2 * _TWICE
        return np.linalg.solve(operator, np.stack([q, q * offsets - friction], axis=-1))

    def _transfer(self, basis: np.ndarray) -> np.ndarray:
        """The matrices that carry (f, f') across each panel."""
        half = self._half[:, None]
        slope = half * (_INTEGRALS[0].sum(axis=0) @ basis)
        value = half**2 * (_INTEGRALS[1].sum(axis=0) @ basis)
        value[:, 1] += 2 * self._half
        return np.eye(2) + np.stack([value, slope], axis=1)

    @cached_property
    def _series(self) -> np.ndarray:
        """[panel, f'' or one of its integrals, degree]. The trials of a search never need it."""
        return np.einsum("dcn,pn->pdc", _ALL_SERIES, self._curvature)

    def _inside(self, r: np.ndarray) -> Derivatives:
        panel = np.searchsorted(self._edges, r, "right") - 1
        half, offset = self._half[panel], r - self._edges[panel]
        polynomials = np.ascontiguousarray(chebyshev.chebvander(offset / half - 1, _ORDER + 1))
        second, first, zeroth = np.einsum("rdc,rc->dr", self._series[panel], polynomials)
        start, start_slope = self._states[panel].T
        f = start + start_slope * offset + half**2 * zeroth
        slope = (start_slope + half * first) / f
        return self._scales[panel] + np.log(f), slope, second / f - slope**2

    def _outside(self, r: np.ndarray) -> Derivatives:
        reach, s = self.reach, self._slope * self.reach
        if self._bound:
            u, slope = _decaying(math.sqrt(-self.k_squared), r, self.dimensions)
            u = u - _decaying(math.sqrt(-self.k_squared), np.array(reach), self.dimensions)[0]
        elif self.k_squared == 0:
            growth = (r / reach - 1, np.log(r / reach), 1 - reach / r)[self.dimensions - 1]
            u, slope = (
                np.log1p(s * growth),
                self._slope * (reach / r) ** (self.dimensions - 1) / (1 + s * growth),
            )
        else:
            u, slope = self._oscillating(r)
        return u, slope, -self.k_squared - slope**2 - (self.dimensions - 1) * slope / r

    def _oscillating(self, r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        k = math.sqrt(self.k_squared)
        (first, first_slope), (second, second_slope) = _free_waves(np.array(k * self.reach), self.dimensions)
        ratio = self._slope / k
        of_first, of_second = second_slope - ratio * second, ratio * first - first_slope
        waves = _free_waves(k * r, self.dimensions)
        f, slope = of_first * waves[0] + of_second * waves[1]
        return np.log(f / (of_first * first + of_second * second)), k * slope / f

    def _decaying_slope(self) -> float:
        if self.k_squared == 0:
            return -1 / self.reach if self.dimensions == 3 else 0.0
        return float(_decaying(math.sqrt(-self.k_squared), np.array(self.reach), self.dimensions)[1])


def _free_waves(z: np.ndarray, dimensions: int) -> np.ndarray:
    """[regular or irregular, f or df/dz] at z = kr."""
    from scipy.special import j0, j1, jv, y0, y1

    if dimensions == 2:
        return np.array([[j0(z), -j1(z)], [y0(z), -y1(z)]])
    cos, sin = np.cos(z), np.sin(z)
    if dimensions == 1:
        return np.array([[cos, -sin], [sin, cos]])
    # Written with sines and cosines, the regular slope would cancel at small z.
    return np.array([[sin, -np.sqrt(np.pi * z / 2) * jv(1.5, z)], [-cos, sin + cos / z]]) / z


def _decaying(gamma: float, r: np.ndarray, dimensions: int) -> tuple[np.ndarray, np.ndarray]:
    """ln f and f'/f of the free solution that falls as exp(−γr)."""
    if dimensions != 2:
        power = (dimensions - 1) / 2
        return -gamma * r - power * np.log(r), -gamma - power / r
    from scipy.special import k0e, k1e

    return np.log(k0e(gamma * r)) - gamma * r, -gamma * k1e(gamma * r) / k0e(gamma * r)


def _panels(potential: RadialPotential, k_squared: float) -> np.ndarray:
    """Edges so close that f changes by at most e, or turns by a radian, and 1/r is smooth between them."""
    knots = potential.knots
    ladder = np.geomspace(knots[1], knots[-1], 2 + int(math.log(knots[-1] / knots[1]) / math.log(1.25)))
    knots = np.union1d(knots, ladder[1:-1])
    widths = np.diff(knots)
    q = potential(knots[:-1, None] + widths[:, None] * (1 + _NODES) / 2) / 2 - k_squared
    counts = np.ceil(np.sqrt(abs(q).max(axis=1)) * widths).clip(min=1)
    if counts.sum() > _MOST_PANELS:
        raise InputError(
            "interaction", 'the potential is too stiff to resolve. Lower it, or use kind = "hard-sphere".'
        )
    position = np.append(0, np.cumsum(counts))
    edges = np.interp(np.arange(position[-1] + 1), position, knots)
    # The panels next to the first also need a short span in 1/r.
    return np.union1d(edges, np.minimum(edges[1] * np.array([1.25, 1.6, 2.5]), edges[-1]))


def _chain(transfer: np.ndarray, start: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """(f, f') at every edge, each divided by e to its scale."""
    f, slope = start
    states, scales = [start], [0.0]
    for a, b, c, d in transfer.reshape(-1, 4).tolist():
        f, slope = a * f + b * slope, c * f + d * slope
        size = abs(f) + abs(b * slope)
        f, slope = f / size, slope / size
        states.append((f, slope))
        scales.append(scales[-1] + math.log(size))
    return np.array(states), np.array(scales)
