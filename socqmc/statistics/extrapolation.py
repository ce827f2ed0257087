"""Weighted least squares towards x = 0."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Fit:
    """y = value + Σ slopes·x^powers. The value is Σ weights·y."""

    value: float
    error: float
    weights: np.ndarray
    slopes: np.ndarray
    chi_squared: float
    degrees_of_freedom: int

    @property
    def is_poor(self) -> bool:
        """True for about one in a thousand good fits."""
        freedom = self.degrees_of_freedom
        return freedom > 0 and self.chi_squared > freedom + 3.3 * (2 * freedom) ** 0.5 + 6


def extrapolate_from_ends(x: ArrayLike, y: ArrayLike, errors: ArrayLike, power: float) -> Fit:
    """Through the first and last point only, which depends least on the power. The others test the fit."""
    x, y, errors = (np.asarray(each, dtype=float) for each in (x, y, errors))
    ends = sorted({0, len(x) - 1})
    line, weights = extrapolate(x[ends], y[ends], errors[ends], [power]), np.zeros(len(x))
    weights[ends] = line.weights
    whole = extrapolate(x, y, errors, [power])
    return replace(whole, value=line.value, error=line.error, weights=weights, slopes=line.slopes)


def extrapolate(x: ArrayLike, y: ArrayLike, errors: ArrayLike, powers: Sequence[float]) -> Fit:
    """Fit as many of the powers as the points allow. One point is its own limit."""
    x, y, errors = (np.asarray(each, dtype=float) for each in (x, y, errors))
    exponents = np.array(powers[: len(x) - 1], dtype=float)
    scale = x.max() or 1.0
    design = np.column_stack([np.ones(len(x)), (x[:, None] / scale) ** exponents])
    # Unknown errors weigh equally, and no point may outweigh another by more than rounding allows.
    known = np.all(np.isfinite(errors)) and errors.max() > 0
    spread = np.maximum(errors / errors.max(), 1e-6) if known else np.ones(len(x))
    solver = np.linalg.pinv(design / spread[:, None]) / spread
    parameters = solver @ y
    misfit = (y - design @ parameters) / (spread * errors.max()) if known else np.zeros(len(x))
    return Fit(
        value=float(parameters[0]),
        error=float(np.linalg.norm(solver[0] * errors)),
        weights=solver[0],
        slopes=parameters[1:] / scale**exponents,
        chi_squared=float(misfit @ misfit),
        degrees_of_freedom=len(x) - len(parameters),
    )
