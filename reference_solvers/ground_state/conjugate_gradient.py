"""Preconditioned conjugate gradients at fixed norms, for linear and mean-field problems alike."""

import math

import numpy as np

from reference_solvers.grid.uniform import dot
from reference_solvers.ground_state.line_search import best_step
from reference_solvers.ground_state.options import SolverOptions
from reference_solvers.operators.energy_functional import Iterate, evaluate
from reference_solvers.operators.hamiltonian import Hamiltonian
from reference_solvers.operators.populations import by_part
from reference_solvers.operators.preconditioner import Preconditioner

MAX_ITERATIONS = 5000


def conjugate_gradient(
    hamiltonian: Hamiltonian,
    state: np.ndarray,
    target: float,
    options: SolverOptions,
    steps: int | None = None,
    until: float = -math.inf,
) -> Iterate:
    """Descend until the residual is below `target`, the energy below `until`, or steps or time run out."""
    norms = hamiltonian.norms
    state = norms.normalised(state)
    image = hamiltonian(state)
    next_rebuild = 0
    for iteration in range(int(steps or options.max_iterations or MAX_ITERATIONS)):
        iterate, residual = evaluate(hamiltonian, state, image)
        if iterate.residual <= target or iterate.energy < until or options.out_of_time:
            break
        if iteration == next_rebuild:
            # A new preconditioner follows the state but spoils conjugacy, so it comes ever less often.
            precondition = Preconditioner(hamiltonian, state)
            next_rebuild = 4 * iteration + 8
            direction, last_descent, last_slope = np.zeros_like(state), np.zeros_like(state), 1.0
        descent = precondition(residual)
        slope = dot(residual, descent)
        direction *= max(0.0, (slope - dot(residual, last_descent)) / last_slope)
        direction -= descent
        if dot(direction, residual) >= 0:
            direction = -descent
        last_descent, last_slope = descent, slope
        direction = norms.tangent(state, direction)
        length = math.sqrt(dot(direction, direction))
        unit = direction / length
        unit_image = hamiltonian(unit)
        growth = norms.overlaps(unit, unit) / norms.shares
        step = best_step(hamiltonian, state, image, unit, unit_image, growth)
        cos = by_part((1 + growth * step**2) ** -0.5, state)
        sin = step * cos
        direction *= cos
        direction -= length * by_part(growth, state) * sin * state
        state = cos * state + sin * unit
        image = cos * image + sin * unit_image
    # The running image gathers rounding errors, so the verdict comes from a fresh one.
    return evaluate(hamiltonian, norms.normalised(state))[0]
