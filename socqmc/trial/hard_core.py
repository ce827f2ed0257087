"""A hard sphere, as Monte Carlo sees it: a stiff soft sphere with the same scattering length."""

from socqmc.model import Problem
from socqmc.model.potentials import Potential
from socqmc.model.potentials.step import Step, edge_slope, slope_for

_DEFAULT_KAPPA_TIMES_RADIUS = 40.0


def finite_potentials(problem: Problem, stiffness: float | None) -> tuple[Potential, ...] | None:
    """The problem's potentials, with each hard core softened to κ = stiffness. The error is O(κ⁻³)."""
    if problem.potentials is None or not any(cores := [p.hard_core for p in problem.potentials]):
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
