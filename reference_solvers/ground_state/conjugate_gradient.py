"""Preconditioned conjugate gradients on the unit sphere, for linear and mean-field problems alike."""

import math

import numpy as np
from numpy.polynomial import polynomial

from reference_solvers.grid.uniform import dot, normalised, squared
from reference_solvers.ground_state.options import SolverOptions
from reference_solvers.operators.energy_functional import Iterate, evaluate
from reference_solvers.operators.hamiltonian import Hamiltonian
from reference_solvers.operators.preconditioner import Preconditioner

MAX_ITERATIONS = 5000
# Short steps keep a metastable condensate from leaping over its barrier.
LONGEST_STEP = 0.5


def conjugate_gradient(
    hamiltonian: Hamiltonian, state: np.ndarray, target: float, options: SolverOptions
) -> Iterate:
    """Descend until the residual is below `target`, or the iterations or the time run out."""
    state = normalised(state)
    image = hamiltonian(state)
    next_rebuild = 0
    for iteration in range(int(options.max_iterations or MAX_ITERATIONS)):
        iterate, residual = evaluate(hamiltonian, state, image)
        if iterate.residual <= target or options.out_of_time:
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
        direction -= np.vdot(state, direction) * state
        length = math.sqrt(dot(direction, direction))
        unit = direction / length
        unit_image = hamiltonian(unit)
        angle = math.atan(_best_step(hamiltonian, state, image, unit, unit_image))
        cos, sin = math.cos(angle), math.sin(angle)
        direction *= cos
        direction -= length * sin * state
        state = cos * state + sin * unit
        image = cos * image + sin * unit_image
    # The running image gathers rounding errors, so the verdict comes from a fresh one.
    return evaluate(hamiltonian, normalised(state))[0]


def _best_step(
    hamiltonian: Hamiltonian, state: np.ndarray, image: np.ndarray, unit: np.ndarray, unit_image: np.ndarray
) -> float:
    """The first minimum in t of the energy of state + t·unit, which is a quartic over (1 + t²)²."""
    constant = dot(state, image)
    quartic = np.convolve([0, 2 * dot(unit, image), dot(unit, unit_image) - constant], [1, 0, 1])
    if hamiltonian.interaction is not None:
        densities = [squared(state), 2 * (state.conj() * unit).real, squared(unit)]
        for power, density in enumerate(densities):
            field = hamiltonian.mean_field(density)
            quartic[power : power + 3] += [dot(field, other) / 2 for other in densities]
    derivative = np.convolve(quartic[1:] * [1, 2, 3, 4], [1, 0, 1])[:5] - 4 * np.append(0, quartic[:4])
    if derivative[0] >= 0:
        return 0.0
    # The roots in 1/t keep their relative accuracy when the step is tiny.
    inverses = polynomial.polyroots(derivative[::-1])
    longest = LONGEST_STEP if hamiltonian.interaction is not None else 1e3
    return 1 / max([1 / longest, *(root.real for root in inverses if abs(root.imag) <= 1e-9 * abs(root))])
