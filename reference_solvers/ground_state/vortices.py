"""Starts for a rotating gas. A vortex must cross a barrier to enter, so a descent does not find one."""

import math

import numpy as np

from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.ground_state.initial_states import Wave, wave_state
from reference_solvers.ground_state.semiclassical import Scales
from reference_solvers.operators.hamiltonian import Hamiltonian

MOST_STARTS = 10
GOLDEN_ANGLE = np.pi * (3 - math.sqrt(5))


def rigid_count(problem: Eigenproblem, scales: Scales) -> float:
    """The vortices with which the cloud would turn as a rigid body: Ω_r/2π in each unit of area."""
    return abs(problem.system.rotation) * scales.radii[0] * scales.radii[1] / 2


def vortex_counts(problem: Eigenproblem, scales: Scales) -> list[int]:
    if not problem.system.rotation or problem.is_linear:
        return []
    most = math.ceil(rigid_count(problem, scales))
    return np.unique(np.rint(np.linspace(1, max(most, 1), MOST_STARTS))).astype(int).tolist()


def vortex_state(hamiltonian: Hamiltonian, scales: Scales, waves: list[Wave], count: int) -> np.ndarray:
    """The vortices lie on a sunflower's spiral, which fills the cloud evenly and has no symmetry."""
    x, y = hamiltonian.grid.positions[:2]
    state = wave_state(hamiltonian, scales, waves)
    sense = math.copysign(1, hamiltonian.space.system.rotation)
    core = max(axis.spacing for axis in hamiltonian.grid.axes[:2])
    for index in range(count):
        place = 0.6 * math.sqrt((index + 0.5 * (count > 1)) / count) * np.exp(1j * GOLDEN_ANGLE * index)
        offset = x - scales.radii[0] * place.real + 1j * sense * (y - scales.radii[1] * place.imag)
        state = state * offset / np.hypot(np.abs(offset), core)
    return state
