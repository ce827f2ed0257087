"""The trial function of one problem, in the form that the kernels take."""

from __future__ import annotations

import copy
import functools
import math
from dataclasses import replace

import numpy as np

from socqmc.kernels.inputs import PairTables, Space
from socqmc.model import Problem
from socqmc.model.potentials import Potential
from socqmc.orbitals import build_orbital
from socqmc.propagators.pair_tables import Channel, TableRange, fit_pair_tables, no_pair_tables
from socqmc.propagators.wave_terms import wave_terms
from socqmc.trial import PairFactor, TrialFunction, build_trial
from socqmc.trial.fitted import Shape
from socqmc.trial.function import reshaped

Shares = tuple[float, float]


class Guide:
    """`stiffness` is that of `build_trial`. `rejects` asks for a step with a Metropolis test."""

    def __init__(
        self, problem: Problem, stiffness: float | None, shape: Shape | None = None, rejects: bool = False
    ) -> None:
        self.problem, self.seed, self.rejects = problem, problem.method.seed or 0, rejects
        self.trial = _trial(problem, stiffness if has_hard_core(problem) else None, shape)
        self.orbital, self.space = build_orbital(problem, self.trial), _space(problem, self.trial)
        self.has_channel_factors = self.trial.pair is not None and self.trial.pair.per_channel
        self.waves = wave_terms(shape)

    def with_pairs(self, potential: Potential, pair: PairFactor) -> Guide:
        """The same one-body part, with this potential and this factor in every channel."""
        other = copy.copy(self)
        other.trial = replace(self.trial, potentials=(potential,) * 3, pair=pair)
        return other

    @property
    def has_walls(self) -> bool:
        return any(potential.hard_core for potential in self.trial.potentials or ())

    def tables(self, shares: Shares | None) -> PairTables:
        """Frozen spins, with these shares of up and down, feel the mean of the channels."""
        return _tables(self.problem, self.trial, shares, True)

    def bare_tables(self, shares: Shares | None) -> PairTables:
        """Of the potential alone, which is zero wherever walls let a pair go."""
        return no_pair_tables() if self.has_walls else _tables(self.problem, self.trial, shares, False)


def has_pairs(problem: Problem) -> bool:
    """Whether there is a pair factor."""
    return problem.potentials is not None and problem.system.particles > 1 and problem.pair_factor != "none"


def has_hard_core(problem: Problem) -> bool:
    return any(potential.hard_core > 0 for potential in problem.potentials or ())


def _space(problem: Problem, trial: TrialFunction) -> Space:
    particles, dimensions, sides = problem.system.particles, problem.system.dimensions, problem.sides
    periodic = np.isfinite(sides)

    def on_three_axes(values: np.ndarray) -> np.ndarray:
        return np.pad(values, (0, 3 - dimensions))

    return Space(
        particles=particles,
        dimensions=dimensions,
        side=on_three_axes(np.where(periodic, sides, 0.0)),
        inverse_side=on_three_axes(1 / sides),
        width=on_three_axes(trial.widths),
        trap_squared=on_three_axes(problem.trap**2),
        holds_spins=problem.system.populations is not None,
        move_extent=on_three_axes(
            np.where(periodic, sides / 2, 4 / np.sqrt(np.where(periodic, 1, trial.widths)))
        ),
        move_spread=math.log(3 * particles ** (1 / dimensions)),
    )


@functools.lru_cache(maxsize=8)
def _trial(problem: Problem, stiffness: float | None, shape: Shape | None) -> TrialFunction:
    if shape is None:
        return build_trial(problem, stiffness)
    return reshaped(problem, _trial(problem, stiffness, None), shape)


@functools.lru_cache(maxsize=8)
def _tables(problem: Problem, trial: TrialFunction, shares: Shares | None, with_factor: bool) -> PairTables:
    trial = trial if with_factor else replace(trial, pair=None)
    if trial.potentials is None or problem.system.particles == 1:
        return no_pair_tables()
    channels = [
        pair_channel(trial, mixture, problem.system.dimensions) for mixture in mixtures(problem, shares)
    ]
    return fit_pair_tables(channels, table_range(problem, trial, shares), trial.pair is not None)


def table_range(problem: Problem, trial: TrialFunction, shares: Shares | None) -> TableRange:
    """Its unit is the same for any fitted shape, so that the knots stay on the edges of its pieces."""
    assert trial.potentials is not None
    breaks = [radius for potential in trial.potentials for radius in (*potential.breaks, potential.reach)]
    radii = [potential.radius for potential in trial.potentials]
    sides = _fixed_point_sides(problem, max(radii))
    if trial.pair is not None:
        breaks += [*trial.pair.breaks, min(trial.pair.valid_to, float(sides.max()))]
    walls = [trial.potentials[mixture.argmax()].hard_core for mixture in mixtures(problem, shares)]
    return TableRange(breaks, min(radii), walls, sides)


def mixtures(problem: Problem, shares: Shares | None) -> list[np.ndarray]:
    """For each run of rows in the tables, the weights of the three channels in it."""
    if shares is not None:
        return [np.convolve(shares, shares)]
    return list(np.eye(3)[: 3 if problem.spin_dependent else 1])


def _fixed_point_sides(problem: Problem, radius: float) -> np.ndarray:
    """An open axis gets a period so far beyond the cloud that no pair ever wraps round it."""
    particles, dimensions, sides = problem.system.particles, problem.system.dimensions, np.ones(3)
    for axis, side in enumerate(problem.sides):
        weakest = min(problem.widths[axis], problem.trap[axis]) if math.isinf(side) else 1.0
        cloud = particles * radius + (8 + 2 * math.sqrt(particles)) / math.sqrt(weakest)
        sides[axis] = side if math.isfinite(side) else 4 * cloud
    return np.where(np.arange(3) < dimensions, sides, sides[0])


def pair_channel(trial: TrialFunction, mixture: np.ndarray, dimensions: int) -> Channel:
    def evaluate(r: np.ndarray) -> np.ndarray:
        shares = zip(mixture, trial.potentials or (), strict=True)
        potential = sum(share * each(r) for share, each in shares if not each.hard_core)
        u, slope, curvature = (
            np.zeros((3, len(r))) if trial.pair is None else trial.pair.log(r, int(mixture.argmax()))
        )
        return np.array([slope / r, potential - 2 * (curvature + (dimensions - 1) * slope / r), u])

    return evaluate
