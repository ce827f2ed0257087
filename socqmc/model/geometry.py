"""The box and the trial's momentum, which constrain each other."""

import numpy as np

from socqmc.errors import InputError
from socqmc.model.band import Matrices, best_momentum, lower_band, pauli_components
from socqmc.model.system import System
from socqmc.model.trial import Trial


def resolve(system: System, trial: Trial, matrices: Matrices) -> tuple[np.ndarray, np.ndarray]:
    """The sides of the box, and a momentum that fits them."""
    wanted = None if trial.momentum is None else _vector(trial, "momentum", system.dimensions)
    if trial.periods is None:
        sides = system.sides()
    else:
        if system.density is None:
            raise InputError(
                "trial.periods", "shapes a box of given density. Give system.density, or remove it."
            )
        if wanted is None:
            wanted = default_momentum(trial, matrices, np.full(system.dimensions, np.inf))
        if wanted[0] == 0:
            raise InputError(
                "trial.periods", "needs a wave along x, but k_x is 0. Give trial.momentum, or remove it."
            )
        sides = system.sides(2 * np.pi * trial.periods / abs(wanted[0]))
    if trial.winding is not None:
        momentum = _from_winding(_vector(trial, "winding", system.dimensions), sides)
    else:
        momentum = default_momentum(trial, matrices, sides) if wanted is None else _fitted(wanted, sides)
    if has_own_momenta(system, trial):
        # The lower spin has chosen it, and the two spins' minima lie opposite.
        assert system.populations is not None
        drag = momentum @ pauli_components(matrices[0])[:, 3]
        momentum = 0.0 - momentum if drag * (system.populations[0] - system.populations[1]) > 0 else momentum
    if trial.kind == "stripe" and momentum[0] == 0 and all(trial.amplitudes):
        key = "trial.momentum" if trial.winding is None else "trial.winding"
        raise InputError(
            key, 'a stripe needs k_x ≠ 0, and here it is 0. Give another, or use kind = "plane-wave".'
        )
    return sides, momentum


def has_own_momenta(system: System, trial: Trial) -> bool:
    """With given populations, each spin lies at its own minimum, unless the user names a momentum."""
    unnamed = trial.momentum is None and trial.winding is None
    return bool(system.populations) and trial.kind == "plane-wave" and unnamed


def default_momentum(trial: Trial, matrices: Matrices, sides: np.ndarray) -> np.ndarray:
    """The momentum of lowest one-body energy. A stripe's is positive, and its two waves share the cost."""
    if trial.kind != "stripe":
        return best_momentum(matrices, sides)
    momentum = abs(best_momentum(matrices, np.full(len(sides), np.inf)))
    if np.isinf(sides[0]):
        return momentum
    spacing = 2 * np.pi / sides[0]
    candidates = np.zeros((3, len(sides)))
    candidates[:, 0] = np.maximum(np.round(momentum[0] / spacing) + np.array([1, 0, -1]), 1) * spacing
    forward, backward = np.square(trial.amplitudes)
    cost = forward * lower_band(matrices, candidates) + backward * lower_band(matrices, -candidates)
    return candidates[np.argmin(cost)]


def _vector(trial: Trial, key: str, dimensions: int) -> np.ndarray:
    """One number means a wave along x."""
    value = getattr(trial, key)
    vector = np.array(value if isinstance(value, tuple) else [value] + [0] * (dimensions - 1), dtype=float)
    if len(vector) != dimensions:
        raise InputError(
            f"trial.{key}", f"has {len(vector)} entries in {dimensions} dimensions. Write one per axis."
        )
    if trial.kind == "stripe" and vector[1:].any():
        raise InputError(f"trial.{key}", "a stripe lies along x. Write one number.")
    return vector


def _from_winding(winding: np.ndarray, sides: np.ndarray) -> np.ndarray:
    if (on_open := (winding != 0) & np.isinf(sides)).any():
        axis = "xyz"[np.argmax(on_open)]
        raise InputError(
            "trial.winding", f"axis {axis} is not periodic, so nothing winds. Give trial.momentum."
        )
    return winding * (2 * np.pi / sides)


def _fitted(momentum: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """A momentum that is typed to six decimals is taken as the allowed one."""
    periodic = np.isfinite(sides)
    spacing = 2 * np.pi / sides
    winding = np.round(momentum * np.where(periodic, sides, 0) / (2 * np.pi))
    nearest = np.where(periodic, winding * spacing, momentum) + 0.0
    off = abs(nearest - momentum) > np.minimum(1e-6 * (1 + abs(momentum)), 1e-3 * spacing)
    if off.any():
        axis = int(np.argmax(off))
        written = [int(n) for n in winding] if winding[1:].any() else int(winding[0])
        cure = "write that" if momentum[~periodic].any() else f"write winding = {written}"
        raise InputError(
            "trial.momentum",
            f"k_{'xyz'[axis]} = {momentum[axis]:.7g} does not fit the box of side {sides[axis]:.7g}. "
            f"The nearest allowed value is {nearest[axis]:.7g}; {cure}.",
        )
    return nearest
