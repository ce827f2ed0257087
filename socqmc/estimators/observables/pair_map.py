"""g(x, y): the pair distribution by the vector between two particles, with z integrated out.

Like g(r), it is 1 for an ideal gas in every channel. Unlike the density, it shows stripes wherever they lie.
"""

from __future__ import annotations

import math

import numpy as np

from socqmc.errors import InputError
from socqmc.estimators.configurations import Configurations
from socqmc.estimators.quantity import PAIR_PARTS, Map, Observable, Quantity, Setting, centres
from socqmc.estimators.ranges import pattern_momentum
from socqmc.kernels.pair_counts import map_pairs
from socqmc.model import Problem

# Each cell has a time series for its error, so there are few. Many stripes take bins from y to x.
_MOST_CELLS, _BINS_PER_STRIPE = 1024, 8


def build(setting: Setting) -> Observable:
    problem = setting.problem
    _check(problem)
    sides = problem.sides[:2]
    stripes = round(pattern_momentum(setting, 0) * sides[0] / math.tau)
    along = min(problem.observables.bins, max(math.isqrt(_MOST_CELLS), _BINS_PER_STRIPE * stripes))
    across = min(along, _MOST_CELLS // along)
    x, y = (
        centres(np.linspace(-side / 2, side / 2, n + 1))
        for side, n in zip(sides, (along, across), strict=True)
    )
    mesh, cells = Map(x, y, "g(x, y)"), along * across
    quantities = [Quantity("pair_map", kind, mesh, part, ratio=True) for part, kind in PAIR_PARTS.items()]

    def measure(sample: Configurations) -> list[np.ndarray]:
        counts, turns = np.zeros((cells, len(sample.weights), 3)), sample.positions[:2] / sides[:, None, None]
        map_pairs(turns, sample.up, sample.weights, across, counts, np.empty(sample.up.shape[1]))
        # Each pair counts in both orders.
        channels = list((counts + counts[::-1]).T)
        parts = [channels[0] + channels[1] + channels[2], *channels]
        return [np.column_stack([cells * part[:, : mesh.size], part.sum(axis=1)]) for part in parts]

    warning = (
        f"The pair map has only {along} bins for {stripes} stripes or lattice sites along x, which averages "
        f"them away. Raise observables.bins to {_BINS_PER_STRIPE * stripes}."
    )
    return Observable(quantities, measure, warnings=(warning,) * (2 * along < _BINS_PER_STRIPE * stripes))


def _check(problem: Problem) -> None:
    if problem.system.particles == 1:
        reason = "one particle has no pairs. Remove this key."
    elif problem.system.dimensions == 1:
        reason = "a gas in one dimension has no y. Use observables.pair_distribution."
    elif not np.isfinite(problem.sides[:2]).all():
        reason = (
            "g(x, y) compares pairs with those of a uniform gas, so x and y must be periodic, and one is "
            "trapped. Use observables.density or observables.pair_distribution."
        )
    else:
        return
    raise InputError("observables.pair_map", reason)
