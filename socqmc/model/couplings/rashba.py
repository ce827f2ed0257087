"""Rashba coupling: η (p_y σx − p_x σy)."""

import numpy as np

from socqmc.model.couplings import SIGMA_X, SIGMA_Y, ZERO, CouplingKind
from socqmc.model.values import non_negative


def matrices(strength: float) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    return -strength * SIGMA_Y, strength * SIGMA_X, ZERO, ZERO


KIND = CouplingKind("rashba", (2, 3), {"strength": non_negative}, matrices)
