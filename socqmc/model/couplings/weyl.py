"""Weyl coupling: η p·σ + η²/4."""

import numpy as np

from socqmc.model.couplings import ONE, SIGMA_X, SIGMA_Y, SIGMA_Z, CouplingKind
from socqmc.model.values import non_negative


def matrices(strength: float) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    return strength * SIGMA_X, strength * SIGMA_Y, strength * SIGMA_Z, strength**2 / 4 * ONE


KIND = CouplingKind("weyl", (3,), {"strength": non_negative}, matrices)
