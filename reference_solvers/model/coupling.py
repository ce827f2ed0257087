"""A spin-orbit coupling is the one-body term Σ A_a p_a + B, given by Hermitian 2×2 matrices."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from reference_solvers.errors import BadInput
from reference_solvers.model.checks import number

PAULI = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
ONE, SIGMA_X, SIGMA_Y, SIGMA_Z = PAULI


class Coupling:
    """The one-body term Σ A_a p_a + B, for any spin-orbit coupling. `Coupling()` is none at all.

    - `A`: one Hermitian 2×2 matrix per axis, starting with x. Axes that are left out have none.
    - `B`: a Hermitian 2×2 matrix, the part that does not depend on momentum.

    Spin index 0 is up. Both are kept as read-only arrays, of shapes (3, 2, 2) and (2, 2).
    """

    def __init__(self, A: Any = (), B: Any = ((0, 0), (0, 0))) -> None:
        if not hasattr(A, "__len__") or len(A) > 3:
            raise BadInput("A", "must be a list of at most three 2×2 matrices, one per axis.")
        self.A = np.zeros((3, 2, 2), complex)
        for axis, matrix in enumerate(A):
            self.A[axis] = _hermitian("A", matrix)
        self.B = _hermitian("B", B)
        self.A.flags.writeable = self.B.flags.writeable = False

    def __repr__(self) -> str:
        return f"Coupling(A={self.A.tolist()}, B={self.B.tolist()})"


def raman(strength: float, rabi: float = 0.0, detuning: float = 0.0) -> Coupling:
    """Raman coupling along x: 2η σz p_x + η² − (Ω/2) σx + (δ/2) σz.

    - `strength`: η, the recoil momentum.
    - `rabi`: Ω, the Rabi energy, which flips spins.
    - `detuning`: δ, the energy of up above down.
    """
    eta, rabi, detuning = number("strength", strength), number("rabi", rabi), number("detuning", detuning)
    return Coupling([2 * eta * SIGMA_Z], eta**2 * ONE - rabi / 2 * SIGMA_X + detuning / 2 * SIGMA_Z)


def rashba(strength: float) -> Coupling:
    """Rashba coupling η (σx p_y − σy p_x), with `strength` η. It needs two or three dimensions."""
    eta = number("strength", strength)
    return Coupling([-eta * SIGMA_Y, eta * SIGMA_X])


def weyl(strength: float) -> Coupling:
    """Weyl coupling η σ·p + η²/4, with `strength` η. It needs three dimensions."""
    eta = number("strength", strength)
    return Coupling(eta * PAULI[1:], eta**2 / 4 * ONE)


def pauli_components(coupling: Coupling, momentum: Sequence[Any]) -> list[np.ndarray]:
    """The real coefficients of 1, σx, σy and σz in A·p + B."""
    slopes, offsets = pauli_coefficients(coupling)
    return [
        np.asarray(offset + sum(c * p for c, p in zip(slope, momentum, strict=False) if c))
        for slope, offset in zip(slopes, offsets, strict=True)
    ]


def pauli_coefficients(coupling: Coupling) -> tuple[np.ndarray, np.ndarray]:
    """A as [Pauli matrix, axis] and B as [Pauli matrix]."""
    return (
        np.einsum("mij,aji->ma", PAULI, coupling.A).real / 2,
        np.einsum("mij,ji->m", PAULI, coupling.B).real / 2,
    )


def lower_band(coupling: Coupling, momentum: Sequence[Any]) -> np.ndarray:
    """The lower eigenvalue of p² + A·p + B."""
    scalar, x, y, z = pauli_components(coupling, momentum)
    return sum(p**2 for p in momentum) + scalar - np.sqrt(x**2 + y**2 + z**2)


def flips_spins(coupling: Coupling) -> bool:
    return bool(coupling.B[0, 1] or coupling.A[:, 0, 1].any())


def band_reach(coupling: Coupling) -> np.ndarray:
    """Per axis, the largest momentum at which a band can have its minimum."""
    return np.linalg.norm(coupling.A, ord=2, axis=(1, 2)) / 2


def _hermitian(name: str, value: Any) -> np.ndarray:
    try:
        matrix = np.array(value, dtype=complex)
    except (TypeError, ValueError):
        raise BadInput(name, f"needs 2×2 matrices of numbers, not {value!r}.") from None
    if matrix.shape != (2, 2) or not np.isfinite(matrix).all():
        raise BadInput(name, f"needs finite 2×2 matrices, not {matrix.tolist()}.")
    if np.abs(matrix - matrix.conj().T).max() > 1e-12 * np.abs(matrix).max():
        raise BadInput(name, f"must be Hermitian, and {matrix.tolist()} is not.")
    return (matrix + matrix.conj().T) / 2
