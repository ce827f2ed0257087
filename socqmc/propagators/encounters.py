"""Close pairs, which a run of a very dilute gas may never see in its own data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from socqmc.model.potentials import Potential
from socqmc.propagators.guide import Guide, mixtures, pair_channel
from socqmc.propagators.propagator import Propagator

SPHERE_AREAS = {1: 2.0, 2: 2 * math.pi, 3: 4 * math.pi}
_FEWEST = 100


@dataclass(frozen=True)
class Encounters:
    """They carry the energy and its variance. Each channel has its own, since a spin can be rare too."""

    rates: tuple[float, ...] = ()  # per walker and unit of time
    inefficiencies: tuple[float, ...] = ()  # the variance that they give one walker's mean energy, times time

    def unseen_variance(self, walker_time: float) -> float:
        """What those too few to be measured in this time add to the variance of the mean energy."""
        pairs = zip(self.rates, self.inefficiencies, strict=True)
        return sum(each / walker_time for rate, each in pairs if rate * walker_time < _FEWEST)


def pair_volume(guide: Guide) -> float:
    """The inverse of the density of one particle at the place of another."""
    sides = guide.problem.sides
    widths = np.where(np.isfinite(sides), 1.0, guide.trial.widths)
    return float(np.where(np.isfinite(sides), sides, np.sqrt(2 * np.pi / widths)).prod())


def radial_samples(potentials: Sequence[Potential]) -> tuple[np.ndarray, np.ndarray]:
    """The middles and widths of cells that cover the force, and resolve even a very narrow core."""
    reach = max(potential.reach for potential in potentials)
    spread = np.concatenate([np.linspace(0, reach, 1001), np.geomspace(1e-5 * reach, reach, 1001)[:-1]])
    edges = np.union1d(spread, np.concatenate([potential.knots for potential in potentials]))
    return (edges[1:] + edges[:-1]) / 2, np.diff(edges)


def close_encounters(propagator: Propagator, diffusing: bool) -> Encounters:
    """A pair stays close until it has diffused apart, or else for one sweep."""
    guide, problem = propagator.guide, propagator.guide.problem
    trial, particles, dimensions = guide.trial, problem.system.particles, problem.system.dimensions
    if trial.potentials is None or particles == 1 or guide.has_walls:
        return Encounters()
    radius = max(potential.radius for potential in trial.potentials)
    (r, widths), populations = radial_samples(trial.potentials), guide.orbital.populations
    r, widths = r[r < radius], widths[r < radius]
    channels = mixtures(problem, propagator.shares)
    shell = SPHERE_AREAS[dimensions] * r ** (dimensions - 1) * widths / pair_volume(guide)
    shares = np.convolve(populations, populations) if len(channels) > 1 else np.ones(1)
    stay, rates, inefficiencies = radius**2 / (2 * dimensions) if diffusing else 1.0, [], []
    for share, mixture in zip(shares, channels, strict=True):
        slope_over_r, energy, u = pair_channel(trial, mixture, dimensions)(r)
        found = share * particles * (particles - 1) / 2 * shell * np.exp(2 * np.minimum(u, 0))
        left = energy - 2 * (slope_over_r * r) ** 2
        if diffusing and share < shares.max():
            # The guide may not fit this channel at all, but a walker can lose no more than its whole weight.
            left = np.minimum(left, 1 / stay)
        rates.append(float(found.sum() / stay))
        inefficiencies.append(float(found @ left**2 * stay))
    return Encounters(tuple(rates), tuple(inefficiencies))
