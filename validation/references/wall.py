"""One trapped particle under SIDMC that drops walkers, in the limit of a zero time step.

Only the position s along the vector a and the angle θ of the walker's real spinor c matter. The weight
that a walker goes on to earn obeys an equation in (s, θ), and vanishes on the wall, where c is at right
angles to the guide.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial import chebyshev
from scipy.sparse.linalg import eigs

from socqmc import Problem
from validation.paper.trial import Trial

_SIZES = (24, 32)


def energy(problem: Problem) -> tuple[float, float]:
    """With its error."""
    trap = problem.trap
    if problem.system.particles != 1 or not trap.all() or np.ptp(trap) or problem.trial.kind != "plane-wave":
        raise ValueError("The absorbing wall is solved for one particle with a plane wave in a round trap.")
    trial = Trial(problem)
    turn, k, (linear, constant) = trial.phases, trial.k, problem.matrices
    twist = float(np.linalg.norm((turn.conj()[:, None] * linear * turn)[:, 0, 1].imag))
    matrix = (turn.conj()[:, None] * (k @ k * np.eye(2) + np.tensordot(k, linear, 1) + constant) * turn).real
    up, down = abs(trial.forward) if problem.method.guide == "matched" else (1.0, 1.0)
    coarse, fine = (_lowest(trap[0], twist, matrix, np.arctan2(down, up), size) for size in _SIZES)
    return fine + float(trap[1:].sum()), abs(fine - coarse)


def _lowest(omega: float, twist: float, matrix: np.ndarray, guide: float, size: int) -> float:
    """−(∂_s + |a|∂_θ/2)² + ω²s² − |a|²/4 + c·Mc + (c′·Mc) ∂_θ, in oscillator states and points in θ."""
    nodes = np.cos(np.pi * np.arange(size + 2) / (size + 1))
    slopes = chebyshev.chebval(nodes, chebyshev.chebder(np.eye(size + 2))).T
    derivative = slopes @ np.linalg.inv(chebyshev.chebvander(nodes, size + 1)) * 2 / np.pi
    first, second = derivative[1:-1, 1:-1], (derivative @ derivative)[1:-1, 1:-1]
    angle = guide + np.pi / 2 * nodes[1:-1]
    along, across = np.array([np.cos(angle), np.sin(angle)]), np.array([-np.sin(angle), np.cos(angle)])
    decay, turning = (along * (matrix @ along)).sum(axis=0), (across * (matrix @ along)).sum(axis=0)
    angular = -(twist**2) / 4 * (second + np.eye(size)) + np.diag(decay) + turning[:, None] * first
    lowering = np.diag(np.sqrt(np.arange(1, size)), 1)
    operator = np.kron(np.diag(omega * (2 * np.arange(size) + 1)), np.eye(size)) + np.kron(
        np.eye(size), angular
    )
    operator -= twist * np.kron(np.sqrt(omega / 2) * (lowering - lowering.T), first)
    below = omega + np.linalg.eigvalsh(matrix)[0] - twist**2 / 4
    return float(eigs(operator, 1, sigma=below, v0=np.ones(size**2))[0][0].real)
