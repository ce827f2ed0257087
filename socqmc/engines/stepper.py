"""One problem at one time step and ε, in the form that the kernels take."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from socqmc.engines.methods import Method, choose_method
from socqmc.engines.pair_tables import Channel, PairTables, fit_pair_tables, no_pair_tables
from socqmc.kernels.layout import MODEL
from socqmc.model import Problem
from socqmc.trial import TrialFunction, build_trial

# A hard core becomes a soft one whose skin is about as thick as one step of diffusion.
_STIFFNESS_TIMES_ROOT_STEP = 0.7


@dataclass(frozen=True)
class Stepper:
    """`model` is an array of one record. A run sets its few changing fields before each block."""

    trial: TrialFunction
    method: Method
    model: np.ndarray
    tables: PairTables


def has_hard_core(problem: Problem) -> bool:
    return any(potential.hard_core > 0 for potential in problem.potentials or ())


def build_stepper(problem: Problem, time_step: float | None, epsilon: float) -> Stepper:
    """VMC has no time step."""
    stiffness = (
        _STIFFNESS_TIMES_ROOT_STEP / math.sqrt(time_step) if time_step and has_hard_core(problem) else None
    )
    trial = _trial(problem, stiffness)
    method = choose_method(problem, trial, epsilon)
    tables = _tables(problem, stiffness, method.shares)
    pair_factor = trial.pair is not None and bool(tables.fields["interacting"])
    by_channel = (
        pair_factor and trial.pair is not None and trial.pair.per_channel and method.spins == "discrete"
    )
    hops = any(method.fields.get("element_shift", ()))
    fields = _space_fields(problem, trial) | method.fields | tables.fields
    fields |= {
        "time_step": time_step or 0.0,
        "seed": problem.method.seed or 0,
        "ages": 1,
        "pair_factor": pair_factor,
        "channel_factors": by_channel,
        "needs_ratios": by_channel or (pair_factor and hops),
    }
    model = np.zeros(1, MODEL)
    for name, value in fields.items():
        model[name][0] = value
    return Stepper(trial, method, model, tables)


def _space_fields(problem: Problem, trial: TrialFunction) -> dict[str, object]:
    particles, dimensions, sides = problem.system.particles, problem.system.dimensions, problem.sides
    periodic = np.isfinite(sides)

    def on_three_axes(values: np.ndarray) -> np.ndarray:
        return np.pad(values, (0, 3 - dimensions))

    return {
        "particles": particles,
        "dimensions": dimensions,
        "side": on_three_axes(np.where(periodic, sides, 0.0)),
        "inverse_side": on_three_axes(1 / sides),
        "width": on_three_axes(trial.widths),
        "trap_squared": on_three_axes(problem.trap**2),
        "move_extent": on_three_axes(
            np.where(periodic, sides / 2, 4 / np.sqrt(np.where(periodic, 1, trial.widths)))
        ),
        "move_spread": math.log(3 * particles ** (1 / dimensions)),
    }


@functools.lru_cache(maxsize=8)
def _trial(problem: Problem, stiffness: float | None) -> TrialFunction:
    return build_trial(problem, stiffness)


@functools.lru_cache(maxsize=8)
def _tables(problem: Problem, stiffness: float | None, shares: tuple[float, float] | None) -> PairTables:
    return tabulate(problem, _trial(problem, stiffness), shares)


def tabulate(problem: Problem, trial: TrialFunction, shares: tuple[float, float] | None) -> PairTables:
    """Frozen spins, with these shares of up and down, feel the mean of the channels."""
    if trial.potentials is None or problem.system.particles == 1:
        return no_pair_tables()
    breaks = [radius for potential in trial.potentials for radius in (*potential.breaks, potential.reach)]
    radii = [potential.radius for potential in trial.potentials]
    sides = _fixed_point_sides(problem, trial, max(radii))
    if trial.pair is not None:
        breaks += [*trial.pair.breaks, min(trial.pair.valid_to, float(sides.max()))]
    channels = [
        pair_channel(trial, mixture, problem.system.dimensions) for mixture in mixtures(problem, shares)
    ]
    return fit_pair_tables(channels, breaks, min(radii), sides)


def mixtures(problem: Problem, shares: tuple[float, float] | None) -> list[np.ndarray]:
    """For each run of rows in the tables, the weights of the three channels in it."""
    if shares is not None:
        return [np.convolve(shares, shares)]
    return list(np.eye(3)[: 3 if problem.spin_dependent else 1])


def _fixed_point_sides(problem: Problem, trial: TrialFunction, radius: float) -> np.ndarray:
    """An open axis gets a period so far beyond the cloud that no pair ever wraps round it."""
    particles, dimensions, sides = problem.system.particles, problem.system.dimensions, np.ones(3)
    for axis, side in enumerate(problem.sides):
        weakest = min(trial.widths[axis], problem.trap[axis]) if math.isinf(side) else 1.0
        cloud = particles * radius + (8 + 2 * math.sqrt(particles)) / math.sqrt(weakest)
        sides[axis] = side if math.isfinite(side) else 4 * cloud
    return np.where(np.arange(3) < dimensions, sides, sides[0])


def pair_channel(trial: TrialFunction, mixture: np.ndarray, dimensions: int) -> Channel:
    def evaluate(r: np.ndarray) -> np.ndarray:
        potential = sum(share * each(r) for share, each in zip(mixture, trial.potentials or (), strict=True))
        u, slope, curvature = (
            np.zeros((3, len(r))) if trial.pair is None else trial.pair.log(r, int(mixture.argmax()))
        )
        return np.array([slope / r, potential - 2 * (curvature + (dimensions - 1) * slope / r), u])

    return evaluate
