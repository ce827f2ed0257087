"""A problem as the auxiliary-field projection takes it, and that projection as a result."""

import math
from typing import Any

import numpy as np

from reference_solvers.many_body.projection.request import Request, read_request
from reference_solvers.many_body.projection.result import Projection
from socqmc.errors import InputError
from socqmc.grid import description
from socqmc.grid.solve import in_problem_terms, single_width, trial_if_any
from socqmc.model import Problem
from socqmc.model.band import flips_spins
from socqmc.model.problem import phase_matters
from socqmc.model.summary import frozen_axis_warnings
from socqmc.model.trial import require_known_kind
from socqmc.results.details import energy_entry
from socqmc.results.result import Result
from socqmc.trial.checks import check_nodes
from socqmc.trial.spinor import build_spinor

_STANDS_IN = (
    "A grid cannot hold a hard core, so a contact with its scattering length stands in for it. The gas is "
    "dilute enough for that, and short_range in the error budget covers the difference."
)
_NOT_ONE_BODY = (
    "the effective Hamiltonian is not a one-body operator plus the force, which afqmc needs. Use DTDMC"
)


def check(problem: Problem) -> None:
    """Raise an InputError for what the projection would answer wrongly, as far as the problem shows it."""
    method = problem.method
    if problem.system.populations:
        raise InputError("system.populations", "afqmc cannot hold them fixed. Remove them, or use DTDMC.")
    if _has_hard_core(problem) and problem.system.dimensions < 3:
        raise InputError("interaction.kind", "a grid cannot hold the infinite wall of a hard core. Use DMC.")
    if method.hamiltonian != "full" or method.start == "trial":
        require_known_kind(problem.trial, method.name)
    if method.hamiltonian != "full":
        check_nodes(build_spinor(problem))
    if method.hamiltonian == "effective" and single_width(problem) and problem.matrices[0].any():
        raise InputError("method.epsilon", f"at ε > 0 {_NOT_ONE_BODY}, or ε = 0.")
    has_own_factors = problem.spin_dependent and problem.pair_factor in ("per-channel", "fitted")
    if method.hamiltonian == "effective" and has_own_factors and flips_spins(problem.matrices):
        raise InputError("trial.pair", f'with a pair factor per channel {_NOT_ONE_BODY}, or "averaged".')


def request(problem: Problem, seconds: float | None) -> Request:
    """`seconds` limits the search for its start."""
    check(problem)
    method, is_contact = problem.method, problem.potentials is None or _has_hard_core(problem)
    with in_problem_terms():
        return read_request(
            description.system(problem),
            description.contact(problem) if is_contact else 0.0,
            problem.system.particles,
            None if is_contact else description.pair_potential(problem),
            method.target_error,
            method.seed,
            method.walkers,
            hamiltonian=method.hamiltonian,
            trial=trial_if_any(problem),
            start=method.start,
            random_starts=method.random_starts,
            max_seconds=seconds,
        )


def as_result(problem: Problem, found: Projection, seconds: float) -> Result:
    method = problem.method
    is_restricted = method.hamiltonian != "full" and bool(phase_matters(problem) or problem.momentum.any())
    details: dict[str, Any] = {
        "upper_bound": found.upper_bound or is_restricted,
        "plateau": not found.upper_bound,
    }
    details["bound_gap"] = None if is_restricted else found.remainder if found.upper_bound else 0.0
    details |= {
        key: getattr(found, key) for key in ("ground_state", "error_budget", "mean_field_energy", "phase")
    }
    details |= {
        key: getattr(found, key) for key in ("seed", "walkers", "batches", "walker_steps", "time_step")
    }
    details |= {"grid_points": found.points, "window": found.window and list(found.window)}
    curve = np.transpose([found.times, found.energies, found.errors, found.signal]).tolist()
    details["projection"] = [
        energy_entry(energy, error, time=time) | {"signal": signal}
        for time, energy, error, signal in curve
        if math.isfinite(energy + error)
    ]
    warnings = [*found.warnings, *[_STANDS_IN] * _has_hard_core(problem)]
    warnings += frozen_axis_warnings(problem, 2 * found.interaction_energy)
    return Result(
        problem,
        method.name,
        method.hamiltonian,
        found.energy,
        found.error,
        found.converged,
        seconds,
        warnings,
        details,
    )


def _has_hard_core(problem: Problem) -> bool:
    return problem.system.particles > 1 and any(potential.hard_core for potential in problem.potentials or ())
