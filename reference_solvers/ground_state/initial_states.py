"""Where a descent begins: one wave, two waves, no momentum, the trial function, or noise."""

import math
from dataclasses import dataclass

import numpy as np

from reference_solvers.grid.configuration_space import Space
from reference_solvers.grid.uniform import normalised, squared
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.ground_state.semiclassical import Scales, typical_density
from reference_solvers.model.coupling import band_reach, lower_band, pauli_components
from reference_solvers.model.system import external_potential
from reference_solvers.model.trial import joint_phase_factors
from reference_solvers.operators.hamiltonian import Hamiltonian
from reference_solvers.operators.populations import by_part

# Waves that fit a box are all stationary, so a rough estimate of their energies must not choose alone.
CANDIDATES_IN_A_BOX = 3
POLAR_ANGLES = np.linspace(0, np.pi, 129)


@dataclass(frozen=True)
class Wave:
    momentum: np.ndarray
    spinor: np.ndarray


def best_waves(problem: Eigenproblem, scales: Scales, start: str) -> list[list[Wave]]:
    """The superpositions of this kind that cost a uniform gas the least energy."""
    momenta = _momenta(problem, start)
    if populations := problem.options.populations:
        return [_wave_of_each_spin(problem, momenta, populations)]
    up, down = np.cos(POLAR_ANGLES / 2), np.sin(POLAR_ANGLES / 2)
    g = np.zeros((2, 2)) if problem.contact is None else problem.contact * typical_density(problem, scales)
    energies = _one_body_energies(problem, momenta)
    if start == "stripe":
        energies = (energies + _one_body_energies(problem, -momenta)[:, ::-1]) / 2
        energies += g.sum() * (1 + 2 * (up * down) ** 2) / 8
    else:
        energies += np.einsum("sa,st,ta->a", [up**2, down**2], g, [up**2, down**2]) / 2
    lowest = energies.min(axis=1)
    distinct = np.unique(np.round(lowest / (np.abs(lowest).max() or 1), 11), return_index=True)[1]
    discrete = any(
        math.isfinite(side) and a.any()
        for side, a in zip(problem.system.box, problem.system.coupling.A, strict=False)
    )
    found = []
    for index in distinct[: CANDIDATES_IN_A_BOX if discrete and not problem.is_linear else 1]:
        momentum, angle = momenta[:, index], POLAR_ANGLES[energies[index].argmin()]
        waves = [_wave(problem, momentum, angle)]
        found.append([*waves, _wave(problem, -momentum, np.pi - angle)] if start == "stripe" else waves)
    return found


def _wave_of_each_spin(
    problem: Eigenproblem, momenta: np.ndarray, populations: tuple[float, float]
) -> list[Wave]:
    momenta = np.hstack([np.zeros((len(momenta), 1)), momenta])
    energies = _one_body_energies(problem, momenta)[:, [0, -1]]
    return [Wave(momenta[:, energies[:, s].argmin()], np.eye(2)[s]) for s in (0, 1) if populations[s]]


def lowest_wave(problem: Eigenproblem, momentum: np.ndarray) -> Wave:
    """That of the lower band."""
    return _wave(problem, momentum, POLAR_ANGLES[_one_body_energies(problem, momentum[:, None]).argmin()])


def wave_state(hamiltonian: Hamiltonian, scales: Scales, waves: list[Wave]) -> np.ndarray:
    """One particle in all the waves, or two particles in the first and the last."""

    def orbital(waves: list[Wave], position: list[np.ndarray]) -> np.ndarray:
        phases = [np.exp(1j * sum(k * x for k, x in zip(w.momentum, position, strict=True))) for w in waves]
        return np.tensordot([w.spinor for w in waves], phases, (0, 0))

    space = hamiltonian.space
    first, *others = space.positions
    psi = (
        orbital(waves[:1], first)[:, None] * orbital(waves[-1:], others[0])
        if others
        else orbital(waves, first)
    )
    psi = psi * envelope(space, scales)
    if hamiltonian.restricted:
        # The phases are not the start's to choose, and its own could be orthogonal to them.
        trial = hamiltonian.options.required_trial
        psi = (np.abs(psi) + 1e-3 * envelope(space, scales)) * joint_phase_factors(trial, space.positions)
    return hamiltonian.state_from(psi)


def trial_state(hamiltonian: Hamiltonian) -> np.ndarray:
    phases = joint_phase_factors(hamiltonian.options.required_trial, hamiltonian.space.positions)
    return hamiltonian.state_from(hamiltonian.trial_amplitude() * phases)


def envelope(space: Space, scales: Scales) -> np.ndarray:
    height = sum(external_potential(space.system, r) - scales.floor for r in space.positions)
    scale = 2 * scales.zero_point + scales.mean_field
    for x, axis in zip(space.grid.positions, space.grid.axes, strict=True):
        # A self-bound cloud must not start across the seam of an open grid.
        height = height + (0 if axis.periodic else (scale or 1) * (3 * x / axis.length) ** 2)
    return np.exp(-np.minimum((height - np.min(height)) / (scale or 1), 200))


def noise(hamiltonian: Hamiltonian, profile: np.ndarray, seed: int = 0) -> np.ndarray:
    """A smooth random state of unit norm with this profile in space. It belongs to no symmetry class."""
    space, grid = hamiltonian.space, hamiltonian.grid
    random = np.random.default_rng(seed)
    shape = (*[2] * space.particles, *grid.shape)
    spectrum = random.normal(size=shape) + 1j * random.normal(size=shape)
    width = band_reach(space.system.coupling).max() ** 2 * 2 * space.particles
    if hamiltonian.interaction is not None:
        width += hamiltonian.interaction.most_attractive_wave_number**2
    for k, axis in zip(grid.wave_numbers, grid.axes, strict=True):
        if axis.points > 1:
            spectrum *= np.exp(-(k**2) / (2 * width + (4 * np.pi / axis.length) ** 2))
    return normalised(hamiltonian.state_from(grid.to_position(spectrum) * profile))


def random_state(hamiltonian: Hamiltonian, scales: Scales, seed: int = 0) -> np.ndarray:
    return noise(hamiltonian, envelope(hamiltonian.space, scales), seed)


def droplet_width(problem: Eigenproblem, scales: Scales) -> float:
    """That of a cloud that a force with a range binds well within the grid, or 0 if it binds none."""
    width = problem.binding[1] if problem.ranged else 0.0
    return width if width < min(scales.lengths) / 4 else 0.0


def droplet(hamiltonian: Hamiltonian, scales: Scales, width: float, seed: int = 0) -> np.ndarray:
    """With some of each spin, so that it can find the channel that binds."""
    cloud = np.exp(-sum(x**2 for x in hamiltonian.grid.positions) / (2 * width**2))
    return cloud * random_state(hamiltonian, scales, seed)


def perturbed(
    hamiltonian: Hamiltonian, state: np.ndarray, amount: float, scales: Scales | None = None
) -> np.ndarray:
    """The noise lies where the state does. With `scales` it also lies behind any barrier."""
    profile = normalised(np.sqrt(squared(state).sum(axis=tuple(range(hamiltonian.space.particles)))))
    if scales is not None:
        profile = profile + normalised(envelope(hamiltonian.space, scales))
    return normalised(state) + amount * noise(hamiltonian, profile)


def simplified(problem: Eigenproblem, hamiltonian: Hamiltonian, state: np.ndarray) -> np.ndarray:
    """A condensate's start without what can only cost energy, such as a winding that would trap a descent."""
    if not problem.is_positive or problem.is_linear:
        return state
    moduli = np.abs(state)
    if problem.ignores_spin:
        moduli[0], moduli[1:] = np.linalg.norm(moduli, axis=0), 0
    if hamiltonian.restricted:
        return moduli
    spinor = _wave(problem, np.zeros(problem.system.dimensions), np.pi / 2).spinor
    return normalised(by_part(spinor, moduli) * moduli)


def _momenta(problem: Eigenproblem, start: str) -> np.ndarray:
    """[axis, candidate]: the allowed momenta near the bottom of the band."""
    system = problem.system
    choices = []
    for side, reach in zip(system.box, band_reach(system.coupling), strict=False):
        if start == "zero-momentum" or not reach:
            choices.append(np.zeros(1))
        elif math.isfinite(side):
            most = math.ceil(reach * side / (2 * np.pi))
            choices.append(2 * np.pi / side * np.arange(most, -most - 1, -1))
        else:
            choices.append(np.linspace(reach, -reach, 33))
    momenta = np.reshape(np.meshgrid(*choices, indexing="ij"), (system.dimensions, -1))
    if start != "zero-momentum" and momenta.any():
        momenta = momenta[:, momenta.any(axis=0)]
    return momenta[:, np.argsort(lower_band(system.coupling, list(momenta)), kind="stable")[:4000]]


def _one_body_energies(problem: Eigenproblem, momenta: np.ndarray) -> np.ndarray:
    """[candidate, polar angle], with the azimuth of the spin at its best."""
    scalar, x, y, z = (c[..., None] for c in pauli_components(problem.system.coupling, list(momenta)))
    kinetic = (momenta**2).sum(axis=0)[:, None]
    return kinetic + scalar + z * np.cos(POLAR_ANGLES) - np.hypot(x, y) * np.sin(POLAR_ANGLES)


def _wave(problem: Eigenproblem, momentum: np.ndarray, angle: float) -> Wave:
    _, x, y, _ = pauli_components(problem.system.coupling, list(momentum))
    azimuth = np.arctan2(-y, -x) if x or y else 0.0
    return Wave(momentum, np.array([np.cos(angle / 2), np.exp(1j * azimuth) * np.sin(angle / 2)]))
