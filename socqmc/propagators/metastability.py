"""A better polarisation behind a barrier, which a run cannot see in its own data."""

from __future__ import annotations

import numpy as np

from socqmc.model.potentials import Potential
from socqmc.model.radial import RadialSolution
from socqmc.propagators.encounters import SPHERE_AREAS, pair_volume
from socqmc.propagators.propagator import Propagator
from socqmc.trial.hard_core import softened_potentials

# Below this squared overlap between the trial and a state, walkers may never find that state.
_OVERLAP = 1e-3
# With fewer minority spins than this in a walker, the first flip is itself a barrier.
_MINORITY = 0.1
# Mean-field theory is rough, so its interaction energy is tried at these multiples.
_MARGINS = (1.0, 1.4, 0.7)


def better_polarisation(propagator: Propagator) -> tuple[float, float] | None:
    """If mean-field theory prefers a polarisation far from the trial's, that one and its gain per particle.

    Discrete spins flip one at a time, so they can stay behind a barrier for longer than any run.
    """
    if not propagator.polarisation_can_stick:
        return None
    guide, problem = propagator.guide, propagator.guide.problem
    particles = problem.system.particles
    shares = np.clip(propagator.shares or guide.orbital.populations, 0, 1)
    up = np.sort(np.append(np.sin(np.linspace(0, np.pi / 2, 401)) ** 2, shares[0]))
    spinors, start = np.sqrt([up, 1 - up]), int(np.searchsorted(up, shares[0]))
    one_body, pairs = np.einsum("sp,st,tp->p", spinors, guide.orbital.mean_matrix, spinors), 0 * up
    # A force that ignores spin adds the same to every polarisation.
    if problem.spin_dependent and particles > 1 and (potentials := softened_potentials(problem, None)):
        volume = pair_volume(guide)
        strengths = [_strength(each, problem.system.dimensions, particles / volume) for each in potentials]
        pairs = (particles - 1) / (2 * volume) * np.dot(strengths, [up**2, 2 * up * (1 - up), (1 - up) ** 2])
    for energy in (one_body + margin * pairs for margin in _MARGINS):
        best = int(energy.argmin())
        way = energy[start : best + 1] if best > start else energy[best : start + 1][::-1]
        blocked = particles * shares.min() < _MINORITY or (np.diff(way) > 1e-12 * np.ptp(energy)).any()
        if blocked and (spinors[:, best] @ spinors[:, start]) ** (2 * particles) < _OVERLAP:
            return float(2 * up[best] - 1), float(energy[start] - energy[best])
    return None


def _strength(potential: Potential, dimensions: int, density: float) -> float:
    """The equivalent contact force: from the zero-energy solution halfway to a neighbour, or ∫V if dense."""
    halfway, area = density ** (-1 / dimensions) / 2, SPHERE_AREAS[dimensions]
    if halfway < potential.radius:
        r = np.linspace(0, potential.reach, 2001)
        return float(np.trapezoid(area * r ** (dimensions - 1) * potential(r), r))
    slope = RadialSolution.regular(potential, dimensions).log(np.array([halfway]))[1][0]
    return float(2 * area * halfway ** (dimensions - 1) * slope)
