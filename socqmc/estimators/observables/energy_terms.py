"""The energy per particle by term. The kinetic energy is what the others leave of the total."""

from __future__ import annotations

import numpy as np

from socqmc.estimators.configurations import Configurations
from socqmc.estimators.quantity import Observable, Operator, Quantity, Setting


def build(setting: Setting) -> Observable:
    problem = setting.problem
    force = Operator.SPINS if problem.spin_dependent else Operator.POSITIONS
    coupled = any(matrix.any() for matrix in problem.matrices)
    quantities = [
        Quantity("kinetic_energy", Operator.OFF_DIAGONAL if coupled else force),
        Quantity("coupling_energy", Operator.OFF_DIAGONAL if coupled else Operator.POSITIONS),
        Quantity("kinetic_and_coupling_energy", force),
        Quantity("potential_energy", Operator.POSITIONS),
        Quantity("interaction_energy", force),
    ]
    stiffness, external = problem.trap**2, problem.external_potential

    def measure(sample: Configurations) -> list[np.ndarray]:
        potential = np.einsum("a,anw->w", stiffness, sample.positions**2)
        if external is not None:
            potential += external(*sample.positions).sum(axis=0)
        coupling, interaction = sample.coupling_energy, sample.interaction_energy
        rest = sample.local_energy - potential - interaction
        terms = (rest - coupling, coupling, rest, potential, interaction)
        return [sample.total(term / sample.particles) for term in terms]

    return Observable(quantities, measure, needs_energies=True)
