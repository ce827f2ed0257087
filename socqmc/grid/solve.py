"""Run a grid solver on a problem."""

import math
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np

import reference_solvers
from reference_solvers import GroundState
from reference_solvers.many_body.few_body import planned
from socqmc.errors import InputError, RunError, UnstableState
from socqmc.grid import description
from socqmc.grid.report import as_result, corrected_result
from socqmc.grid.trial import trial
from socqmc.model import Problem
from socqmc.model.method import MEAN_FIELD
from socqmc.model.trial import require_known_kind
from socqmc.results.result import Result
from socqmc.trial.checks import check_no_contact, check_nodes, check_not_fitted, check_zero_epsilon
from socqmc.trial.spinor import build_spinor

# The key of the problem file behind each argument of the solvers. The rest are keys of [method].
KEYS = {
    **{key: f"system.{key}" for key in ("particles", "box", "rotation", "populations")},
    **{key: key for key in ("interaction", "trial", "modes", "band")},
    "g": "interaction.kind",
    "potential": "external",
}
# A diagonalisation that nobody asked for by name may have so many states in all its sectors, and this long.
BRIEF_STATES, BRIEF_SECONDS = 400_000, 20.0


def solve(problem: Problem) -> Result:
    """The result of a grid method. One that has not converged is marked as such.

    With a list of ε each is solved, and the energy is their limit, which a grid reaches directly.
    """
    began = time.perf_counter()
    if problem.method.name == "bogoliubov":
        return _with_fluctuations(problem, began)
    widths = _widths(problem)
    state = attempt(problem, single_width(problem), began)
    others = {width: attempt(problem, width, began) for width in widths if len(widths) > 1 and width}
    return as_result(problem, state, single_width(problem), others, began)


def ground_state(problem: Problem) -> GroundState:
    """The solver's own solution, with its wave function and observables. It is converged, or this raises."""
    state = attempt(problem, single_width(problem), time.perf_counter())
    if not state.converged:
        raise RunError(state.warnings[0])
    return state


def applies(problem: Problem, name: str) -> bool:
    """Whether this grid solver takes this kind of problem. It may still need too large a grid.

    For more than two particles, ITE applies only if it is `brief`.
    """
    particles = problem.system.particles
    if name == "gpe":
        has_force = problem.system.dimensions == 3 or problem.method.force in ("bare", "dressed")
        return problem.potentials is None or (has_force and particles > 1)
    if name != "ite" or problem.interaction.kind == "contact":
        return False
    if particles > 2:
        with suppress(InputError):
            brief(problem.with_settings({"method.name": name, "method.force": None}))
            return True
        return False
    hard = any(potential.hard_core for potential in problem.potentials or ())
    entangled = np.count_nonzero((problem.trap > 0) & problem.matrices[0].any(axis=(1, 2)))
    return particles == 1 or not (hard or problem.system.dimensions + entangled > 4)


def brief(problem: Problem) -> Problem:
    """The problem as one of several methods should run it: ITE of more than two particles must not last.

    An InputError says that it would.
    """
    if problem.method.name != "ite" or problem.system.particles <= 2:
        return problem
    check(problem)
    options = _options(problem, single_width(problem), time.perf_counter())
    with in_problem_terms():
        search = planned(
            description.system(problem), interaction=description.pair_potential(problem), **options
        )
    if (states := search.likely_states) > BRIEF_STATES:
        raise InputError(
            "method.tolerance",
            f"{search.tolerance:.1e} would take long, with about {states:.1g} states in all. Raise it, or "
            "run ite alone.",
        )
    return problem.with_settings(
        {"method.max_seconds": min(problem.method.max_seconds or math.inf, BRIEF_SECONDS)}
    )


def solve_briefly(problem: Problem) -> Result:
    """An unfinished diagonalisation is refused, so that it spoils no comparison."""
    result = solve(limited := brief(problem))
    if limited is not problem and not result.converged:
        raise InputError("method.name", f"run ite alone, to give it more time. {result.warnings[0]}")
    return result


def check(problem: Problem) -> None:
    """Raise an InputError if the grid solver that the problem names would answer it wrongly."""
    method = problem.method
    if method.name == "bogoliubov" and problem.system.populations:
        raise InputError(
            "system.populations", f"{method.name} cannot hold them fixed. Remove them, or use gpe."
        )
    if method.name in MEAN_FIELD:
        description.mean_field(problem)
    elif method.force is not None and problem.trial.kind != "mean-field":
        raise InputError(
            "method.force", "is for the mean field, and ite uses the potential itself. Remove it."
        )
    else:
        check_no_contact(problem)
    if method.hamiltonian != "full" or method.start == "trial":
        require_known_kind(problem.trial, method.name)
    spinor = build_spinor(problem)
    if method.hamiltonian != "full":
        check_nodes(spinor)
    if method.name == "ite" and method.hamiltonian == "effective":
        check_zero_epsilon(problem)
    if method.name == "ite" and problem.system.particles <= 2:
        check_not_fitted(problem)


def _widths(problem: Problem) -> list[float]:
    """ε means something only to the effective Hamiltonian and to the mesh."""
    method = problem.method
    # Without A·p there are no hops, but the solvers would take a twist for it.
    is_only_twisted = problem.twist_momentum.any() and not problem.matrices[0].any()
    used = (method.hamiltonian == "effective" and not is_only_twisted) or method.stencil == "mesh"
    return np.atleast_1d(method.epsilon).tolist() if used else [0.0]


def single_width(problem: Problem) -> float:
    """The ε of the energy. With a list it is their limit."""
    widths = _widths(problem)
    return widths[0] if len(widths) == 1 else 0.0


def attempt(problem: Problem, epsilon: float, began: float) -> GroundState:
    """The ground state of `ite` or `gpe`, converged or not."""
    name = problem.method.name
    if name not in ("ite", "gpe"):
        raise InputError("method.name", f'{name} gives no ground state on a grid. Use "ite" or "gpe".')
    check(problem)
    solver: Callable[..., GroundState]
    if name == "gpe":
        solver = partial(reference_solvers.gpe, **description.mean_field(problem))
    else:
        pair = description.pair_potential(problem) if problem.system.particles > 1 else None
        solver = partial(reference_solvers.ite, interaction=pair)
    try:
        with in_problem_terms():
            return solver(description.system(problem), **_options(problem, epsilon, began))
    except reference_solvers.NotConverged as error:
        return error.partial


def _with_fluctuations(problem: Problem, began: float) -> Result:
    check(problem)
    arguments = description.mean_field(problem) | _options(problem, single_width(problem), began)
    try:
        with in_problem_terms():
            found = reference_solvers.bogoliubov(description.system(problem), **arguments)
    except reference_solvers.NotConverged as error:
        raise RunError(f"A state that is not converged has no zero-point energy. {error}") from None
    return corrected_result(problem, found, began)


@contextmanager
def in_problem_terms() -> Iterator[None]:
    """The solvers' refusals, with the keys of the problem file."""
    try:
        with warnings.catch_warnings():
            # The state lists them, and the caller decides where they go.
            warnings.simplefilter("ignore", reference_solvers.GridWarning)
            yield
    except reference_solvers.BadInput as error:
        raise InputError(KEYS.get(error.argument, f"method.{error.argument}"), error.reason) from None
    except reference_solvers.Collapse as error:
        raise RunError(str(error)) from None
    except reference_solvers.Unstable as error:
        raise UnstableState(str(error), error.growth_rate) from None


def seconds_left(problem: Problem, began: float) -> float | None:
    limit = problem.method.max_seconds
    return None if limit is None else max(limit - (time.perf_counter() - began), 1e-9)


def _options(problem: Problem, epsilon: float, began: float) -> dict[str, Any]:
    method = problem.method
    options: dict[str, Any] = {
        key: getattr(method, key) for key in ("hamiltonian", "points", "extent", "tolerance", "start")
    }
    options |= {"epsilon": epsilon, "trial": trial_if_any(problem), "particles": problem.system.particles}
    options["populations"] = problem.system.populations
    if method.name in MEAN_FIELD:
        options["random_starts"] = method.random_starts
    if epsilon or len(_widths(problem)) == 1:
        options["stencil"] = method.stencil
    return options | {"max_seconds": seconds_left(problem, began)}


def trial_if_any(problem: Problem) -> reference_solvers.Trial | None:
    """The full Hamiltonian does not depend on the trial function, so a bad or costly one must not stop it."""
    if problem.method.hamiltonian != "full" or problem.method.start == "trial":
        return trial(problem)
    try:
        return None if problem.trial.kind == "mean-field" else trial(problem)
    except InputError:
        return None
