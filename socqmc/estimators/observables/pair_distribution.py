"""How far apart pairs are, in each spin channel.

`pair_distance` is the probability per unit distance. In a box, `pair_distribution` is g(r): that
probability over the one of the channel's own pairs placed at random. So an ideal gas has g = 1 for
any N and any polarisation.
"""

from __future__ import annotations

import math

import numpy as np

from socqmc.errors import InputError
from socqmc.estimators.configurations import Configurations
from socqmc.estimators.quantity import PAIR_PARTS, Curve, Observable, Quantity, Setting, centres
from socqmc.estimators.ranges import farthest_distance
from socqmc.kernels.pair_counts import count_pairs

_UNIT_BALLS = (2.0, math.pi, 4 * math.pi / 3)


def build(setting: Setting) -> Observable:
    problem, sides = setting.problem, setting.problem.sides
    pairs, bins = math.comb(problem.system.particles, 2), problem.observables.bins
    if not pairs:
        raise InputError("observables.pair_distribution", "one particle has no pairs. Remove this key.")
    edges = np.linspace(0, farthest_distance(setting), bins + 1)
    curves = {"pair_distance": Curve(centres(edges), "r", "P(r)", 1, -1)}
    if boxed := bool(np.isfinite(sides).all()):
        curves["pair_distribution"] = Curve(centres(edges), "r", "g(r)", 1, 0)
    quantities = [
        Quantity(name, kind, curve, part, ratio=name == "pair_distribution")
        for name, curve in curves.items()
        for part, kind in PAIR_PARTS.items()
    ]
    at_random = _UNIT_BALLS[len(sides) - 1] * np.diff(edges ** len(sides)) / sides.prod()
    periods = np.where(np.isfinite(sides), sides, 0.0)

    def measure(sample: Configurations) -> list[np.ndarray]:
        counts = np.zeros((bins + 1, len(sample.weights), 3))
        scratch = np.empty(sample.up.shape[1])
        count_pairs(sample.positions, sample.up, sample.weights, periods, edges[1], counts, scratch)
        channels = list(counts.T / pairs)
        parts = [channels[0] + channels[1] + channels[2], *channels]
        sums = [part[:, :bins] / edges[1] for part in parts]
        if boxed:
            sums += [np.column_stack([part[:, :bins] / at_random, part.sum(axis=1)]) for part in parts]
        return sums

    return Observable(quantities, measure)
