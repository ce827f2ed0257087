"""Run a grid solver on a problem."""

import time
import warnings
from functools import partial
from typing import Any

import numpy as np

import reference_solvers
from reference_solvers import GroundState
from socqmc.errors import InputError, RunError
from socqmc.grid import description
from socqmc.grid.report import as_result
from socqmc.model import Problem
from socqmc.model.trial import require_waves
from socqmc.results.result import Result
from socqmc.trial.checks import check_no_contact, check_nodes, check_not_fitted, check_zero_epsilon
from socqmc.trial.spinor import build_spinor

# The key of the problem file behind each argument of the solvers. The rest are keys of [method].
KEYS = {"particles": "system.particles", "interaction": "interaction", "trial": "trial"}


def solve(problem: Problem) -> Result:
    """The result of `ite` or `gpe`. One that has not converged is marked as such.

    With a list of ε each is solved, and the energy is their limit, which a grid reaches directly.
    """
    began = time.perf_counter()
    widths = _widths(problem)
    state = _attempt(problem, _limit(widths), began)
    others = {width: _attempt(problem, width, began) for width in widths if len(widths) > 1 and width}
    return as_result(problem, state, _limit(widths), others, began)


def ground_state(problem: Problem) -> GroundState:
    """The solver's own solution, with its wave function and observables. It is converged, or this raises."""
    state = _attempt(problem, _limit(_widths(problem)), time.perf_counter())
    if not state.converged:
        raise RunError(state.warnings[0])
    return state


def applies(problem: Problem, name: str) -> bool:
    """Whether this grid solver takes this kind of problem. It may still need too large a grid."""
    particles = problem.system.particles
    if name == "gpe":
        return problem.potentials is None or (problem.system.dimensions == 3 and particles > 1)
    if name != "ite" or particles > 2 or problem.interaction.kind == "contact":
        return False
    hard = any(potential.hard_core for potential in problem.potentials or ())
    entangled = np.count_nonzero((problem.trap > 0) & problem.matrices[0].any(axis=(1, 2)))
    return particles == 1 or not (hard or problem.system.dimensions + entangled > 4)


def check(problem: Problem) -> None:
    """Raise an InputError if the grid solver that the problem names would answer it wrongly."""
    method = problem.method
    if method.name == "gpe":
        _ = problem.contact_strengths
    else:
        check_no_contact(problem)
    if method.hamiltonian != "full" or method.start == "trial":
        require_waves(problem.trial, method.name)
    spinor = build_spinor(problem)
    if method.hamiltonian != "full":
        check_nodes(spinor)
    if method.name == "ite" and method.hamiltonian == "effective":
        check_zero_epsilon(problem)
    if method.name == "ite":
        check_not_fitted(problem)


def _widths(problem: Problem) -> list[float]:
    """ε means something only to the effective Hamiltonian and to the mesh."""
    method = problem.method
    used = method.hamiltonian == "effective" or method.stencil == "mesh"
    return np.atleast_1d(method.epsilon).tolist() if used else [0.0]


def _limit(widths: list[float]) -> float:
    return widths[0] if len(widths) == 1 else 0.0


def _attempt(problem: Problem, epsilon: float, began: float) -> GroundState:
    method = problem.method
    if method.name not in ("ite", "gpe"):
        raise InputError("method.name", f'{method.name} is not a grid solver. Use "ite" or "gpe".')
    check(problem)
    solver = (
        partial(reference_solvers.gpe, g=description.contact(problem))
        if method.name == "gpe"
        else partial(reference_solvers.ite, interaction=description.pair_potential(problem))
    )
    options: dict[str, Any] = {
        key: getattr(method, key) for key in ("hamiltonian", "points", "extent", "tolerance", "start")
    }
    options |= {"epsilon": epsilon, "trial": _trial(problem)}
    if epsilon or len(_widths(problem)) == 1:
        options["stencil"] = method.stencil
    if method.max_seconds is not None:
        options["max_seconds"] = max(method.max_seconds - (time.perf_counter() - began), 1e-9)
    try:
        with warnings.catch_warnings():
            # The state lists them, and the caller decides where they go.
            warnings.simplefilter("ignore", reference_solvers.GridWarning)
            return solver(description.system(problem), particles=problem.system.particles, **options)
    except reference_solvers.BadInput as error:
        raise InputError(KEYS.get(error.argument, f"method.{error.argument}"), error.reason) from None
    except reference_solvers.Collapse as error:
        raise RunError(str(error)) from None
    except reference_solvers.NotConverged as error:
        return error.partial


def _trial(problem: Problem) -> reference_solvers.Trial | None:
    """The full Hamiltonian does not depend on the trial function, so a bad one must not stop it."""
    try:
        return description.trial(problem)
    except InputError:
        if problem.method.hamiltonian != "full" or problem.method.start == "trial":
            raise
        return None
