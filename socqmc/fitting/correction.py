"""From samples to better coefficients. Arrays in, arrays out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

# The pair sums have single precision, so a combination of terms that varies less than this is rounding.
_SMALLEST_VARIANCE = 1e-8


@dataclass(frozen=True)
class Correction:
    change: np.ndarray  # of each term's coefficient
    significance: float  # the energy that it should gain, over the gain that noise alone would promise
    slowest_rate: float  # at which any combination of the terms relaxes


def correction(energies: np.ndarray, values: np.ndarray, metric: np.ndarray) -> Correction:
    """Solve metric · change = −cov(E_L, O), which is the first order of the exact ground state in the terms.

    `values` are [term, sample]. It is solved mode by mode, since a long step along a skewed mode overshoots.
    Raises `LinAlgError` if the terms do not vary, or if the samples are not finite.
    """
    if not (np.isfinite(energies).all() and np.isfinite(values).all() and np.isfinite(metric).all()):
        raise np.linalg.LinAlgError("the samples are not finite")
    values, energies = values - values.mean(axis=1, keepdims=True), energies - energies.mean()
    scale = 1 / np.sqrt(np.where(metric.diagonal() > 0, metric.diagonal(), np.inf))
    # einsum, unlike BLAS, adds in the same order on any number of threads.
    covariance = np.einsum("ms,ns->mn", values, values) / len(energies)
    variances, directions = np.linalg.eigh(scale[:, None] * covariance * scale)
    varying = variances > _SMALLEST_VARIANCE * max(variances.max(), 0.0)
    basis = scale[:, None] * directions[:, varying] / np.sqrt(variances[varying])
    rates, turn = np.linalg.eigh(basis.T @ metric @ basis)
    if not (len(rates) and rates.min() > 0):
        raise np.linalg.LinAlgError("its equations are singular")
    modes = basis @ turn
    amplitudes = np.einsum("mk,ms->ks", modes, values)
    forces, skewness = (amplitudes * energies).mean(axis=1), (amplitudes**3).mean(axis=1)
    steps = -forces / rates
    # Exact for the width of a Gaussian, and any density wave is one.
    steps *= 2 / (1 + np.sqrt(1 + 2 * np.abs(skewness * steps)))
    noise = (amplitudes * energies).var(axis=1) / len(energies)
    significance = float((forces**2 / rates).sum() / ((noise / rates).sum() or np.inf))
    return Correction(modes @ steps, significance, float(rates.min()))
