"""Two things that a run cannot see in its own data, estimated from the problem instead."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from socqmc.engines.stepper import Stepper, mixtures, pair_channel
from socqmc.model import Problem
from socqmc.model.potentials import Potential
from socqmc.model.radial import RadialSolution

_SPHERE_AREAS = {1: 2.0, 2: 2 * math.pi, 3: 4 * math.pi}
# Below this squared overlap between the trial and a state, walkers may never find that state.
_OVERLAP = 1e-3
# With fewer minority spins than this in a walker, the first flip is itself a barrier.
_MINORITY = 0.1
# Mean-field theory is rough, so its interaction energy is tried at these multiples.
_MARGINS = (1.0, 1.4, 0.7)


@dataclass(frozen=True)
class Encounters:
    """In a very dilute gas, a run can miss the close pairs that carry its energy and its variance."""

    rate: float = 0.0  # per walker and unit of time
    inefficiency: float = 0.0  # the variance that they give one walker's mean energy, times the time averaged


def _pair_volume(problem: Problem, stepper: Stepper) -> float:
    """The inverse of the density of one particle at the place of another."""
    widths = np.where(np.isfinite(problem.sides), 1.0, stepper.trial.widths)
    return float(np.where(np.isfinite(problem.sides), problem.sides, np.sqrt(2 * np.pi / widths)).prod())


def close_encounters(problem: Problem, stepper: Stepper) -> Encounters:
    trial, particles, dimensions = stepper.trial, problem.system.particles, problem.system.dimensions
    if trial.potentials is None or particles == 1:
        return Encounters()
    radius = max(potential.radius for potential in trial.potentials)
    r, populations = radius * (np.arange(1000) + 0.5) / 1000, stepper.method.terms.populations
    channels = mixtures(problem, stepper.method.shares)
    shell = (
        _SPHERE_AREAS[dimensions] * r ** (dimensions - 1) * radius / len(r) / _pair_volume(problem, stepper)
    )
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
    stay = 1.0 if problem.method.name == "vmc" else radius**2 / (2 * dimensions)
    return Encounters(float(chance / stay), float(variance * stay))


def better_polarisation(problem: Problem, stepper: Stepper) -> tuple[float, float] | None:
    """If mean-field theory prefers a polarisation far from the trial's, that one and its gain per particle.

    Discrete spins flip one at a time, so they can stay behind a barrier for longer than any run.
    """
    method, particles, potentials = stepper.method, problem.system.particles, stepper.trial.potentials
    if method.spins == "spinors" or (method.spins == "frozen" and method.terms.twist.any()):
        return None
    shares = np.clip(method.shares or method.terms.populations, 0, 1)
    up = np.sort(np.append(np.sin(np.linspace(0, np.pi / 2, 401)) ** 2, shares[0]))
    spinors, start = np.sqrt([up, 1 - up]), int(np.searchsorted(up, shares[0]))
    one_body, pairs = np.einsum("sp,st,tp->p", spinors, method.terms.mean_matrix, spinors), 0 * up
    if potentials is not None and particles > 1:
        volume = _pair_volume(problem, stepper)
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
    halfway, area = density ** (-1 / dimensions) / 2, _SPHERE_AREAS[dimensions]
    if halfway < potential.radius:
        r = np.linspace(0, potential.reach, 2001)
        return float(np.trapezoid(area * r ** (dimensions - 1) * potential(r), r))
    slope = RadialSolution.regular(potential, dimensions).log(np.array([halfway]))[1][0]
    return float(2 * area * halfway ** (dimensions - 1) * slope)
