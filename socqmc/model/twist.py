"""A twist θ: Ψ gains e^{iθ} when one particle goes round the box.

Every solver works with the periodic part of Ψ, on which p acts as p + κ with κ = θ/L.
"""

import numpy as np

from socqmc.errors import InputError
from socqmc.model.band import Matrices
from socqmc.model.couplings import ONE
from socqmc.model.system import System, along_x
from socqmc.model.trial import Trial


def twist_momentum(system: System, trial: Trial, sides: np.ndarray) -> np.ndarray:
    """κ. Whole turns change no boundary condition, so they are dropped unless a winding counts from them."""
    angles = along_x("system.twist", system.twist, system.dimensions)
    if (trapped := (angles != 0) & np.isinf(sides)).any():
        raise InputError(
            "system.twist",
            f"axis {'xyz'[np.argmax(trapped)]} is trapped, so no particle goes round it. Give one angle per "
            "axis, with 0 on each trapped one.",
        )
    if trial.winding is None:
        angles = angles - 2 * np.pi * np.round(angles / (2 * np.pi))
    return angles / sides + 0.0


def shifted(matrices: Matrices, momentum: np.ndarray) -> Matrices:
    """The A and B for which p² + A·p + B is the given Hamiltonian at p + momentum."""
    linear, constant = matrices
    return (
        linear + 2 * np.multiply.outer(momentum, ONE),
        constant + momentum @ momentum * ONE + np.tensordot(momentum, linear, 1),
    )
