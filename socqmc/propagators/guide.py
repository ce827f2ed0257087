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
from socqmc.propagators.spline_tables import external_tables, spline_tables
from socqmc.propagators.wave_terms import wave_terms
from socqmc.trial import PairFactor, TrialFunction, build_trial
from socqmc.trial.fitted import Shape
from socqmc.trial.function import reshaped
from socqmc.trial.mean_field import MeanFieldOrbital

Shares = tuple[float, float]


class Guide:
    """`stiffness` is that of `build_trial`. `rejects` asks for a step with a Metropolis test."""

    def __init__(
        self,
        problem: Problem,
        stiffness: float | None,
        shape: Shape | None = None,
        rejects: bool = False,
        mean_field: MeanFieldOrbital | None = None,
    ) -> None:
        self.problem, self.seed, self.rejects = problem, problem.method.seed or 0, rejects
        self.trial = _trial(problem, stiffness if has_hard_core(problem) else None, shape, mean_field)
        self.orbital, self.space = build_orbital(problem, self.trial), _space(problem, self.trial)
        self.has_channel_factors = self.trial.pair is not None and self.trial.pair.per_channel
        self.waves = wave_terms(shape)
        reach = _reach(problem) if mean_field is None else mean_field.reach
        self.external = external_tables(problem.external_potential, tuple(problem.sides), tuple(reach))
        self.splines = spline_tables(self.orbital.spline, self.external)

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


def on_three_axes(values: np.ndarray) -> np.ndarray:
    return np.pad(values, (0, 3 - len(values)))


def _space(problem: Problem, trial: TrialFunction) -> Space:
    particles, dimensions, sides = problem.system.particles, problem.system.dimensions, problem.sides
    periodic = np.isfinite(sides)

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
def _trial(
    problem: Problem, stiffness: float | None, shape: Shape | None, mean_field: MeanFieldOrbital | None
) -> TrialFunction:
    if shape is None:
        return build_trial(problem, stiffness, mean_field)
    return reshaped(problem, _trial(problem, stiffness, None, mean_field), shape)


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
    sides = _fixed_point_sides(problem, trial.mean_field)
    if trial.pair is not None:
        breaks += [*trial.pair.breaks, min(trial.pair.valid_to, float(sides.max()))]
    walls = [trial.potentials[mixture.argmax()].hard_core for mixture in mixtures(problem, shares)]
    return TableRange(breaks, min(radii), walls, sides)


def mixtures(problem: Problem, shares: Shares | None) -> list[np.ndarray]:
    """For each run of rows in the tables, the weights of the three channels in it."""
    if shares is not None:
        return [np.convolve(shares, shares)]
    return list(np.eye(3)[: 3 if problem.spin_dependent else 1])


def _reach(problem: Problem) -> np.ndarray:
    """No particle goes further than this along an open axis, however strong the force."""
    particles, radius = (
        problem.system.particles,
        max((each.radius for each in problem.potentials or ()), default=0),
    )
    weakest = np.where(np.isinf(problem.sides), np.minimum(problem.widths, problem.trap), 1.0)
    return particles * radius + (8 + 2 * math.sqrt(particles)) / np.sqrt(weakest)


def _fixed_point_sides(problem: Problem, mean_field: MeanFieldOrbital | None) -> np.ndarray:
    """An open axis gets a period so far beyond the cloud that no pair ever wraps round it."""
    reach = np.maximum(_reach(problem), mean_field.reach if mean_field else 0.0)
    sides = np.where(np.isfinite(problem.sides), problem.sides, 4 * reach)
    return np.append(sides, [sides[0]] * (3 - len(sides)))


def pair_channel(trial: TrialFunction, mixture: np.ndarray, dimensions: int) -> Channel:
    def evaluate(r: np.ndarray) -> np.ndarray:
        shares = zip(mixture, trial.potentials or (), strict=True)
        potential = sum(share * each(r) for share, each in shares if not each.hard_core)
        u, slope, curvature = (
            np.zeros((3, len(r))) if trial.pair is None else trial.pair.log(r, int(mixture.argmax()))
        )
        return np.array([slope / r, potential - 2 * (curvature + (dimensions - 1) * slope / r), u])

    return evaluate
