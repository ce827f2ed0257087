"""The energy of a state on one grid, its terms, and its residual."""

import math
from dataclasses import dataclass

import numpy as np

from reference_solvers.grid.uniform import Grid, dot, squared
from reference_solvers.operators.hamiltonian import Hamiltonian, SpinMatrix


@dataclass(frozen=True)
class Iterate:
    """An approximation to an eigenstate. Its energies are per particle, and `residual` is ‖Hψ − μψ‖."""

    hamiltonian: Hamiltonian
    state: np.ndarray
    energy: float
    chemical_potential: float
    residual: float

    @property
    def grid(self) -> Grid:
        return self.hamiltonian.grid

    @property
    def psi(self) -> np.ndarray:
        return self.hamiltonian.subspace.embed(self.state)


def evaluate(
    hamiltonian: Hamiltonian, state: np.ndarray, linear_image: np.ndarray | None = None
) -> tuple[Iterate, np.ndarray]:
    """The iterate that a normalised state stands for, and its residual vector."""
    image = hamiltonian(state) if linear_image is None else linear_image
    linear = eigenvalue = dot(state, image)
    if hamiltonian.interaction is not None:
        image = image + hamiltonian.mean_field(squared(state)) * state
        eigenvalue = dot(state, image)
    residual = hamiltonian.norms.tangent(state, image)
    particles = hamiltonian.space.particles
    energy, norm = (linear + eigenvalue) / 2 / particles, math.sqrt(dot(residual, residual))
    return Iterate(hamiltonian, state, energy, eigenvalue / particles, norm), residual


def energy_terms(iterate: Iterate) -> dict[str, float]:
    """Per particle. `sign` is what the effective Hamiltonian adds to the fixed-phase one."""
    hamiltonian, state, psi = iterate.hamiltonian, iterate.state, iterate.psi
    space, grid = hamiltonian.space, hamiltonian.grid
    spectrum, weights = grid.to_momentum(psi), squared(psi)
    kinetic = (squared(spectrum) * space.kinetic_energy()).sum()
    if hamiltonian.options.stencil == "mesh":
        kinetic += dot(state, grid.filtered(state, hamiltonian.mesh_correction))
    pair = 0.0 if hamiltonian.pair_potential is None else (weights * hamiltonian.pair_potential).sum()
    moved = np.zeros_like(state)
    for violation in hamiltonian.violations:
        violation.add_to(moved, state, grid)
    totals = {
        "kinetic": kinetic + space.zero_point_terms[0],
        "coupling": dot(spectrum, SpinMatrix(*hamiltonian.coupling_components)(spectrum)),
        "potential": (weights * hamiltonian.external).sum() + space.zero_point_terms[1],
        "interaction": pair + iterate.chemical_potential - iterate.energy,
        "sign": dot(state, moved),
    }
    if space.system.rotation:
        totals["rotation"] = dot(psi, hamiltonian.rotation_term(psi))
    return {name: float(total) / space.particles for name, total in totals.items()}
