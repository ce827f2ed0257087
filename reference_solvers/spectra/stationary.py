"""A stationary state to many digits. An error ε in it moves a zero mode to √ε.

Newton's method stays on a saddle, where a descent would slide off to another state.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator, minres

from reference_solvers.grid.uniform import Grid, normalised
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.operators.energy_functional import Iterate, evaluate
from reference_solvers.spectra.linearised import Linearised, amplitude_grid

MOST_STEPS, MOST_INNER_STEPS = 12, 300


def polished(iterate: Iterate, target: float) -> Iterate:
    """With a residual below the target, or as small as the steps make it."""
    # A loose solve leaves a nearly flat direction alone, along which an exact step would leap.
    for accuracy in (1e-3, 1e-1):
        for _ in range(MOST_STEPS):
            if iterate.residual <= target:
                return iterate
            better = _newton_step(iterate, max(accuracy, 0.1 * target / iterate.residual))
            gain, iterate = better.residual / iterate.residual, min(iterate, better, key=_residual)
            if gain > 0.7:
                break
    return iterate


def carried(problem: Eigenproblem, iterate: Iterate, grid: Grid, target: float) -> Iterate:
    """The same stationary state on another grid."""
    hamiltonian = problem.hamiltonian(grid)
    state = amplitude_grid(iterate.hamiltonian).resampled(iterate.state, amplitude_grid(hamiltonian))
    return polished(evaluate(hamiltonian, normalised(hamiltonian.allowed_part(state)))[0], target)


def _residual(iterate: Iterate) -> float:
    return iterate.residual


def _newton_step(iterate: Iterate, accuracy: float) -> Iterate:
    operator, state = Linearised(iterate), iterate.state

    def as_row(vector: np.ndarray) -> np.ndarray:
        return np.array(vector).view(state.dtype).reshape(1, -1)

    def as_vector(row: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(row if np.iscomplexobj(state) else row.real).ravel().view(float)

    def curvature(vector: np.ndarray) -> np.ndarray:
        image, pairing = operator.images(as_row(vector))
        return as_vector(operator.allowed(image + pairing))

    def precondition(vector: np.ndarray) -> np.ndarray:
        return as_vector(operator.preconditioned(operator.allowed(as_row(vector).astype(complex))))

    slope = as_vector(evaluate(iterate.hamiltonian, state)[1]) / iterate.residual
    shape = (slope.size, slope.size)
    step = minres(
        LinearOperator(shape, curvature, dtype=float),
        -slope,
        M=LinearOperator(shape, precondition, dtype=float),
        rtol=accuracy**2,
        maxiter=MOST_INNER_STEPS,
    )[0]
    moved = state + iterate.residual * as_row(step).reshape(state.shape)
    return evaluate(iterate.hamiltonian, normalised(moved))[0]
