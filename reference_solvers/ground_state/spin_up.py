"""Where no direction of the spin is special, the ground state is reported with its spin up."""

import numpy as np

from reference_solvers.grid.uniform import dot, normalised
from reference_solvers.operators.energy_functional import Iterate, evaluate


def turned_up(iterate: Iterate) -> Iterate:
    """The degenerate state whose strongest shape in space lies in the component with all spins up."""
    hamiltonian, state = iterate.hamiltonian, iterate.state
    rows = state.reshape(2**hamiltonian.space.particles, -1)
    if not rows[1:].any():
        return iterate
    shapes = np.linalg.eigh(rows @ rows.conj().T)[1].conj().T[::-1] @ rows
    if hamiltonian.interaction is None:
        # Each shape solves a linear problem by itself.
        shapes[1:] = 0
    turned = hamiltonian.allowed_part(shapes.reshape(state.shape))
    # The shape of a singlet pair is odd, and has no partner with both spins up.
    return evaluate(hamiltonian, normalised(turned))[0] if dot(turned, turned) > 0.2 else iterate
