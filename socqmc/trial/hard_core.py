"""A hard sphere: a true wall, or for a step without rejection a soft sphere of the same scattering length."""

import math
from dataclasses import dataclass

import numpy as np

from socqmc.model import Problem
from socqmc.model.potentials import Potential
from socqmc.model.potentials.step import Step, edge_slope, slope_for
from socqmc.model.radial import Derivatives

_DEFAULT_KAPPA_TIMES_RADIUS = 40.0


@dataclass(frozen=True)
class WallSolution:
    """The zero-energy solution outside a hard core: r − a, ln(r/a) or 1 − a/r. Inside, u = −∞."""

    core: float
    dimensions: int

    def log(self, r: np.ndarray) -> Derivatives:
        outside, core = r > self.core, self.core
        r = np.where(outside, r, 2 * core)
        f = (r / core - 1, np.log(r / core), 1 - core / r)[self.dimensions - 1]
        slope = outside * (core / r) ** (self.dimensions - 1) / (core * f)
        return np.where(outside, np.log(f), -np.inf), slope, -slope * (slope + (self.dimensions - 1) / r)


def softened_potentials(problem: Problem, stiffness: float | None) -> tuple[Potential, ...] | None:
    """The problem's potentials, with each hard core softened to κ = stiffness. The error is O(κ⁻³)."""
    cores = [potential.hard_core for potential in problem.potentials or ()]
    if not any(cores) or stiffness == math.inf:
        return problem.potentials
    # The soft sphere is about 1/κ larger, and must still fit inside the pair factor's range.
    room = (problem.trial.pair_range or float(problem.sides.min()) / 2) - max(cores)
    kappa = max(stiffness or _DEFAULT_KAPPA_TIMES_RADIUS / min(cores), 2 / room)
    return tuple(_softened(core, kappa, problem.system.dimensions) for core in cores)


def _softened(core: float, kappa: float, dimensions: int) -> Step:
    from scipy.optimize import brentq

    def mismatch(radius: float) -> float:
        return 1 / edge_slope(kappa * radius, dimensions) - 1 / slope_for(core, radius, dimensions)

    outer = core + 2 / kappa
    while mismatch(outer) > 0:
        outer = 2 * outer - core
    return Step(2 * kappa**2, brentq(mismatch, core + 1e-3 * min(core, 1 / kappa), outer, xtol=1e-15 * core))
