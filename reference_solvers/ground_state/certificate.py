"""A proof that a minimum of the mean field is the lowest, which spares the search for others.

If no ripple of the densities attracts, the energy is convex in the density matrix. Then a state that is the
lowest level of its own mean field lies below every other.
"""

from copy import copy

import numpy as np

from reference_solvers.ground_state.conjugate_gradient import conjugate_gradient
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.ground_state.initial_states import random_state
from reference_solvers.ground_state.semiclassical import Scales
from reference_solvers.operators.energy_functional import Iterate
from reference_solvers.operators.hamiltonian import Hamiltonian

# A proof that takes longer costs more than it saves.
STEPS = 600


def is_provably_lowest(problem: Eigenproblem, scales: Scales, iterate: Iterate) -> bool:
    if not _is_convex(problem):
        return False
    if problem.is_positive:
        # Only the densities vary, and a convex function of them has no false minimum.
        return True
    linear = _in_its_field(iterate)
    floor = iterate.chemical_potential - problem.tolerance
    target = problem.residual_target(linear.space)
    lowest = conjugate_gradient(linear, random_state(linear, scales), target, problem.options, STEPS, floor)
    return lowest.energy > floor and lowest.residual <= 2 * target


def _is_convex(problem: Eigenproblem) -> bool:
    assert problem.contact is not None
    weakest = problem.ranged.weakest[1] if problem.ranged else np.linalg.eigvalsh(problem.contact)
    return bool(weakest.min() >= -1e-12 * np.abs(problem.contact).max())


def _in_its_field(iterate: Iterate) -> Hamiltonian:
    linear = copy(iterate.hamiltonian)
    linear.potential, linear.interaction = linear.total_potential(iterate.state), None
    return linear
