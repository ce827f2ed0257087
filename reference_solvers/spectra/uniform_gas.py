"""The zero-point energy of a uniform plane wave at the bottom of the band, which stands in for a cloud."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from reference_solvers.grid.ranged_force import RangedForce
from reference_solvers.grid.uniform import squared
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.model.coupling import Coupling, band_reach, lower_band
from reference_solvers.model.pair_potential import sphere_area
from reference_solvers.spectra.momentum_sums import Rule, Window

# Below this ratio of the pairing to the energy of a pair, second order is better than a rounded eigenvalue.
WEAK_PAIRING = 1e-3
# The radial integral runs in octaves, so many times beyond the gas's own momenta.
SPAN, NODES, SHARPNESS = 32, 4, 3


def uniform_zero_point(problem: Eigenproblem, density: float, direction: np.ndarray, lowest: float) -> float:
    """Per particle and times N − 1, for the problem's Hamiltonian and force.

    `density` is ∫ρ² of a cloud with norm 1, and the wave runs along `direction`. No excitation of a cloud is
    below its level spacing, so `lowest` is added to all those of the gas.
    """
    system, force = problem.system, problem.ranged
    assert force is not None
    momentum = _bottom(system.coupling, direction)
    spinor = np.linalg.eigh(_bands(system.coupling, momentum))[1][:, 0]
    shares = squared(spinor)
    of_coupling = max(band_reach(system.coupling).max(), math.sqrt(np.abs(system.coupling.B).max()))
    passive = ~system.coupling.A[: system.dimensions].any(axis=(1, 2)) & (momentum == 0)
    directions, weights = Window(np.ones(system.dimensions), 0.0, SHARPNESS).directions(passive)
    frozen, total = problem.options.freezes_spinor(system), 0.0
    for radii, volumes in _shells(force, density, lowest, of_coupling):
        field = density * np.moveaxis(force.transform(radii), -1, 0)
        free = np.einsum("s,qst,t->q", shares, field**2, shares)
        waves = radii[:, None, None] * directions
        forward, backward = (_excitation(problem, momentum, spinor, sign * waves) for sign in (1, -1))
        pairing = (field * np.sqrt(np.outer(shares, shares)))[:, None]
        if frozen:
            column = np.sqrt(shares)[:, None]
            forward, backward, pairing = (column.T @ each @ column for each in (forward, backward, pairing))
            free = pairing.ravel() ** 2
        exchange = pairing + lowest * np.eye(pairing.shape[-1])
        energies = _pair_energies(forward + exchange, backward.conj() + exchange, pairing) @ weights
        total += volumes @ (energies + free * _scattered(force, radii, density)) / density
    return total


def uniform_depletion(force: RangedForce, shares: np.ndarray, density: float, lowest: float) -> float:
    """For spins that are held in these shares. Where the gas would be unstable, no momentum counts."""
    total = 0.0
    for radii, volumes in _shells(force, density, lowest):
        field = density * np.einsum("s,stq,t->q", shares, force.transform(radii), shares)
        kinetic = radii**2 + lowest
        stable = kinetic + 2 * field > 0
        field, kinetic = field[stable], kinetic[stable]
        frequency = np.sqrt(kinetic * (kinetic + 2 * field))
        total += volumes[stable] @ (field**2 / (2 * frequency * (frequency + kinetic + field)))
    return total / density / (force.partners + 1)


def _scattered(force: RangedForce, radii: np.ndarray, density: float) -> np.ndarray:
    """1/4q², times which a dressed force already holds the second order of free scattering."""
    if force.factors is None:
        return 0 * radii
    # Below three dimensions it was dressed within the volume per particle.
    least = (force.dimensions < 3) * np.pi * (density * force.partners) ** (1 / force.dimensions)
    return 1 / (4 * (radii**2 + least**2))


def _bands(coupling: Coupling, momenta: np.ndarray) -> np.ndarray:
    kinetic = (momenta**2).sum(axis=-1)[..., None, None] * np.eye(2)
    return kinetic + np.tensordot(momenta, coupling.A[: momenta.shape[-1]], 1) + coupling.B


def _bottom(coupling: Coupling, direction: np.ndarray) -> np.ndarray:
    """The lowest momentum along the direction's part in the coupled axes, or else along the first of them."""
    reach = band_reach(coupling)[: len(direction)]
    line = direction * (reach > 0)
    line = line / np.linalg.norm(line) if line.any() else np.eye(len(reach))[reach.argmax()]
    best, width = 0.0, reach.max()
    for _ in range(4):
        lengths = best + np.linspace(width, -width, 201)
        best, width = lengths[lower_band(coupling, list(np.outer(line, lengths))).argmin()], width / 100
    return best * line


def _excitation(problem: Eigenproblem, momentum: np.ndarray, spinor: np.ndarray, q: np.ndarray) -> np.ndarray:
    """h(k + q) − μ, with the phases of the spinor taken out."""
    coupling, phases = problem.system.coupling, np.exp(1j * np.angle(spinor))

    def turned(q: np.ndarray) -> np.ndarray:
        return phases.conj()[:, None] * _bands(coupling, momentum + q) * phases

    # Fixed phases keep the part of h that takes a real amplitude to a real one.
    matrices = turned(q) if problem.options.hamiltonian == "full" else (turned(q) + turned(-q).conj()) / 2
    return matrices - lower_band(coupling, list(momentum)) * np.eye(2)


def _pair_energies(forward: np.ndarray, backward: np.ndarray, pairing: np.ndarray) -> np.ndarray:
    """(Σω − Tr A)/2, as the mean over q and −q. A mode that grows counts with its real part."""
    pairing = pairing + 0 * forward
    (first, left), (second, right) = np.linalg.eigh(forward), np.linalg.eigh(backward)
    sums, elements = first[..., None] + second[..., None, :], squared(left.conj().mT @ pairing @ right)
    strong = (elements > (WEAK_PAIRING * sums) ** 2).any(axis=(-2, -1))
    energies = np.zeros(strong.shape)
    energies[~strong] = -(elements[~strong] / sums[~strong]).sum(axis=(-2, -1)) / 2
    matrices = np.block([[forward[strong], pairing[strong]], [-pairing[strong], -backward[strong]]])
    frequencies = np.abs(np.linalg.eigvals(matrices).real).sum(axis=-1)
    energies[strong] = (frequencies - (first + second)[strong].sum(axis=-1)) / 4
    return energies


def _shells(force: RangedForce, density: float, lowest: float, momentum: float = 0.0) -> Iterator[Rule]:
    """Gauss rules for ∫dq/(2π)ᵈ, over the gas's own momenta and this one."""
    healing, dimensions = math.sqrt(density * np.abs(force.integral).max()), force.dimensions
    least = math.sqrt(lowest / SPAN)
    most = SPAN * max(math.sqrt(lowest), healing, 1 / min(force.potential.ranges), momentum)
    nodes, weights = np.polynomial.legendre.leggauss(NODES)
    edges = np.append(0.0, np.geomspace(least, most, math.ceil(math.log2(most / least)) + 1))
    for low, high in pairwise(edges):
        radii = low + (high - low) * (nodes + 1) / 2
        yield radii, weights * (high - low) / 2 * sphere_area(radii, dimensions) / (2 * np.pi) ** dimensions
