"""The energy of a many-body case's own Hamiltonian, projected on the spot. It shares nothing with DMC."""

from __future__ import annotations

import functools

from socqmc import InputError, Problem
from socqmc.api.calculation import calculate
from socqmc.api.job import started
from socqmc.display.summary import is_exact
from socqmc.engines import engine_named
from socqmc.errors import RunError
from socqmc.grid import projection
from socqmc.grid.solve import in_problem_terms
from socqmc.model.problem import phase_matters
from validation.case import Case
from validation.engines import Engine, Measurement
from validation.tolerance import Expectation, Reference

# In the full tier the projection is this many times as precise as by default.
_FULL_PRECISION = 3.0


def applies(case: Case) -> bool:
    """Whether DMC solves one of the projection's Hamiltonians here. Dropping walkers changes SIDMC's."""
    method = case.problem.method
    is_plain = (
        method.release != 0 if case.method == "sidmc" else case.method == "dtdmc" and method.epsilon == 0
    )
    return is_plain and case.problem.system.particles > 2 and case.problem.interaction.kind != "none"


def reference(
    case: Case, problem: Problem, found: Measurement, oracle: Engine
) -> tuple[Reference, Expectation] | None:
    """None where the projection refuses, or would take long, or DMC has left the trial's branch."""
    if not applies(case) or found.output.get("start"):
        return None
    hamiltonian = (
        "full"
        if not phase_matters(problem) or is_exact(found.output)
        else engine_named(case.method).hamiltonian
    )
    method = {"name": "afqmc", "hamiltonian": hamiltonian, "start": "trial", "force": problem.method.force}
    try:
        return _projected(problem.with_settings({"method": method}), case.sigma, case.tier, oracle)
    except (InputError, RunError):
        return None


def _projected(
    problem: Problem, sigma: float, tier: str, oracle: Engine
) -> tuple[Reference, Expectation] | None:
    sigma = max(sigma, _default_error(problem) / (_FULL_PRECISION if tier == "full" else 1.0))
    energy, error, has_plateau = _briefly(oracle.posed(problem, sigma))
    if not error <= sigma:
        return None
    source = f"the {problem.method.hamiltonian} Hamiltonian, projected live by auxiliary fields"
    return Reference(energy, source, sigma), "equal" if has_plateau else "at-most"


@functools.cache
def _default_error(problem: Problem) -> float:
    request = projection.request(problem, None)
    with in_problem_terms():
        return request.target_for(request.model(request.find_start()))


@functools.cache
def _briefly(problem: Problem) -> tuple[float, float, bool]:
    with started(threads=None, progress=False) as job:
        result = calculate(problem, job, lambda _: None, is_brief=True)
    return result.energy_per_particle, result.error, result.plateau
