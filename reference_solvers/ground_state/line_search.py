"""The exact best length of one step of a descent."""

import numpy as np
from scipy.linalg.lapack import dgeev

from reference_solvers.grid.uniform import squared
from reference_solvers.operators.hamiltonian import Hamiltonian

# Short steps keep a metastable condensate from leaping over its barrier.
LONGEST_STEP = 0.5
# Sums the products of two quadratics' coefficients by their power.
BY_POWER = np.equal.outer(np.add.outer(range(3), range(3)).ravel(), range(5)).astype(float)


def best_step(
    hamiltonian: Hamiltonian,
    state: np.ndarray,
    image: np.ndarray,
    unit: np.ndarray,
    unit_image: np.ndarray,
    growth: np.ndarray,
) -> float:
    """The first minimum in t of the energy of state + t·unit, once each part is normalised again.

    A part's norm grows by 1 + growth·t², so the energy is a polynomial over the square of their product.
    """
    overlaps, mean_field = hamiltonian.norms.overlaps, hamiltonian.interaction is not None
    linear = np.zeros((len(growth), 3))
    linear[:, 1] = 2 * overlaps(unit, image)
    linear[:, 2] = overlaps(unit, unit_image) - growth * overlaps(state, image)
    norms = [np.array([1, 0, each]) for each in growth]
    if len(norms) == 1:
        product = norms[0]
        energy = np.convolve(linear[0], product)
        if mean_field:
            densities = _densities(state, unit)
            energy += _quartic([hamiltonian.mean_field(each) for each in densities], densities)
    else:
        product, others = np.convolve(norms[0], norms[1]), norms[::-1]
        energy = np.convolve(np.convolve(linear[0], others[0]) + np.convolve(linear[1], others[1]), product)
        densities = _densities(state, unit)
        for source in range(2 * mean_field):
            alone = densities.copy()
            alone[:, 1 - source] = 0
            fields = [hamiltonian.mean_field(each) for each in alone]
            for spin in range(2):
                quartic = _quartic([field[spin] for field in fields], densities[:, spin])
                energy += np.convolve(quartic, np.convolve(others[source], others[spin]))
    # The highest powers cancel.
    derivative = (np.convolve(_slope(energy), product) - 2 * np.convolve(energy, _slope(product)))[:-1]
    return _first_root(derivative, LONGEST_STEP if mean_field else 1e3) if derivative[0] < 0 else 0.0


def _densities(state: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """By the power of t."""
    return np.array([squared(state), 2 * (state.conj() * unit).real, squared(unit)])


def _quartic(fields: list[np.ndarray], densities: np.ndarray) -> np.ndarray:
    rows = densities.reshape(3, -1)
    return np.concatenate([rows @ field.ravel() for field in fields]) @ BY_POWER / 2


def _slope(coefficients: np.ndarray) -> np.ndarray:
    return coefficients[1:] * np.arange(1, len(coefficients))


def _first_root(coefficients: np.ndarray, longest: float) -> float:
    """The roots in 1/t keep their relative accuracy when the step is tiny.

    On a small grid, the checks of NumPy's own root finder would cost more than the Fourier transforms.
    """
    companion = np.eye(len(coefficients) - 1, k=-1)
    companion[0] = coefficients[1:] / -coefficients[0]
    roots = zip(*(part.tolist() for part in dgeev(companion, compute_vl=0, compute_vr=0)[:2]), strict=True)
    return 1 / max([1 / longest, *(real for real, imaginary in roots if abs(imaginary) <= 1e-9 * real)])
