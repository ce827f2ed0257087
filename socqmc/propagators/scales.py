"""The fastest and slowest times of a problem, known before it runs. They seed every automatic choice."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from socqmc.kernels.off_diagonal import Jumps
from socqmc.model import Problem
from socqmc.propagators.encounters import Encounters, close_encounters, radial_samples
from socqmc.propagators.guide import Guide, has_hard_core, mixtures, pair_channel
from socqmc.propagators.propagator import Propagator
from socqmc.propagators.shapes import has_barrier

# The distance between neighbours in the densest packing, at unit density.
_CLOSE_PACKING = {1: 1.0, 2: (4 / 3) ** 0.25, 3: 2 ** (1 / 6)}
_SWEEPS_TO_FORGET = 3.0
# A nearly conserved spin would stretch a run without end. Past this many spatial times it gets a warning.
_SLOWEST_SPIN = 100.0
# A core is stiff if Heun's step must be this many times shorter for it.
_STIFF = 4.0
# Of the local energy of a pair, this share may come from places that the first step does not resolve.
_UNRESOLVED_SHARE = 0.01


@dataclass(frozen=True)
class StepLaw:
    """How the energy's bias goes with the step, and so how to extrapolate it.

    The less certain the power, the more steps are fitted, and the more bias the extrapolation may leave.
    """

    power: float
    steps: int
    remainder: float  # as a share of the finest step's bias


_SMOOTH = StepLaw(2.0, 3, 0.55)
# A jump in the local energy adds a term in Δτ^1.5, which looks nearly linear beside the one in Δτ².
_WITH_AN_EDGE = StepLaw(1.35, 4, 0.95)
# Rejections, and what the local energy does within one step, give any power from 1 to 2.
_WITH_REJECTION = StepLaw(1.25, 4, 1.0)
# A kink in the drift, or a wall that drops walkers, adds a weaker term of lower order.
_WITH_A_KINK = StepLaw(1.7, 3, 0.67)


@dataclass(frozen=True)
class Scales:
    largest_step: float
    law: StepLaw
    slow_time: float
    spin_rate: float  # how fast the spins relax; infinite if they have nothing to relax
    energy: float  # rounding is measured against this, since the energy itself can cancel to zero
    encounters: Encounters
    softens_cores: bool = False
    first_step: float = 0.0  # to be tried, if it may be longer than the largest
    rejectable_share: float = 1.0  # of what projection gains over the guide, the part that rejection distorts

    @property
    def spin_is_too_slow(self) -> bool:
        return self.spin_rate * self.slow_time < 0.99


def sweep_scales(propagator: Propagator) -> Scales:
    """For Metropolis sampling, whose unit of time is a sweep."""
    energy, encounters = _energy_scale(propagator.guide), close_encounters(propagator, diffusing=False)
    return Scales(1.0, _SMOOTH, _SWEEPS_TO_FORGET, math.inf, energy, encounters)


def diffusion_scales(propagator: Propagator, slowest_rate: float = 0.0, spin_gap: float = 0.0) -> Scales:
    """A fit of the guide measures the slowest rate, which repulsion can raise far above the free one."""
    guide, interacting, shape = propagator.guide, propagator.interacts, propagator.guide.trial.shape
    fastest_spin, spin_rate = propagator.spin_rates()
    spin_rate = max(spin_rate, spin_gap)
    of_pairs = _pair_rate(propagator, propagator.rejects) if interacting else 0.0
    of_positions = max(_one_body_rate(guide), of_pairs)
    rates = [of_positions, fastest_spin]
    spatial = max(*_spatial_times(guide, interacting), 1 / (max(rates) or math.inf)) or 1.0
    if shape and shape.guide_only and slowest_rate:
        spatial = min(spatial, max(1 / slowest_rate, guide.orbital.slowest_time))
        spin_rate = max(spin_rate, slowest_rate) if shape.has_spin_waves else spin_rate
    slow_time = max(spatial, min(1 / spin_rate, _SLOWEST_SPIN * spatial)) if spin_rate else spatial
    law = _step_law(propagator)
    # Jumps run in continuous time, so with this nearly linear law only the finest step must resolve them.
    jumps_are_exact = propagator.rejects and propagator.step.coefficients is Jumps
    of_first = fastest_spin / 2 ** (law.steps - 1) if jumps_are_exact else fastest_spin
    return Scales(
        1 / max(*rates, 2 / slow_time),
        law,
        slow_time,
        spin_rate,
        _energy_scale(guide),
        close_encounters(propagator, diffusing=True),
        softens_cores=has_hard_core(guide.problem) and not guide.has_walls,
        first_step=1 / max(of_positions, of_first, (1 if propagator.rejects else 2) / slow_time),
        # Spinors that turn gain particle by particle, but a rejection is the doing of one pair.
        rejectable_share=min(2 / guide.problem.system.particles, 1.0) if propagator.spinors_turn else 1.0,
    )


def rejection_pays(propagator: Propagator) -> bool:
    """Its bias grows with what the guide misses, and Heun's with the stiffness of the drift.

    So it pays with a stiff core, a fitted guide or a mean field. But no guide follows spinors that turn.
    """
    guide = propagator.guide
    if guide.has_walls or guide.trial.mean_field or (guide.trial.shape and not propagator.spinors_turn):
        return True
    others = max(_one_body_rate(guide), 2 / max(_spatial_times(guide, True)))
    if propagator.spinors_turn:
        others = max(others, propagator.spin_rates()[0])
    return _pair_rate(propagator, rejects=False) > _STIFF * others


def _one_body_rate(guide: Guide) -> float:
    # The orbital of a mean field cancels the external potential in the local energy.
    external = 0.0 if guide.trial.mean_field else guide.external.rate
    of_trap = 4 * max(guide.problem.trap.max(), guide.trial.widths.max())
    return float(max(of_trap, guide.orbital.fastest_rate, external))


def _energy_scale(guide: Guide) -> float:
    return float(
        guide.orbital.energy_scale + guide.problem.trap.sum() + 1e-3 * np.sum(guide.problem.sides**-2.0)
    )


def _spatial_times(guide: Guide, interacting: bool) -> list[float]:
    problem, widths = guide.problem, guide.trial.widths
    times = [1 / (2 * min(trap, width)) for trap, width in zip(problem.trap, widths, strict=True) if trap > 0]
    if interacting:  # the energy feels the longest waves in pairs, k and −k
        times += [side**2 / (8 * math.pi**2) for side in _free_sides(problem) if math.isfinite(side)]
    return [*times, guide.orbital.slowest_time]


def _free_sides(problem: Problem) -> np.ndarray:
    """Hard rods on a ring are points on a shorter one."""
    rods = problem.potentials if problem.system.dimensions == 1 else None
    return problem.sides - problem.system.particles * min((each.hard_core for each in rods or ()), default=0)


def _pair_rate(propagator: Propagator, rejects: bool) -> float:
    """From the local energy wherever a pair can be found, and perhaps from the core's size and the drift."""
    guide = propagator.guide
    problem, trial, dimensions = guide.problem, guide.trial, guide.space.dimensions
    assert trial.potentials is not None and problem.potentials is not None
    resolves_core = not rejects or _passing_matters(propagator)
    if has_hard_core(problem):
        cores = [potential.hard_core for potential in problem.potentials if potential.hard_core]
        return resolves_core * 8 / min(*cores, _room_between(problem, max(cores))) ** 2
    r, widths = radial_samples(trial.potentials)
    rate, radius = 0.0, min(potential.radius for potential in trial.potentials)
    for mixture in mixtures(problem, propagator.shares):
        slope_over_r, energy, u = pair_channel(trial, mixture, dimensions)(r)
        left = np.abs(energy - 2 * (slope_over_r * r) ** 2)
        found = np.exp(2 * (u - u.max())) * r ** (dimensions - 1) * widths
        rate = max(rate, 2 * _highest_that_counts(left, found))
        if resolves_core and trial.pair is not None:
            _, slope, curvature = np.abs(trial.pair.log(r, int(mixture.argmax())))
            if rejects:
                rate = max(rate, 2.5 * _highest_that_counts(curvature, found))
            elif curvature.any():
                # Without a test a kick lands anywhere, even where no pair can be found.
                rate = max(rate, 2.5 * curvature.max())
                # A table's core is as wide as the distance in which the drift builds up.
                radius = min(radius, 3 * slope.max() / curvature.max())
    return float(max(rate, resolves_core * 2 / radius**2))


def _passing_matters(propagator: Propagator) -> bool:
    """A Metropolis step may pass over a core, but not over a barrier, nor so exchange two spins on a line."""
    problem, uniform = propagator.guide.problem, propagator.guide.orbital.uniform
    # Two particles have the same state in either order.
    tied = problem.spin_dependent and problem.system.particles > 2
    tied = tied or not uniform or bool(np.any(problem.method.epsilon))
    exchanges = problem.system.dimensions == 1 and propagator.shares is None and tied
    return exchanges or any(map(has_barrier, set(problem.potentials or ())))


def _highest_that_counts(energies: np.ndarray, chances: np.ndarray) -> float:
    """Higher ones add little to the mean. So a core counts however narrow it is, unless pairs avoid it."""
    order = np.argsort(energies)
    amounts = np.cumsum((energies * chances)[order])
    return float(energies[order][np.searchsorted(amounts, (1 - _UNRESOLVED_SHARE) * amounts[-1])])


def _room_between(problem: Problem, core: float) -> float:
    """The gap between neighbouring cores, if they were packed as evenly as the box allows."""
    dimensions = problem.system.dimensions
    spacing = (problem.sides.prod() / problem.system.particles) ** (1 / dimensions)
    return max(float(spacing) * _CLOSE_PACKING[dimensions] - core, 1e-3 * core)


def _step_law(propagator: Propagator) -> StepLaw:
    if propagator.rejects:
        return _WITH_REJECTION
    if propagator.has_wall:
        return _WITH_A_KINK
    if not propagator.interacts:
        return _SMOOTH
    problem, trial = propagator.guide.problem, propagator.guide.trial
    edges = [radius for potential in trial.potentials or () for radius in potential.breaks]
    if trial.pair is not None and math.isfinite(trial.pair.valid_to):
        edges.append(trial.pair.valid_to)
    for mixture in mixtures(problem, propagator.shares):
        channel = pair_channel(trial, mixture, problem.system.dimensions)
        inside, outside = (channel(np.multiply(edges, side))[1] for side in (1 - 1e-9, 1 + 1e-9))
        if has_hard_core(problem) or np.any(np.abs(inside - outside) * np.square(edges) > 1e-4):
            return _WITH_AN_EDGE
    return _WITH_A_KINK if edges else _SMOOTH
