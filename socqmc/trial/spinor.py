"""The one-body spinor: a plane wave, or a stripe of two opposite waves."""

import math
from dataclasses import dataclass

import numpy as np

from socqmc.model import Problem
from socqmc.model.band import Matrices, field, pauli_components
from socqmc.model.geometry import has_own_momenta
from socqmc.model.problem import periodic_matrices, periodic_momentum


@dataclass(frozen=True, eq=False)
class Spinor:
    """χ(r) = forward · e^{ik·r} + backward · e^{−ik·r}, with a mean density of 1. Under a twist it is
    the periodic part.

    `phases` are the constant phases of a plane wave's components, defined even where one vanishes.
    """

    momentum: np.ndarray
    forward: np.ndarray
    backward: np.ndarray
    phases: np.ndarray

    @property
    def is_plane_wave(self) -> bool:
        return not self.backward.any()

    def __call__(self, positions: np.ndarray) -> np.ndarray:
        wave = np.exp(1j * (np.asarray(positions) @ self.momentum))[..., None]
        return self.forward * wave + self.backward * wave.conj()

    @property
    def node_distance(self) -> float:
        """min|χ_s| / max|χ_s| for the component that comes nearest to a node; 1 for a plane wave."""
        first, second = abs(self.forward), abs(self.backward)
        present = first + second > 0
        return float((abs(first - second)[present] / (first + second)[present]).min())


def build_spinor(problem: Problem) -> Spinor:
    """For an orbital that is not made of waves, it is the plane wave at the trial's momentum."""
    trial, momentum = problem.trial, periodic_momentum(problem)
    counted = [math.sqrt(count) for count in problem.system.populations or ()]
    if has_own_momenta(problem.system, trial) and all(counted) and momentum.any():
        shares = np.array(counted) / math.hypot(*counted) + 0j
        along = np.tensordot(momentum, problem.matrices[0], 1).diagonal().real < 0
        return Spinor(momentum, shares * along, shares * ~along, np.zeros(2))
    if trial.kind != "stripe":
        magnitudes, phases = lower_eigenvector(periodic_matrices(problem), momentum)
        return _plane_wave(momentum, np.array(counted or trial.magnitudes or magnitudes), phases)
    forward, backward = np.array(trial.amplitudes)[:, None] * _stripe_waves(problem)
    if all(trial.amplitudes):
        norm = math.hypot(*trial.amplitudes)
        return Spinor(momentum, forward / norm + 0j, backward / norm + 0j, np.zeros(2))
    wave = forward + backward
    momentum = momentum if trial.amplitudes[0] else 0.0 - momentum
    return _plane_wave(momentum, np.array(counted or abs(wave)), np.pi * (wave < 0))


def lower_eigenvector(matrices: Matrices, momentum: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Magnitudes and phases of (sin θ/2, −e^{iφ} cos θ/2), where A·k + B points along (θ, φ).

    Where the two bands touch, the direction is the limit from k + 0⁺ x̂. Failing that, the spin is up.
    """
    direction = field(matrices, momentum)[1:]
    linear = pauli_components(matrices[0])[:, 1:]
    if abs(direction).max() <= 1e-14 * abs(linear).max() * abs(momentum).max():
        direction = linear[0] if linear[0].any() else np.array([0.0, 0.0, -1.0])
    x, y, z = direction.tolist()
    across = math.hypot(x, y)
    # Each form is free of cancellation on its own hemisphere, and exactly zero at its pole.
    larger = math.hypot(across, z) + abs(z)
    magnitudes = np.array([across, larger] if z >= 0 else [larger, across])
    phase = math.atan2(0.0 - y, -x) if across else math.pi
    return magnitudes / math.hypot(*magnitudes), np.array([0.0, phase])


def _plane_wave(momentum: np.ndarray, magnitudes: np.ndarray, phases: np.ndarray) -> Spinor:
    forward = magnitudes / math.hypot(*magnitudes) * np.exp(1j * phases)
    return Spinor(momentum, forward, np.zeros(2, dtype=complex), phases)


def _stripe_waves(problem: Problem) -> np.ndarray:
    """The real unit spinors of the waves at k and at −k."""
    mixing, momentum, matrices = problem.trial.mixing, problem.momentum, periodic_matrices(problem)
    if mixing == "eigenvector":
        return np.array([lower_eigenvector(matrices, sign * momentum)[0] for sign in (1, -1)])
    if isinstance(mixing, str):
        mixing = math.acos(np.clip(momentum[0] / problem.coupling.strength, -1, 1)) / 2
    return np.array([[math.sin(mixing), math.cos(mixing)], [math.cos(mixing), math.sin(mixing)]])
