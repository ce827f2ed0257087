"""The lower band of a free particle, k² + A·k + B, and its minimum among the momenta that fit a box."""

import itertools

import numpy as np

from socqmc.model.couplings import ONE, SIGMA_X, SIGMA_Y, SIGMA_Z

Matrices = tuple[np.ndarray, np.ndarray]

_BASIS = np.array([ONE, SIGMA_X, SIGMA_Y, SIGMA_Z])
_MOST_CANDIDATES = {True: 300_000, False: 2_000}


def pauli_components(matrix: np.ndarray) -> np.ndarray:
    """The coefficients of 1, σx, σy and σz."""
    return np.einsum("...ij,cji->...c", matrix, _BASIS).real / 2


def flips_spins(matrices: Matrices) -> bool:
    """If not, N↑ and N↓ are conserved."""
    return bool(matrices[0][:, 0, 1].any() or matrices[1][0, 1])


def field(matrices: Matrices, momentum: np.ndarray) -> np.ndarray:
    """The Pauli components of A·k + B."""
    return momentum @ pauli_components(matrices[0]) + pauli_components(matrices[1])


def lower_band(matrices: Matrices, momentum: np.ndarray) -> np.ndarray:
    components = field(matrices, momentum)
    return (momentum**2).sum(-1) + components[..., 0] - np.linalg.norm(components[..., 1:], axis=-1)


def best_momentum(matrices: Matrices, sides: np.ndarray) -> np.ndarray:
    """The lowest momentum that fits. Among equals it has the largest k_x, then k_y, then k_z."""
    momenta, bounds = allowed_momenta(matrices, sides), _bounds(matrices)
    energies = lower_band(matrices, momenta)
    lowest = momenta[energies <= energies.min() + 1e-13 * (bounds @ bounds + abs(energies.min()))]
    return lowest[np.lexsort(lowest.T[::-1])[-1]] + 0.0


def allowed_momenta(matrices: Matrices, sides: np.ndarray) -> np.ndarray:
    """Those that fit and may be lowest. Along an open axis, each has been moved to a minimum."""
    bounds = _bounds(matrices)
    free = np.isinf(sides) & (bounds > 0)
    axes = _allowed_values(matrices, sides, bounds, _MOST_CANDIDATES[not free.any()])
    momenta = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(sides))
    if not free.any():
        return momenta
    shifts = [np.zeros(len(sides))]
    shifts += [
        sign * np.diag(bounds)[axis] for axis, sign in itertools.product(np.flatnonzero(free), (1, -1))
    ]
    return _relax(matrices, np.concatenate([momenta + shift for shift in shifts]), free)


def _bounds(matrices: Matrices) -> np.ndarray:
    """No minimum lies beyond half the norm of A_a."""
    return np.linalg.norm(matrices[0], ord=2, axis=(1, 2)) / 2


def _allowed_values(matrices: Matrices, sides: np.ndarray, bounds: np.ndarray, most: int) -> list[np.ndarray]:
    periodic = np.isfinite(sides)
    spacing = 2 * np.pi / sides
    windings = np.ceil(bounds * np.where(periodic, sides, 0) / (2 * np.pi))
    centres = np.zeros(len(sides))
    if np.prod(2 * windings + 1) > most:
        # So fine a lattice has points next to the free minimum: search only there.
        best = best_momentum(matrices, np.full(len(sides), np.inf))
        centres[periodic] = np.round(best[periodic] / spacing[periodic])
        windings = np.minimum(windings, most ** (1 / periodic.sum()) // 2)
    return [(c + np.arange(-n, n + 1)) * step for c, n, step in zip(centres, windings, spacing, strict=True)]


def _relax(matrices: Matrices, momenta: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Minimise over the free axes, by turns taking the best spin for k and the best k for that spin."""
    linear = pauli_components(matrices[0])[free]
    moving = np.arange(len(momenta))
    for _ in range(2000):
        vector = field(matrices, momenta[moving])[:, 1:]
        spin = -vector / np.maximum(np.linalg.norm(vector, axis=1, keepdims=True), 1e-300)
        better = -(linear[:, 0] + spin @ linear[:, 1:].T) / 2
        change = abs(better - momenta[np.ix_(moving, free)]).max(axis=1)
        momenta[np.ix_(moving, free)] = better
        moving = moving[change > 1e-15 * abs(linear).max()]
        if not len(moving):
            break
    return np.where(abs(momenta) < 1e-12 * abs(linear).max(), 0.0, momenta)
