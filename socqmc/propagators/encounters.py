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


@dataclass(frozen=True)
class Encounters:
    """They carry the energy and its variance."""

    rate: float = 0.0  # per walker and unit of time
    inefficiency: float = 0.0  # the variance that they give one walker's mean energy, times the time averaged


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
    chance = variance = 0.0
    for share, mixture in zip(
        np.convolve(populations, populations) if len(channels) > 1 else [1], channels, strict=True
    ):
        slope_over_r, energy, u = pair_channel(trial, mixture, dimensions)(r)
        found = share * particles * (particles - 1) / 2 * shell * np.exp(2 * np.minimum(u, 0))
        chance, variance = (
            chance + found.sum(),
            variance + found @ (energy - 2 * (slope_over_r * r) ** 2) ** 2,
        )
    stay = radius**2 / (2 * dimensions) if diffusing else 1.0
    return Encounters(float(chance / stay), float(variance * stay))
