"""Two bosons in a round trap or on a ring, from the radial equation of their relative motion."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import eigh_tridiagonal

from socqmc import Problem
from socqmc.model.potentials import Potential
from socqmc.model.problem import phase_matters

_TRAP_LENGTHS = 12
_TOLERANCE = 1e-8
_MOST_CELLS = 30_000


def applies(problem: Problem) -> bool:
    """Whether the relative motion has only a radius, once any coupling is left out."""
    round_or_ring = not np.ptp(problem.trap) and (problem.trap.all() or problem.system.dimensions == 1)
    plain = problem.external.kind == "none" and not problem.system.rotation
    return bool(problem.system.particles == 2 and problem.potentials and round_or_ring and plain)


def energy(problem: Problem) -> tuple[float, float]:
    """Per particle, with its error: that of the given populations, or else of the lowest spin channel."""
    if phase_matters(problem):
        raise ValueError("The radial equation needs two particles without a coupling or a twist.")
    populations = problem.system.populations
    channels = [populations[1]] if populations else range(3 if problem.spin_dependent else 1)
    return min(channel_energy(problem, channel) for channel in channels)


def channel_energy(problem: Problem, channel: int) -> tuple[float, float]:
    """Per particle, with `channel` spins down and the coupling left out. The centre of mass adds dω."""
    if not applies(problem):
        raise ValueError(
            "The radial equation needs two particles with a potential, in a round trap or a ring."
        )
    assert problem.potentials is not None
    potential, omega = problem.potentials[channel], float(problem.trap[0])
    length = 1 / math.sqrt(omega) if omega else float(problem.sides[0]) / 2
    edges = _edges(potential, length, potential.reach + _TRAP_LENGTHS * length if omega else length)
    levels: list[float] = []
    while True:
        cells = 2 ** len(levels) * (len(edges) - 1)
        faces = np.interp(np.linspace(0, len(edges) - 1, cells + 1), range(len(edges)), edges)
        levels.append(_lowest_level(potential, faces, omega, problem.system.dimensions - 1, length))
        if len(levels) < 3:
            continue
        # The error falls as the square of the cells' width, so two extrapolations show what is left.
        coarse, fine = (levels[i] + (levels[i] - levels[i - 1]) / 3 for i in (-2, -1))
        enough = _TOLERANCE * (abs(fine) + length**-2)
        if abs(fine - coarse) < enough or cells > _MOST_CELLS:
            return float(fine + problem.trap.sum()) / 2, max(abs(fine - coarse), enough) / 2


def _edges(potential: Potential, length: float, end: float) -> np.ndarray:
    """The coarsest cells. They end at the potential's knots, and shrink towards each of its edges.

    A stiff wall has a thin skin, and a small core bends the solution at every scale up to the trap's.
    """
    own = np.unique([*potential.knots, *potential.breaks, potential.hard_core, end])
    shrinking = 1 + np.outer([-1, 1], 0.7 ** np.arange(1, 24)).ravel()
    added = np.concatenate(
        [
            np.linspace(0, end, 16 * math.ceil(end / length)),
            np.geomspace(potential.reach / 30, end, 100),
            np.outer(potential.breaks, shrinking).ravel(),
        ]
    )
    # A sliver of a cell would add nothing but rounding.
    above = np.searchsorted(own, added).clip(1, len(own) - 1)
    clear = np.minimum(added - own[above - 1], own[above] - added) > 1e-4 * added
    edges = np.union1d(own, added[clear])
    edges = edges[(edges >= potential.hard_core) & (edges <= end)]
    return edges[np.diff(edges, prepend=-end) > 1e-7 * edges]


def _lowest_level(potential: Potential, faces: np.ndarray, omega: float, power: int, length: float) -> float:
    """Of −2∇² + ω²r²/2 + V, by finite volumes. Nothing flows through the last face, as a ring requires."""
    centres, volumes = (faces[1:] + faces[:-1]) / 2, np.diff(faces ** (power + 1)) / (power + 1)
    conductance = 2 * faces**power / np.diff([faces[0], *centres, math.inf])
    if not potential.hard_core:
        conductance[0] = 0.0
    diagonal = (conductance[1:] + conductance[:-1]) / volumes + omega**2 * centres**2 / 2 + potential(centres)
    beside = -conductance[1:-1] / np.sqrt(volumes[1:] * volumes[:-1])
    # The default tolerance is relative to the largest element, which a stiff core makes huge.
    return float(eigh_tridiagonal(diagonal, beside, True, "i", (0, 0), tol=1e-12 / length**2)[0])
