"""Raman coupling: (p_x + η σz)² − (Ω/2) σx + (δ/2) σz."""

import numpy as np

from socqmc.model.couplings import ONE, SIGMA_X, SIGMA_Z, ZERO, CouplingKind
from socqmc.model.values import non_negative, number


def matrices(
    strength: float, rabi: float = 0.0, detuning: float = 0.0
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    return 2 * strength * SIGMA_Z, ZERO, ZERO, strength**2 * ONE - rabi / 2 * SIGMA_X + detuning / 2 * SIGMA_Z


KIND = CouplingKind(
    "raman", (1, 2, 3), {"strength": non_negative, "rabi": non_negative, "detuning": number}, matrices
)
