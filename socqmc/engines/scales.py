"""The fastest and slowest times of a problem, known before it runs. They seed every automatic choice."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from socqmc.engines.spin_terms import SpinTerms
from socqmc.engines.stepper import Stepper, build_stepper, has_hard_core, mixtures, pair_channel
from socqmc.model import Problem

# The distance between neighbours in the densest packing, at unit density.
_CLOSE_PACKING = {1: 1.0, 2: (4 / 3) ** 0.25, 3: 2 ** (1 / 6)}
_SWEEPS_TO_FORGET = 3.0
# A nearly conserved spin would stretch a run without end. Past this many spatial times it gets a warning.
_SLOWEST_SPIN = 100.0


@dataclass(frozen=True)
class StepLaw:
    """How the energy's bias goes with the step, and so how to extrapolate it.

    The less certain the power, the more steps are fitted, and the less bias the finest may have.
    """

    power: float
    steps: int
    finest_bias: float  # in error bars


_SMOOTH = StepLaw(2.0, 3, 0.6)
# A jump in the local energy adds a term in Δτ^1.5, which looks nearly linear beside the one in Δτ².
_WITH_AN_EDGE = StepLaw(1.35, 4, 0.35)
# A kink in the drift, or a wall that drops walkers, adds a weaker term of lower order.
_WITH_A_KINK = StepLaw(1.7, 3, 0.5)


@dataclass(frozen=True)
class Scales:
    largest_step: float
    law: StepLaw
    slow_time: float
    spin_rate: float  # how fast the spins relax; infinite if they have nothing to relax
    release_time: float  # the energy under release converges over a few of these
    spins: str

    @property
    def spin_is_too_slow(self) -> bool:
        return self.spin_rate * self.slow_time < 0.99


def estimate_scales(problem: Problem, epsilon: float) -> Scales:
    stepper = build_stepper(problem, None, epsilon)
    spins, terms = stepper.method.spins, stepper.method.terms
    gap = float(np.ptp(np.linalg.eigvalsh(terms.mean_matrix)))
    if problem.method.name == "vmc":
        return Scales(1.0, _SMOOTH, _SWEEPS_TO_FORGET, math.inf, 0.0, spins)
    interacting = bool(stepper.model["interacting"][0])
    rates = [4 * max(problem.trap.max(), stepper.trial.widths.max()), _stripe_rate(terms)]
    spin_rate = math.inf
    if spins == "spinors":
        rates += [2 * gap, terms.twist @ terms.twist]
        spin_rate = max(gap, terms.twist @ terms.twist / 8)
    elif spins == "discrete":
        jump_rate, spin_rate = _jump_rates(stepper)
        rates += [jump_rate, 2 * float(np.ptp(terms.mean_matrix.diagonal()))]
    if interacting:
        rates.append(_pair_rate(problem, stepper))
    times = _spatial_times(problem, stepper.trial.widths, terms, interacting)
    spatial = max([*times, 1 / (max(rates) or 1.0)])
    slow_time = max(spatial, min(1 / spin_rate, _SLOWEST_SPIN * spatial)) if spin_rate else spatial
    release_time = _release_time(problem, gap, terms.twist, interacting)
    return Scales(
        1 / max(*rates, 2 / slow_time), _step_law(problem, stepper), slow_time, spin_rate, release_time, spins
    )


def _spatial_times(problem: Problem, widths: np.ndarray, terms: SpinTerms, interacting: bool) -> list[float]:
    times = [1 / (2 * min(trap, width)) for trap, width in zip(problem.trap, widths, strict=True) if trap > 0]
    if interacting:  # the energy feels the longest waves in pairs, k and −k
        times += [side**2 / (8 * math.pi**2) for side in problem.sides if math.isfinite(side)]
    if terms.striped and terms.momentum[0]:
        times.append(1 / (2 * terms.momentum[0] ** 2))
    return times


def _release_time(problem: Problem, gap: float, twist: np.ndarray, interacting: bool) -> float:
    """A trap or a force ties the spinors to the positions, whose slowest motion can then set the pace."""
    rates = [gap, *(2 * trap for trap in problem.trap if trap)]
    for side, component in zip(problem.sides, twist, strict=False):
        if interacting and component and math.isfinite(side):
            # A pair of the longest waves, in the lower band of the fixed-phase Hamiltonian, which is flatter.
            wave = 2 * math.pi / side
            rates.append(2 * (wave**2 + gap / 2 - math.hypot(gap / 2, component * wave)))
    return 1 / min(rates) if min(rates) > 0 else math.inf


def _stripe_rate(terms: SpinTerms) -> float:
    """Twice the curvature of ln|χ_s| at its minimum, which is narrow if χ_s comes near a node."""
    if not terms.striped:
        return 0.0
    contrasts = np.abs(terms.contrasts)
    return float(4 * terms.momentum[0] ** 2 * max(1.0, *(contrasts / (terms.populations - contrasts))))


def _jump_rates(stepper: Stepper) -> tuple[float, float]:
    """The mean rate of a particle's jumps, and the rate at which flips bring the two spins into balance."""
    model, populations = stepper.model[0], stepper.method.terms.populations
    if not populations.all():
        return float(np.abs(model["element_form"]).sum()), math.inf
    angle = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    forms = model["element_form"] @ np.array([np.ones_like(angle), np.cos(angle), np.sin(angle)])
    flows = np.maximum(-forms, 0).mean(axis=2)
    return float(flows.sum()), float((flows[model["element_flips"] == 1] / populations).sum())


def _pair_rate(problem: Problem, stepper: Stepper) -> float:
    """From the size of the core, and the drift's slope and the local energy wherever a pair can be found."""
    trial, dimensions = stepper.trial, problem.system.dimensions
    assert trial.potentials is not None and problem.potentials is not None
    if has_hard_core(problem):
        cores = [potential.hard_core for potential in problem.potentials if potential.hard_core]
        return 8 / min(*cores, _room_between(problem, max(cores))) ** 2
    r = np.linspace(0, max(potential.reach for potential in trial.potentials), 2001)[1:]
    rate = 2 / min(potential.radius for potential in trial.potentials) ** 2
    for mixture in np.eye(3):
        slope_over_r, energy, u = pair_channel(trial, mixture, dimensions)(r)
        slope = slope_over_r * r
        found = np.cumsum(np.exp(2 * (u - u.max())) * r ** (dimensions - 1))
        visited = (found > 1e-3 * found[-1]) & (u > u.max() - 4)
        drift_slope = 2.5 * np.abs(np.gradient(slope, r))
        rate = max(rate, drift_slope[visited].max(), 2 * np.abs(energy - 2 * slope**2)[visited].max())
    return float(rate)


def _room_between(problem: Problem, core: float) -> float:
    """The gap between neighbouring cores, if they were packed as evenly as the box allows."""
    dimensions = problem.system.dimensions
    spacing = (problem.sides.prod() / problem.system.particles) ** (1 / dimensions)
    return max(float(spacing) * _CLOSE_PACKING[dimensions] - core, 1e-3 * core)


def _step_law(problem: Problem, stepper: Stepper) -> StepLaw:
    if stepper.method.spins == "spinors" and problem.method.release == 0:
        return _WITH_A_KINK
    if not stepper.model["interacting"][0]:
        return _SMOOTH
    trial = stepper.trial
    edges = [radius for potential in trial.potentials or () for radius in potential.breaks]
    if trial.pair is not None and math.isfinite(trial.pair.valid_to):
        edges.append(trial.pair.valid_to)
    for mixture in mixtures(problem, stepper.method.shares):
        channel = pair_channel(trial, mixture, problem.system.dimensions)
        inside, outside = (channel(np.multiply(edges, side))[1] for side in (1 - 1e-9, 1 + 1e-9))
        if has_hard_core(problem) or np.any(np.abs(inside - outside) * np.square(edges) > 1e-4):
            return _WITH_AN_EDGE
    return _WITH_A_KINK if edges else _SMOOTH
