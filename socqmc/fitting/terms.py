"""Which terms a problem's shape has, and where the fit starts."""

from __future__ import annotations

import itertools
import math

import numpy as np

from socqmc.model import Problem
from socqmc.propagators.guide import on_three_axes, table_range
from socqmc.propagators.propagator import Propagator
from socqmc.trial.fitted import (
    CROSSED,
    DENSITY,
    DENSITY_SQUARED,
    INTERVALS,
    SPIN,
    SPIN_SQUARED,
    SPLINES,
    Shape,
)
from socqmc.trial.pair import pair_range

# Whole shells are taken up to this many waves, one of each ±k. In a cube they are those with n² ≤ 4.
_WAVES = 16
# Without a box, the splines reach this many times the cloud's root mean square radius.
_REACH_IN_RADII = 3.5


def first_shape(propagator: Propagator, by_spin: bool, guide_only: bool, cloud_radius: float) -> Shape:
    """With no coefficients yet. If it is not `by_spin`, it starts from the mean of the channels."""
    guide, problem = propagator.guide, propagator.guide.problem
    shares = np.array(propagator.shares or guide.orbital.populations)
    mixtures = np.eye(3) if by_spin else np.convolve(shares, shares)[None]
    # The effective Hamiltonian depends on a pair factor per channel, so a guide must keep that.
    keeps_pairs = guide_only and guide.has_channel_factors
    knots = np.array([[] if keeps_pairs else _knots(propagator, each, cloud_radius) for each in mixtures])
    vectors = np.concatenate([_shortest_waves(problem), _one_body_waves(propagator), np.zeros((1, 3))])
    vectors = np.array(list(dict.fromkeys(map(tuple, vectors.round(12).tolist()))))
    return Shape(
        mixtures=mixtures,
        knots=knots,
        splines=np.zeros((len(mixtures), 0 if keeps_pairs else SPLINES)),
        wave_vectors=vectors,
        wave_form=np.zeros((len(vectors), 5)),
        widths=guide.trial.widths,
        guide_only=guide_only,
    )


def _knots(propagator: Propagator, mixture: np.ndarray, cloud_radius: float) -> list[float]:
    """Evenly spaced over the range of the force, and ever wider beyond it."""
    problem, trial = propagator.guide.problem, propagator.guide.trial
    assert trial.potentials is not None
    potential, half = trial.potentials[mixture.argmax()], pair_range(problem)
    wall = potential.hard_core
    extent = half - wall if math.isfinite(half) else _REACH_IN_RADII * cloud_radius
    scale = max(potential.radius, extent / 16)
    radii = wall + scale * np.sinh(np.linspace(0, math.asinh(extent / scale), INTERVALS + 1)[1:])
    radii = table_range(problem, trial, propagator.shares).nearest_edges(radii, wall)
    return [wall, *radii[:-1], half if math.isfinite(half) else radii[-1]]


def terms_of(shape: Shape, propagator: Propagator) -> list[Shape]:
    """Each is what one coefficient multiplies. With spins, the last is the square of their sum."""
    problem, by_spin = propagator.guide.problem, len(shape.mixtures) > 1
    terms: list[Shape] = []

    def add(part: str, *where: int | np.ndarray) -> None:
        terms.append(shape.with_coefficients(np.zeros_like(shape.coefficients)))
        getattr(terms[-1], part)[where] = 1.0

    def among(vectors: np.ndarray) -> np.ndarray:
        return np.isclose(shape.wave_vectors[:, None], vectors).all(axis=2).any(axis=1)

    for factor, spline in np.ndindex(shape.splines.shape):
        add("splines", factor, spline)
    for axis in np.flatnonzero(problem.trap).tolist():
        add("widths", axis)
    shortest = _shortest_waves(problem)
    shells = _shells(shortest)
    for shell, column in itertools.product(set(shells), (DENSITY_SQUARED, SPIN_SQUARED, CROSSED)):
        if by_spin or column == DENSITY_SQUARED:
            add("wave_form", among(shortest[shells == shell]), column)
    for vector, column in itertools.product(_one_body_waves(propagator), (DENSITY, SPIN)):
        if by_spin or column == DENSITY:
            add("wave_form", among(vector[None]), column)
    if by_spin:
        add("wave_form", among(np.zeros((1, 3))), SPIN)
        add("wave_form", among(np.zeros((1, 3))), SPIN_SQUARED)
    return terms


def _shortest_waves(problem: Problem) -> np.ndarray:
    """On a ring, the splines already give every function of the distance."""
    spacing = on_three_axes(2 * np.pi / problem.sides)
    if problem.system.dimensions == 1 or not spacing.any():
        return np.zeros((0, 3))
    reach = np.where(spacing > 0, _WAVES * spacing[spacing > 0].min() / np.where(spacing, spacing, 1), 0)
    windings = np.indices(2 * reach.astype(int) + 1).reshape(3, -1).T - reach.astype(int)
    vectors = windings[len(windings) // 2 + 1 :] * spacing
    shells = _shells(vectors)
    return vectors[np.cumsum(np.bincount(shells))[shells] <= _WAVES]


def _shells(vectors: np.ndarray) -> np.ndarray:
    return np.unique(np.log(np.square(vectors).sum(axis=1)).round(9), return_inverse=True)[1]


def _one_body_waves(propagator: Propagator) -> np.ndarray:
    """The first two harmonics of the density of a stripe or a lattice."""
    ripples = propagator.guide.orbital.ripples
    return np.concatenate([ripples, 2 * ripples])
