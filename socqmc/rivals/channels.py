"""The interaction per particle if all pairs were in one channel: as a quick guess, and by sampling."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from socqmc.model import Problem
from socqmc.model.potentials import Potential
from socqmc.model.radial import RadialSolution
from socqmc.propagators.encounters import SPHERE_AREAS, pair_volume
from socqmc.propagators.guide import Guide
from socqmc.rivals.pair import Pair
from socqmc.rivals.sampled import MOST_PARTICLES, Sampler, spinless
from socqmc.trial.hard_core import softened_potentials

_WIDENING, _MOST_WIDTHS = 0.7, 10


class Sampled(NamedTuple):
    """With `is_bound`, the two pure gases and the even mixture have at most these energies."""

    energies: np.ndarray
    errors: np.ndarray
    is_bound: bool


def guessed_channels(guide: Guide) -> np.ndarray:
    """By mean-field theory, which far overrates a dense gas of tall cores. 0 if they are all alike."""
    problem, particles = guide.problem, guide.problem.system.particles
    if not (problem.spin_dependent and particles > 1 and (potentials := softened_potentials(problem, None))):
        return np.zeros(3)
    pairs = [_of_pair(problem, each, pair_volume(guide)) for each in potentials]
    return (particles - 1) / 2 * np.array(pairs)


@lru_cache(maxsize=8)
def _of_pair(problem: Problem, potential: Potential, volume: float) -> float:
    """From the zero-energy solution halfway to a neighbour, from ∫V if dense, or from a bound level."""
    dimensions = problem.system.dimensions
    if potential.binds(dimensions):
        return Pair.of(problem).level(potential).energy
    halfway, area = (volume / problem.system.particles) ** (1 / dimensions) / 2, SPHERE_AREAS[dimensions]
    if halfway < potential.radius:
        r = np.linspace(0, potential.reach, 2001)
        return float(np.trapezoid(area * r ** (dimensions - 1) * potential(r), r)) / volume
    slope = RadialSolution.regular(potential, dimensions).log(np.array([halfway]))[1][0]
    return float(2 * area * halfway ** (dimensions - 1) * slope) / volume


def sampled_channels(problem: Problem) -> Sampled:
    """From VMC of the two pure gases and the even mixture."""
    assert problem.potentials is not None
    gas = _small_gas(problem)
    count = gas.system.particles
    half = count // 2
    up = _interaction(gas, count)
    down = up if problem.potentials[0] == problem.potentials[2] else _interaction(gas, 0)
    pairs = np.array([math.comb(half, 2), half * (count - half), math.comb(count - half, 2)])
    of_up, of_unlike, of_down = pairs / pairs.sum()
    mixed = _interaction(gas, half)
    unlike = (mixed[0] - of_up * up[0] - of_down * down[0]) / of_unlike
    errors = [up[1], math.hypot(mixed[1], of_up * up[1] + of_down * down[1]) / of_unlike, down[1]]
    return Sampled(np.array([up[0], unlike, down[0]]), np.array(errors), count == problem.system.particles)


def _small_gas(problem: Problem) -> Problem:
    """Fewer particles at the same density, as long as the box still holds the force."""
    assert problem.potentials is not None
    particles, dimensions = problem.system.particles, problem.system.dimensions
    reach = max(min(each.reach, 3 * each.radius) for each in problem.potentials)
    fewest = math.ceil(particles * (2.01 * reach / problem.sides.min()) ** dimensions)
    count = min(max(MOST_PARTICLES, fewest), particles)
    shrinkage = (count / particles) ** (1 / dimensions)
    space = {
        "system.box": (problem.sides * shrinkage).tolist(),
        "system.trap": (problem.trap / shrinkage).tolist(),
    }
    return spinless(problem, space | {"system.particles": count, "trial.pair": "per-channel"})


def _interaction(gas: Problem, ups: int) -> tuple[float, float]:
    """Above the ideal gas, with its error. In a trap the cloud widens for as long as that gains."""
    counted = gas.with_settings({"system.populations": [ups, gas.system.particles - ups]})
    sampler, widths = Sampler(Guide(counted, math.inf)), gas.trap
    lowest = sampler.energy(32)[0]
    for _ in range(_MOST_WIDTHS if widths.any() else 0):
        sampler.set_widths(_WIDENING * widths)
        if not (energy := sampler.energy(24)[0]) < lowest:
            break
        lowest, widths = energy, _WIDENING * widths
    sampler.set_widths(widths)
    energy, error = sampler.energy(48)
    return energy - float(gas.trap.sum()), error
