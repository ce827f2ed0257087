"""A better polarisation or momentum than the trial's, which a run cannot see in its own data."""

from __future__ import annotations

import numpy as np

from socqmc.model.band import allowed_momenta, field, lower_band
from socqmc.model.potentials import Potential
from socqmc.model.radial import RadialSolution
from socqmc.propagators.encounters import SPHERE_AREAS, pair_volume
from socqmc.propagators.guide import Guide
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
    guide, particles = propagator.guide, propagator.guide.problem.system.particles
    shares = np.clip(propagator.shares or guide.orbital.populations, 0, 1)
    up = np.sort(np.append(np.sin(np.linspace(0, np.pi / 2, 401)) ** 2, shares[0]))
    spinors, start = np.sqrt([up, 1 - up]), int(np.searchsorted(up, shares[0]))
    one_body, pairs = np.einsum("sp,st,tp->p", spinors, guide.orbital.mean_matrix, spinors), _pairs(guide, up)
    for energy in (one_body + margin * pairs for margin in _MARGINS):
        best = int(energy.argmin())
        way = energy[start : best + 1] if best > start else energy[best : start + 1][::-1]
        blocked = particles * shares.min() < _MINORITY or (np.diff(way) > 1e-12 * np.ptp(energy)).any()
        if blocked and (spinors[:, best] @ spinors[:, start]) ** (2 * particles) < _OVERLAP:
            return float(2 * up[best] - 1), float(energy[start] - energy[best])
    return None


def better_momentum(guide: Guide) -> tuple[np.ndarray, float] | None:
    """If the force prefers the spin of another momentum than the default, that one and its gain per particle.

    The default knows only the one-body energy, which is flat along a ring or a sphere of momenta.
    """
    problem, trial = guide.problem, guide.problem.trial
    chosen = trial.momentum is not None or trial.winding is not None or trial.magnitudes is not None
    if chosen or trial.kind != "plane-wave" or not (problem.spin_dependent and guide.orbital.twist.any()):
        return None
    momenta = np.vstack([problem.momentum, allowed_momenta(problem.matrices, problem.sides)])
    spins = field(problem.matrices, momenta)[:, 1:]
    up = (1 - spins[:, 2] / np.maximum(np.linalg.norm(spins, axis=1), 1e-300)) / 2
    up[0] = guide.orbital.populations[0]
    band, pairs = lower_band(problem.matrices, momenta), _pairs(guide, up)
    cautious = band + min(_MARGINS) * pairs
    best = int(np.lexsort([*-momenta.T[::-1], cautious.round(12)])[0])
    gain = float(band[0] + pairs[0] - band[best] - pairs[best])
    return (momenta[best], gain) if cautious[best] < cautious[0] else None


def _pairs(guide: Guide, up: np.ndarray) -> np.ndarray:
    """The mean-field interaction per particle for these shares of spin up, or 0 if it is the same for all."""
    problem, particles = guide.problem, guide.problem.system.particles
    if not (problem.spin_dependent and particles > 1 and (potentials := softened_potentials(problem, None))):
        return 0 * up
    volume = pair_volume(guide)
    strengths = [_strength(each, problem.system.dimensions, particles / volume) for each in potentials]
    return (particles - 1) / (2 * volume) * np.dot(strengths, [up**2, 2 * up * (1 - up), (1 - up) ** 2])


def _strength(potential: Potential, dimensions: int, density: float) -> float:
    """The equivalent contact force: from the zero-energy solution halfway to a neighbour, or ∫V if dense."""
    halfway, area = density ** (-1 / dimensions) / 2, SPHERE_AREAS[dimensions]
    if halfway < potential.radius:
        r = np.linspace(0, potential.reach, 2001)
        return float(np.trapezoid(area * r ** (dimensions - 1) * potential(r), r))
    slope = RadialSolution.regular(potential, dimensions).log(np.array([halfway]))[1][0]
    return float(2 * area * halfway ** (dimensions - 1) * slope)
