"""The box and the trial's momentum, which constrain each other."""

from typing import NamedTuple

import numpy as np

from socqmc.errors import InputError
from socqmc.model.band import Matrices, best_momentum, lower_band, pauli_components
from socqmc.model.system import System, along_x
from socqmc.model.trial import Trial
from socqmc.model.twist import shifted, twist_momentum


class Geometry(NamedTuple):
    sides: np.ndarray
    twist: np.ndarray  # κ
    wave: np.ndarray  # the k of the trial's periodic part


def box_sides(system: System, trial: Trial, matrices: Matrices) -> np.ndarray:
    """They do not depend on the twist."""
    if trial.periods is None:
        return system.sides()
    if system.density is None:
        raise InputError("trial.periods", "shapes a box of given density. Give system.density, or remove it.")
    return system.sides(2 * np.pi * trial.periods / abs(_shaping_momentum(system, trial, matrices)[0]))


def resolve(system: System, trial: Trial, matrices: Matrices) -> Geometry:
    """The sides of the box, and a momentum that fits them."""
    sides = box_sides(system, trial, matrices)
    twist = twist_momentum(system, trial, sides)
    if trial.winding is not None:
        momentum = _from_winding(_vector(trial, "winding", system.dimensions), sides)
    elif trial.periods is not None:
        momentum = _fitted(_shaping_momentum(system, trial, matrices), sides, 0 * twist)
    elif trial.momentum is not None:
        own_twist = twist * (trial.kind != "stripe")
        momentum = _fitted(_vector(trial, "momentum", system.dimensions), sides, own_twist)
    elif has_own_momenta(system, trial):
        momentum = _opposite_waves(system, matrices, sides, twist)
    else:
        momentum = default_momentum(trial, matrices, sides, twist)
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
    return Geometry(sides, twist, momentum)


def _opposite_waves(system: System, matrices: Matrices, sides: np.ndarray, twist: np.ndarray) -> np.ndarray:
    """The k for two conserved spins at κ ± k. Under a twist the more numerous one may prefer a neighbour."""
    best = best_momentum(matrices, sides)
    candidates = best + np.outer([0, 1, -1], np.eye(len(sides))[0] * 2 * np.pi / sides[0])
    assert system.populations is not None
    costs = np.array([own_energies(matrices, twist, each) @ system.populations for each in candidates])
    return candidates[np.argmax(costs <= costs.min() + 1e-12 * abs(costs).max())]


def own_energies(matrices: Matrices, twist: np.ndarray, wave: np.ndarray) -> np.ndarray:
    """Of up and of down, without B, where each takes the sign of the wave that the coupling favours."""
    slopes = matrices[0].diagonal(axis1=1, axis2=2).real.T
    momenta = twist - np.outer(np.where(slopes @ wave < 0, -1, 1), wave)
    return np.sum(momenta * (momenta + slopes), axis=1)


def _shaping_momentum(system: System, trial: Trial, matrices: Matrices) -> np.ndarray:
    """The one whose waves `trial.periods` counts."""
    if trial.momentum is None:
        momentum = default_momentum(trial, matrices, np.full(system.dimensions, np.inf))
    else:
        momentum = _vector(trial, "momentum", system.dimensions)
    if momentum[0] == 0:
        raise InputError(
            "trial.periods", "needs a wave along x, but k_x is 0. Give trial.momentum, or remove it."
        )
    return momentum


def has_own_momenta(system: System, trial: Trial) -> bool:
    """With given populations, each spin lies at its own minimum, unless the user names a momentum."""
    unnamed = trial.momentum is None and trial.winding is None
    return bool(system.populations) and trial.kind == "plane-wave" and unnamed


def default_momentum(
    trial: Trial, matrices: Matrices, sides: np.ndarray, twist: np.ndarray | None = None
) -> np.ndarray:
    """The periodic k of lowest one-body energy. A stripe's is positive, and its two waves share the cost."""
    twisted = matrices if twist is None else shifted(matrices, twist)
    if trial.kind != "stripe":
        return best_momentum(twisted, sides)
    momentum = abs(best_momentum(matrices, np.full(len(sides), np.inf)))
    if np.isinf(sides[0]):
        return momentum
    spacing = 2 * np.pi / sides[0]
    candidates = np.zeros((3, len(sides)))
    candidates[:, 0] = np.maximum(np.round(momentum[0] / spacing) + np.array([1, 0, -1]), 1) * spacing
    forward, backward = np.square(trial.amplitudes)
    cost = forward * lower_band(twisted, candidates) + backward * lower_band(twisted, -candidates)
    return candidates[np.argmin(cost)]


def _vector(trial: Trial, key: str, dimensions: int) -> np.ndarray:
    """One number means a wave along x."""
    vector = along_x(f"trial.{key}", getattr(trial, key), dimensions)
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


def _fitted(momentum: np.ndarray, sides: np.ndarray, twist: np.ndarray) -> np.ndarray:
    """The periodic part of a momentum that is typed to six decimals.

    One that fits only without the twist moves with it, so that a file can be twisted as it stands.
    """
    periodic, spacing = np.isfinite(sides), 2 * np.pi / sides
    for shift in (twist, 0 * twist, twist):
        winding = np.round((momentum - shift) * np.where(periodic, sides, 0) / (2 * np.pi))
        nearest = np.where(periodic, winding * spacing, momentum) + 0.0
        off = abs(nearest + shift - momentum) > np.minimum(1e-6 * (1 + abs(momentum)), 1e-3 * spacing)
        if not off.any():
            return nearest
    axis = int(np.argmax(off))
    written = [int(n) for n in winding] if winding[1:].any() else int(winding[0])
    cure = "write that" if momentum[~periodic].any() or twist.any() else f"write winding = {written}"
    raise InputError(
        "trial.momentum",
        f"k_{'xyz'[axis]} = {momentum[axis]:.7g} does not fit the box of side {sides[axis]:.7g}. "
        f"The nearest allowed value is {(nearest + twist)[axis]:.7g}; {cure}.",
    )
