"""N dilute bosons in a cubic box: the expansion of Beane, Detmold and Savage in x = a/πL."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from socqmc import Problem
from socqmc.model.problem import phase_matters

_I, _J, _K = -8.9136329, 16.532316, 8.4019240
# The first omitted term is from three-body scattering. DMC in two dilute boxes put it near 800 N² a⁴/L⁶.
_THREE_BODY = 800.0


def energy(problem: Problem) -> tuple[float, float]:
    """Per particle, with its error."""
    if phase_matters(problem) or problem.spin_dependent:
        raise ValueError("The finite-box expansion is for spinless bosons without a coupling or a twist.")
    return _expansion(problem, *_scattering(problem, np.array([1.0, 0.0, 0.0])))


def third_order(problem: Problem) -> float:
    """The size of the term in a³, which is the first that Bogoliubov theory has only in part."""
    n, side = problem.system.particles, _side(problem)
    a = _scattering(problem, np.array([1.0, 0.0, 0.0]))[0]
    return (n - 1) * 4 * math.pi * a / side**3 * (_I**2 + (2 * n - 5) * _J) * (a / (math.pi * side)) ** 2


def mean_field_allowance(problem: Problem) -> float:
    """How far DMC may lie from the GPE: what the expansion adds to 4πaN/L³, in the worst channel.

    Fast flips also make a pair scatter off the mean of the potentials, where the GPE takes the mean of a.
    """
    slope = 4 * math.pi * problem.system.particles / _side(problem) ** 3
    channels = [_scattering(problem, shares) for shares in np.eye(3)]
    beyond = 0.0
    for length, effective_range in channels:
        value, error = _expansion(problem, length, effective_range)
        beyond = max(beyond, abs(value - slope * length) + error)
    equal = np.array([0.25, 0.5, 0.25])
    mixing = _scattering(problem, equal)[0] - equal @ [length for length, _ in channels]
    return beyond + slope * abs(float(mixing))


def _side(problem: Problem) -> float:
    sides = problem.sides
    if len(sides) != 3 or not np.isfinite(sides).all() or np.ptp(sides) or problem.potentials is None:
        raise ValueError("The finite-box expansion needs a potential of finite range in a cubic box.")
    return float(sides[0])


def _expansion(problem: Problem, a: float, effective_range: float) -> tuple[float, float]:
    n, side = problem.system.particles, _side(problem)
    x = a / (math.pi * side)
    third = _I**3 + (2 * n - 7) * _I * _J + (5 * n**2 - 41 * n + 63) * _K
    series = 1 - _I * x + (_I**2 + (2 * n - 5) * _J) * x**2 - third * x**3
    value = (n - 1) * (4 * math.pi * a / side**3 * series + 8 * math.pi**2 * a**3 * effective_range / side**6)
    return value, _THREE_BODY * n**2 * a**4 / side**6


def _scattering(problem: Problem, shares: np.ndarray) -> tuple[float, float]:
    """The scattering length and the effective range of a mixture of the channels."""
    _side(problem)
    present = [(share, each) for share, each in zip(shares, problem.potentials or (), strict=True) if share]
    core = max(each.hard_core for _, each in present)
    edges = np.unique([core, *(edge for _, each in present for edge in (*each.breaks, each.reach))])
    return _solve(lambda r: sum(share * float(each(r)) for share, each in present), edges[edges >= core])


def _solve(potential: Callable[[float], float], edges: np.ndarray) -> tuple[float, float]:
    """Integrate u″ = V u/2 and ∫u² outwards. Beyond the last edge, u is proportional to 1 − r/a."""
    state = np.array([0.0, 1.0, 0.0])
    for start, stop in pairwise(edges):

        def slope(r: float, y: np.ndarray, last: float = stop * (1 - 1e-12)) -> Any:
            return y[1], potential(min(r, last)) * y[0] / 2, y[0] ** 2

        state = solve_ivp(slope, (start, stop), state, "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
    u, derivative, norm = state.tolist()
    reach = float(edges[-1])
    a = reach - u / derivative
    return a, 2 * (a * (1 - (1 - reach / a) ** 3) / 3 - norm / (a * derivative) ** 2)
