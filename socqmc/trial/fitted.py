"""The form of a fitted function: the two-body solution, a spline for each pair, and waves in the density."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from socqmc.model import Problem
from socqmc.model.potentials import Potential
from socqmc.model.radial import Derivatives
from socqmc.trial.pair import FreeFactor, PairFactor, free_factor, pair_range

INTERVALS = 8
SPLINES = INTERVALS - 1
# The columns of `wave_form`: what multiplies |ρ_k|², |S_k|², 2 Re ρ_k* S_k, Re ρ_k and Re S_k.
DENSITY_SQUARED, SPIN_SQUARED, CROSSED, DENSITY, SPIN = range(5)


@dataclass(frozen=True, eq=False, kw_only=True)
class Shape:
    """All that a fit has chosen. ln ρ is linear in `splines`, `wave_form` and `widths`.

    One without splines keeps the trial's own pair factor.
    """

    mixtures: np.ndarray  # [factor, channel]: the potential whose two-body solution a factor starts from
    knots: np.ndarray  # [factor, knot]: radii, from the wall or the origin
    splines: np.ndarray  # [factor, spline]
    wave_vectors: np.ndarray  # [wave, axis], on three axes
    wave_form: np.ndarray  # [wave, column]
    widths: np.ndarray
    guide_only: bool  # whether the effective Hamiltonian is still that of the trial function without it

    @property
    def has_spin_waves(self) -> bool:
        return bool(self.wave_form[:, [SPIN_SQUARED, CROSSED, SPIN]].any())

    @property
    def coefficients(self) -> np.ndarray:
        return np.concatenate([self.splines.ravel(), self.wave_form.ravel(), self.widths])

    def with_coefficients(self, coefficients: np.ndarray) -> Shape:
        splines, form, widths = np.split(coefficients, np.cumsum([self.splines.size, self.wave_form.size]))
        return replace(
            self,
            splines=splines.reshape(self.splines.shape),
            wave_form=form.reshape(self.wave_form.shape),
            widths=widths,
        )


@dataclass(frozen=True)
class Mixture(Potential):
    """The mean of the channels' potentials."""

    weights: tuple[float, ...]
    parts: tuple[Potential, ...]

    def __call__(self, r: Any) -> np.ndarray:
        return np.tensordot(self.weights, [part(r) for part in self.parts], 1)

    @property
    def radius(self) -> float:  # type: ignore[override]
        return max(part.radius for part in self.parts)

    @property
    def reach(self) -> float:
        return max(part.reach for part in self.parts)

    @property
    def breaks(self) -> tuple[float, ...]:
        return tuple(sorted({r for part in self.parts for r in part.breaks}))

    @property
    def knots(self) -> np.ndarray:
        return np.unique(np.concatenate([part.knots for part in self.parts]))


def spline(knots: np.ndarray, coefficients: np.ndarray, r: np.ndarray) -> np.ndarray:
    """A cubic spline with two derivatives. It is even about the first knot, and dies smoothly at the last."""
    # Each B-spline is a divided difference of (knot − x)₊³. Importing SciPy's takes longer than a fit.
    x = knots - knots[0]
    padded = np.concatenate([-x[3:0:-1], x])
    spans = np.arange(len(coefficients) + 1)[:, None] + np.arange(5)
    own, scales = padded[spans], np.array([coefficients[1], *coefficients])
    differences = (own[:, :, None] - own[:, None] + np.eye(5)).prod(axis=2)
    shares = (scales * (own[:, -1] - own[:, 0]))[:, None] / differences
    jumps = np.bincount(spans.ravel(), shares.ravel(), len(padded))[4:]
    gaps = np.maximum(x[1:, None] - np.maximum(r - knots[0], 0.0), 0.0)
    squares = gaps * gaps
    return np.array(
        [
            np.einsum("k,kr,kr->r", jumps, squares, gaps),
            np.einsum("k,kr->r", -3 * jumps, squares),
            np.einsum("k,kr->r", 6 * jumps, gaps),
        ]
    )


@dataclass(frozen=True, eq=False)
class _Splined:
    """In a box, b₂x² + b₄x⁴ first flattens the two-body solution, with no jump in the local energy."""

    free: FreeFactor
    potential: Potential
    half: float
    knots: np.ndarray
    coefficients: np.ndarray

    @property
    def breaks(self) -> Sequence[float]:
        return self.free.breaks

    @cached_property
    def _closure(self) -> np.polynomial.Polynomial:
        if math.isinf(self.half):
            return np.polynomial.Polynomial([0.0])
        around, x = self.half * np.array([1 - 1e-12, 1 + 1e-12]), self.half - self.knots[0]
        (_, _), (slope, _), (curvature, _) = self.free.log(around)
        curvature -= np.subtract(*self.potential(around)) / 2
        quartic = (slope / x - curvature) / (8 * x**2)
        square = -slope / (2 * x) - 2 * quartic * x**2
        return np.polynomial.Polynomial([-square * x**2 - quartic * x**4, 0, square, 0, quartic])

    def log(self, r: np.ndarray) -> Derivatives:
        closure = [self._closure.deriv(order)(r - self.knots[0]) for order in range(3)]
        u, slope, curvature = spline(self.knots, self.coefficients, r) + closure + self.free.log(r)
        return u, slope, curvature


def fitted_pair_factor(problem: Problem, potentials: Sequence[Potential], shape: Shape) -> PairFactor:
    half, largest = pair_range(problem), max(potential.radius for potential in potentials)
    factors = []
    for weights, knots, coefficients in zip(shape.mixtures, shape.knots, shape.splines, strict=True):
        present = {each for each, weight in zip(potentials, weights, strict=True) if weight}
        potential = present.pop() if len(present) == 1 else Mixture(tuple(weights), tuple(potentials))
        free = free_factor(problem, potential, half, largest)
        factors.append(_Splined(free, potential, half, knots, coefficients))
    return PairFactor(factors, half)
