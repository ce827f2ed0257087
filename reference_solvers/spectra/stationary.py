"""A stationary state to many digits. An error ε in it moves a zero mode to √ε.

Newton's method stays on a saddle, where a descent would slide off to another state.
"""

import math
import warnings

import numpy as np
from scipy.sparse.linalg import LinearOperator, lobpcg, minres

from reference_solvers.grid.uniform import Grid, normalised, squared
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.operators.energy_functional import Iterate, evaluate
from reference_solvers.spectra.eigensolver import Modes
from reference_solvers.spectra.linearised import Linearised, amplitude_grid

MOST_STEPS, MOST_INNER_STEPS = 12, 300
SADDLE = (
    "The state is a saddle of the mean field. It lasts only because the way down changes a conserved "
    "quantity, "
    "such as the momentum, and it would be unstable in a longer box."
)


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


def is_saddle(iterate: Iterate, zero_modes: Modes) -> bool:
    """Whether the energy falls along a zero mode's partner, as when a stripe gains by becoming lopsided.

    The frequencies do not show it, because the partner changes a conserved quantity.
    """
    hessian = _Hessian(iterate)
    # A zero mode without a v is its own partner.
    paired = squared(zero_modes.w).sum(axis=1) > 0.25
    if not paired.any() or iterate.hamiltonian.restricted:
        return False
    u, w = zero_modes.u[paired], zero_modes.w[paired]
    start = np.array([hessian.as_vector(row) for row in (*(u - w), *(1j * (u + w)))]).T
    start += 1e-3 * np.random.default_rng(0).normal(size=start.shape) * np.abs(start).mean(axis=1)[:, None]
    margin = math.sqrt(zero_modes.doubts.max())
    with warnings.catch_warnings():
        # It need not converge: any negative value is a proof.
        warnings.simplefilter("ignore", UserWarning)
        values = lobpcg(hessian.curvature, start, M=hessian.inverse, tol=margin, maxiter=30, largest=False)[0]
    return bool(values.min() < -margin)


class _Hessian:
    """That of the energy, on real vectors."""

    def __init__(self, iterate: Iterate) -> None:
        self.operator, self.dtype = Linearised(iterate), iterate.state.dtype
        shape = (iterate.state.nbytes // 8,) * 2
        self.curvature = LinearOperator(shape, self._curvature, dtype=float)
        self.inverse = LinearOperator(shape, self._inverse, dtype=float)

    def as_row(self, vector: np.ndarray) -> np.ndarray:
        return self.operator.allowed(np.array(vector, float).ravel().view(self.dtype)[None])

    def as_vector(self, row: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(row if self.dtype == complex else row.real).ravel().view(float)

    def _curvature(self, vector: np.ndarray) -> np.ndarray:
        row = self.as_row(vector)
        image = np.zeros_like(row)
        self.operator.add_images(row, image, image)
        return self.as_vector(self.operator.allowed(image))

    def _inverse(self, vector: np.ndarray) -> np.ndarray:
        row = self.as_row(vector).astype(complex)
        self.operator.precondition(row)
        return self.as_vector(row)


def _newton_step(iterate: Iterate, accuracy: float) -> Iterate:
    hessian, state = _Hessian(iterate), iterate.state
    slope = hessian.as_vector(evaluate(iterate.hamiltonian, state)[1]) / iterate.residual
    step = minres(hessian.curvature, -slope, M=hessian.inverse, rtol=accuracy**2, maxiter=MOST_INNER_STEPS)[0]
    moved = state + iterate.residual * hessian.as_row(step).reshape(state.shape)
    return evaluate(iterate.hamiltonian, normalised(moved))[0]
