"""All particles in one Gaussian drop, which walkers that start as a gas may never form."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from socqmc.model import Problem
from socqmc.model.potentials import Potential
from socqmc.model.radial import RadialSolution
from socqmc.propagators.guide import Guide, has_pairs, on_three_axes
from socqmc.propagators.shapes import has_barrier, has_hollow, mixed
from socqmc.rivals.pair import Distances, Pair
from socqmc.rivals.rival import Rival
from socqmc.rivals.sampled import MOST_PARTICLES, Sampler, spinless
from socqmc.rivals.spins import Spins
from socqmc.trial.pair import FreeFactor, PairFactor

# At this w L² a drop just fits the box: L/2 is 3.5 standard deviations of the distance of a pair.
_FITS_A_BOX = 49.0
_NARROWING, _MOST_WIDTHS = 1.25, 120
# A drop of three, or one with cores, may lie this share of its kinetic energy below the bound. Without cores
# the share falls as 1/N.
_CRUDENESS = 0.2
# A drop this much narrower than the cloud is another state, and not just a squeezed gas.
_DISTINCT = 3.0

# The energy per particle and its error at these widths, more precisely if the flag is set.
Energy = Callable[[np.ndarray, bool], tuple[float, float]]


@dataclass(frozen=True)
class Drop:
    """Energies are per particle, and `up` is the share of that spin."""

    energy: float
    error: float
    kinetic: float
    slack: float  # how much lower the true drop may lie
    width: float
    up: float = 1.0
    behind_barrier: bool = False
    gas: float = math.inf  # a run above this energy is still a gas


def lowest_drop(problem: Problem, spins: Spins) -> Drop | None:
    return min(_drops(problem, spins), key=lambda drop: drop.energy, default=None)


def pocket_level(problem: Problem, spins: Spins) -> float:
    """What it costs two particles to sit inside a barrier, or ∞ if none holds them."""
    assert problem.potentials is not None
    potential = mixed(problem.potentials, np.convolve(spins.trial, spins.trial))
    if not has_barrier(potential) or potential.binds(problem.system.dimensions):
        return math.inf
    pair, distances = spinless(problem, {"system.particles": 2}), Distances([potential], potential.reach)
    values = potential(distances.r)
    drop = _best_width(pair, _uncorrelated(pair, distances, values), min(values.min(), 0.0), 0.0)
    return 2 * (drop.energy - float(problem.trap.sum())) if drop else math.inf


def pocket_rival(problem: Problem, spins: Spins, level: float, energy: float) -> Rival:
    """The rest of the gas then meets one barrier for two, and gains the interaction's share of μ."""
    particles, interaction = problem.system.particles, energy - spins.lowest - float(problem.trap.sum())
    return Rival(
        state="a gas with one pair inside the barrier",
        cure='To let the walkers in, set trial.pair = "none".',
        energy=energy + (level - 2 * interaction) / particles,
        highest=math.inf,
        # On a line μ can be three times the energy.
        lowest=energy + (level - _CRUDENESS * abs(level) - 3 * interaction) / particles,
        is_bound=False,
    )


def as_rival(problem: Problem, spins: Spins, drop: Drop, energy: float, roughness: float) -> Rival:
    radius = math.sqrt(problem.system.dimensions / (2 * drop.width))
    state = f"a cluster of radius {radius:.2g}"
    where = "" if problem.trap.all() else "replace the box by a weak trap and "
    cure = "Walkers that start as a gas may never form it. "
    kind = 'trial.kind = "plane-wave", ' * (problem.trial.kind == "mean-field")
    cure += f"To compute it, {where}set {kind}trial.width = {drop.width:.2g}"
    cure += ' and trial.pair = "none".' if drop.behind_barrier else "."
    if problem.spin_dependent and spins.held is None:
        state += f" with a polarisation of {2 * drop.up - 1:.2f}"
        cure += " " + spins.cure(drop.up).replace("To compute it, set", "Also set")
    return Rival(
        state=state,
        cure=cure,
        energy=drop.energy,
        highest=drop.energy + 4 * drop.error + roughness * drop.kinetic,
        lowest=drop.energy - drop.slack * (energy > drop.gas),
    )


def _drops(problem: Problem, spins: Spins) -> Iterator[Drop]:
    assert problem.potentials is not None
    if not any(map(has_hollow, set(problem.potentials))):
        return
    for up in spins.choices(5).tolist() if problem.spin_dependent else [1.0]:
        potential = mixed(problem.potentials, spins.channels(up))
        one_body = float(spins.energy(up)) if problem.spin_dependent else spins.lowest
        if not has_hollow(potential):
            continue
        distances = Distances([potential], potential.reach)
        values = potential(distances.r)
        ways = [(_uncorrelated(problem, distances, values), _CRUDENESS * 3 / problem.system.particles)]
        binds, barrier = potential.binds(problem.system.dimensions), has_barrier(potential)
        if values.flat[0] > 0 > values.min() and not binds:
            ways.append(
                (_correlated(problem, potential, float(distances.r.flat[values.argmin()])), _CRUDENESS)
            )
        for way, crudeness in ways:
            if drop := _best_width(problem, way, min(values.min(), 0.0), crudeness):
                distinct = not binds and drop.width > _DISTINCT * problem.trap.min()
                gas = one_body + _lowest_gas(problem, potential, barrier) if distinct else math.inf
                yield replace(drop, energy=drop.energy + one_body, up=up, behind_barrier=barrier, gas=gas)


def _lowest_gas(problem: Problem, potential: Potential, barrier: bool) -> float:
    """Below this the walkers have found the drop. It is twice the attraction of independent pairs."""
    if barrier:
        return -math.inf if has_pairs(problem) else math.inf
    pairs = (problem.system.particles - 1) / 2 * Pair.of(problem).level(potential).energy
    return float(problem.trap.sum()) + pairs - abs(pairs)


def _widest(problem: Problem) -> np.ndarray:
    return problem.trap + _FITS_A_BOX / problem.sides**2


def _kinetic(problem: Problem, widths: np.ndarray, particles: int) -> float:
    """With the trap's energy, and with the centre of mass in its own ground state."""
    gaussian = float(np.sum(widths / 2 + problem.trap**2 / (2 * widths)))
    return gaussian + (float(problem.trap.sum()) - gaussian) / particles


def _best_width(problem: Problem, energy_at: Energy, deepest: float, crudeness: float) -> Drop | None:
    """None unless there is, or nearly is, a minimum at which the drop is narrower than the cloud or box."""
    widest, particles, ideal = _widest(problem), problem.system.particles, float(problem.trap.sum())
    energies: list[float] = []
    kinetic: list[float] = []
    for width in widest.min() * _NARROWING ** np.arange(_MOST_WIDTHS):
        widths = np.maximum(width, widest)
        energies.append(energy_at(widths, False)[0])
        kinetic.append(_kinetic(problem, widths, particles))
        if kinetic[-1] + (particles - 1) / 2 * deepest > 2 * abs(energies[0]):
            break
    hopeful = np.array(energies) - crudeness * np.array(kinetic)
    if (vertex := _lowest_minimum(np.array(energies)) or _lowest_minimum(hopeful)) is None:
        return None
    found = np.maximum(widest.min() * _NARROWING**vertex, widest)
    (energy, error), motion = energy_at(found, True), _kinetic(problem, found, particles) - ideal
    return Drop(energy, error, motion, crudeness * motion, float(found.min()))


def _lowest_minimum(values: np.ndarray) -> float | None:
    """Where it lies between the two ends, by a parabola."""
    minima = [at for at in range(1, len(values) - 1) if values[at - 1] > values[at] < values[at + 1]]
    if not minima:
        return None
    best = min(minima, key=values.__getitem__)
    before, least, after = values[best - 1 : best + 2]
    return float(best + (before - after) / (2 * (before + after - 2 * least)))


def _uncorrelated(problem: Problem, distances: Distances, values: np.ndarray) -> Energy:
    particles = problem.system.particles

    def energy(widths: np.ndarray, precise: bool) -> tuple[float, float]:
        pairs = (particles - 1) / 2 * float((distances.chances(widths, problem.sides) * values).sum())
        return _kinetic(problem, widths, particles) + pairs, 0.0

    return energy


def _correlated(problem: Problem, potential: Potential, bottom: float) -> Energy:
    """For a core. The pair factor is the lowest state within twice the distance of the well's bottom.

    A gas too large to sample falls into several such drops, which is a bound on a single one.
    """
    dimensions, particles = problem.system.dimensions, min(problem.system.particles, MOST_PARTICLES)
    healed, widest = min(2 * bottom, (1 - 1e-9) * potential.reach), _widest(problem)
    distances = Distances([potential], healed)
    level = Pair(distances, distances.r ** (dimensions - 1) * distances.lengths, 0.0).level(potential)
    solution = RadialSolution.regular(potential, dimensions, level.energy / 2)
    factor = FreeFactor(solution, float(solution.log(np.array([healed]))[0][0]), math.inf, potential.breaks)
    settings = {"system.particles": particles, "system.box": None, "system.trap": widest.tolist()}
    guide = Guide(spinless(problem, settings | {"trial.pair": "none"}), math.inf)
    sampler = Sampler(guide.with_pairs(potential, PairFactor([factor], healed)))
    sampler.change_space(trap_squared=on_three_axes(problem.trap**2))
    sampler.energy(16)

    def energy(widths: np.ndarray, precise: bool) -> tuple[float, float]:
        sampler.set_widths(widths)
        mean, error = sampler.energy(160 if precise else 8)
        return mean + _kinetic(problem, widths, particles) - _kinetic(problem, widths, 10**18), error

    return energy
