"""Two spinless bosons in a round trap, from the radial equation of their relative motion."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import eigh_tridiagonal

from socqmc import Problem

_CELLS = 1000
_TRAP_LENGTHS = 12


def energy(problem: Problem) -> tuple[float, float]:
    """Per particle, with its error. The centre of mass adds dω."""
    trap = problem.trap
    plain = problem.coupling.kind == "none" and not problem.spin_dependent and problem.potentials is not None
    if problem.system.particles != 2 or not plain or np.ptp(trap) or not trap.all():
        raise ValueError("The radial equation needs two particles with one potential, in a round trap.")
    coarse, fine = (_relative_energy(problem, cells) for cells in (_CELLS, 2 * _CELLS))
    correction = (fine - coarse) / 3
    return float(fine + correction + trap.sum()) / 2, abs(correction) / 2


def _relative_energy(problem: Problem, cells: int) -> float:
    """The lowest level of −2∇² + ω²r²/2 + V, by finite volumes whose faces lie on the potential's edges."""
    assert problem.potentials is not None
    potential, omega, power = problem.potentials[0], problem.trap[0], problem.system.dimensions - 1
    end = max(potential.breaks, default=0.0) + _TRAP_LENGTHS / math.sqrt(omega)
    edges = np.unique([potential.hard_core, *potential.breaks, end])
    faces = np.interp(np.linspace(0, len(edges) - 1, cells * (len(edges) - 1) + 1), range(len(edges)), edges)
    centres, volumes = (faces[1:] + faces[:-1]) / 2, np.diff(faces ** (power + 1)) / (power + 1)
    conductance = 2 * faces**power / np.diff([faces[0], *centres, end])
    if not potential.hard_core:
        conductance[0] = 0.0
    diagonal = (conductance[1:] + conductance[:-1]) / volumes + omega**2 * centres**2 / 2 + potential(centres)
    beside = -conductance[1:-1] / np.sqrt(volumes[1:] * volumes[:-1])
    return float(eigh_tridiagonal(diagonal, beside, True, "i", (0, 0))[0])
