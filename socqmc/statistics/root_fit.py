"""The zero of a smooth function from noisy samples, with an error that covers its unknown curvature.

About its zero the function is a power series in (x − zero)/reach, whose terms beyond the first are each as
likely as not to match that one. So `reach` is the distance over which the slope changes by itself. Two such
terms are fitted under that prior, and the next adds to the error of each sample, which mutes the far ones.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import polynomial
from scipy import linalg, special

_DEGREE = 3
_MOST_ROUNDS = 30
# The reach is halved while the samples are less likely than this.
_LIKELY = 0.05
_GROWTHS = 1.4 ** np.arange(1, 13)
# The error is half the distance at which the function lies two of its own errors from zero.
_DEVIATIONS = 2.0


@dataclass(frozen=True)
class RootFit:
    """`factor` is a root of the covariance of the `terms`. `shares` are the samples' weights in the zero."""

    root: float
    reach: float
    terms: np.ndarray
    factor: np.ndarray
    shares: np.ndarray
    probability: float

    @property
    def slope(self) -> float:
        return float(self.terms[1] / self.reach)

    @property
    def error(self) -> float:
        """It covers the error of the slope too, and is ∞ if that leaves the zero open on one side."""
        distances = float(self.spread(self.root)[0]) / abs(self.slope) * np.geomspace(1, 64, 200)
        worst = 0.0
        for places in (self.root - distances, self.root + distances):
            deviations = np.maximum.accumulate(abs(self.value(places)) / self.spread(places))
            worst = max(worst, float(np.interp(_DEVIATIONS, deviations, distances, right=math.inf)))
        return worst / _DEVIATIONS

    def value(self, places: np.ndarray | float) -> np.ndarray:
        return self._powers(places) @ self.terms

    def spread(self, places: np.ndarray | float) -> np.ndarray:
        """The standard deviation of each value."""
        return np.linalg.norm(self._powers(places) @ self.factor, axis=1)

    def enough_noise(self, places: np.ndarray, aim: float) -> np.ndarray:
        """The noise at which one more sample at each place brings the error down to `aim`, or else 0."""
        # The zero will move, so the function must be known on both sides of it.
        sides = self.root + math.hypot(_DEVIATIONS * aim, self.error) * np.array([-1, 1])
        excess = (self.spread(sides) ** 2 - (self.slope * aim) ** 2).sum()
        covariances = (self._powers(sides) @ self.factor) @ (self._powers(places) @ self.factor).T
        own = self.spread(places) ** 2 + (self.terms[1] * self._powers(places)[:, 1] ** (_DEGREE + 1)) ** 2
        variances = (covariances**2).sum(axis=0) / max(excess, (self.slope * aim) ** 2 / 4) - own
        return np.sqrt(np.maximum(variances, 0))

    def _powers(self, places: np.ndarray | float) -> np.ndarray:
        return polynomial.polyvander((np.atleast_1d(places) - self.root) / self.reach, _DEGREE)


def fit_root(
    places: np.ndarray, values: np.ndarray, errors: np.ndarray, near: float, longest: float, shortest: float
) -> RootFit | None:
    """The zero `near` that place, with the longest reach that the samples allow. None if there is none.

    If no reach explains their scatter, the errors grow until one does.
    """
    fit = _likely_fit(places, values, errors, near, longest, shortest)
    if fit is None or fit.probability > _LIKELY:
        return fit
    for growth in _GROWTHS:
        wider = _likely_fit(places, values, growth * errors, near, longest, shortest)
        if wider and wider.probability > 0.5 and math.isfinite(wider.error):
            return replace(wider, probability=fit.probability)
    return None


def _likely_fit(
    places: np.ndarray, values: np.ndarray, errors: np.ndarray, near: float, reach: float, shortest: float
) -> RootFit | None:
    """The first that is likely, as the reach is halved, or else the likeliest."""
    fits, shortest = [], min(shortest, reach)
    while reach >= shortest:
        if fit := _fit_within(reach, places, values, errors, near):
            if fit.probability > _LIKELY:
                return fit
            fits.append(fit)
        reach /= 2
    return max(fits, key=lambda fit: fit.probability, default=None)


def _fit_within(
    reach: float, places: np.ndarray, values: np.ndarray, errors: np.ndarray, root: float
) -> RootFit | None:
    """The weights depend on the zero and the slope, so it is repeated until those settle."""
    # Where the function is flat at its zero, its rise elsewhere says more about its curvature.
    size = least = np.ptp(values) / np.ptp(places) * reach
    if not size > 0:
        return None
    for _ in range(_MOST_ROUNDS):
        scaled = (places - root) / reach
        weights = 1 / np.hypot(errors, size * scaled ** (_DEGREE + 1))
        design = np.vstack(
            [polynomial.polyvander(scaled, _DEGREE) * weights[:, None], np.eye(_DEGREE + 1)[2:] / size]
        )
        wanted = np.append(values * weights, np.zeros(_DEGREE - 1))
        orthogonal, triangle = np.linalg.qr(design)
        factor = linalg.solve_triangular(triangle, np.eye(_DEGREE + 1))
        terms = factor @ (orthogonal.T @ wanted)
        if not terms[1]:
            return None
        step = float(np.clip(-terms[0] / terms[1], -0.5, 0.5))
        is_settled = abs(terms[0]) < 1e-3 * np.linalg.norm(factor[0]) or root + step * reach == root
        if is_settled and max(least, abs(terms[1])) < 1.1 * size:
            misfit, freedom = float(np.sum((design @ terms - wanted) ** 2)), len(places) - 2
            shares = (factor[0] @ orthogonal.T)[: len(places)] * weights
            probability = float(special.chdtrc(freedom, misfit)) if freedom else 1.0
            return RootFit(float(root), reach, terms, factor, shares, probability)
        root, size = root + step * reach, max(least, abs(terms[1]))
    return None
