"""Where references come from. The formulas here share no arithmetic with the engines."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from reference_solvers import GroundState, ite
from reference_solvers.many_body.few_body import diagonalised, planned
from socqmc import Problem
from socqmc.grid import description
from socqmc.model.method import monte_carlo_methods
from validation.case import Case, Source, is_stochastic
from validation.engines import Engine
from validation.references import finite_box, radial, wall
from validation.tolerance import Reference, Verdict


def _at_rest(problem: Problem) -> tuple[float, float]:
    """The lowest level of the full Hamiltonian at zero total momentum."""
    arguments = description.system(problem), problem.system.particles, description.pair_potential(problem)
    # On a grid, this start would only follow one branch of a pair.
    if problem.system.particles == 2:
        state: GroundState = diagonalised(planned(*arguments, start="zero-momentum"))
    else:
        state = ite(*arguments, start="zero-momentum")
    return state.energy, state.error


_FORMULAS: dict[str, Callable[[Problem], tuple[float, float]]] = {
    "radial": radial.energy,
    "finite-box": finite_box.energy,
    "ring": _at_rest,
    "wall": wall.energy,
}


class Drift(RuntimeError):
    """A computed reference has moved away from its pinned value."""


def resolve(case: Case, source: Source, oracle: Engine) -> Reference:
    """The computed value if there is a method, after it has been held to the pinned one."""
    table = source.table
    pinned = None if table.value is None else Reference(table.value, table.source, table.sigma, table.error)
    if table.method is None:
        assert pinned is not None
        return pinned
    live = _compute(source, oracle)
    if pinned is not None:
        # The error of the expansion is that of its theory, and excuses no change in its arithmetic.
        error = 0.0 if table.method == "finite-box" else live.error
        verdict = Verdict(live.value, 0.0, live.sigma, replace(pinned, error=pinned.error + error))
        if not verdict.passed:
            raise Drift(f"The reference from {table.method} has left its pinned value.\n{verdict}")
    if table.method == "gpe" and case.method in monte_carlo_methods() and case.problem.potentials is not None:
        return replace(live, allowance=finite_box.mean_field_allowance(case.problem))
    return live


def _compute(source: Source, oracle: Engine) -> Reference:
    table = source.table
    if table.method in _FORMULAS:
        value, error = _FORMULAS[table.method](source.problem)
        return Reference(value, table.source, error=error)
    found = oracle.measure(source.problem, table.sigma)
    if is_stochastic(table.method):
        return Reference(found.value, table.source, sigma=table.sigma)
    return Reference(found.value, table.source, error=found.error)
