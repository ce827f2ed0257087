"""A grid solver's ground state as a result."""

import contextlib
import time
from dataclasses import replace
from typing import Any

import numpy as np

from reference_solvers import BadInput, Bogoliubov, GroundState, NotConverged
from socqmc.model import Problem
from socqmc.model.summary import frozen_axis_warnings, potential_warnings
from socqmc.results.details import energy_entry
from socqmc.results.result import Result

PAIR_BINS = 64


def as_result(
    problem: Problem, state: GroundState, epsilon: float, by_epsilon: dict[float, GroundState], began: float
) -> Result:
    states = [state, *by_epsilon.values()]
    details, arrays = _details(problem, state, epsilon), _arrays(problem, state)
    if by_epsilon:
        details["epsilons"] = [
            energy_entry(each.energy, each.error, epsilon=width) for width, each in by_epsilon.items()
        ]
    warnings = [*(warning for each in states for warning in each.warnings), *potential_warnings(problem)]
    warnings += frozen_axis_warnings(problem, 2 * details["energy_terms"]["interaction"])
    return Result(
        problem,
        problem.method.name,
        problem.method.hamiltonian,
        state.energy,
        state.error,
        converged=all(each.converged for each in states),
        seconds=time.perf_counter() - began,
        warnings=list(dict.fromkeys(warnings)),
        details=details,
        arrays=arrays,
    )


def corrected_result(problem: Problem, found: Bogoliubov, began: float) -> Result:
    """The densities, the terms and the branches stay those of the mean field."""
    result = as_result(problem, found.state, 0.0, {}, began)
    details = {key: value for key, value in result.details.items() if key != "chemical_potential"}
    details["energy_terms"] = details["energy_terms"] | {"zero_point": found.zero_point_energy}
    shown = ("force", "mean_field_energy", "zero_point_energy", "depletion", "depletion_error")
    return replace(
        result,
        energy_per_particle=found.energy,
        error=found.error,
        converged=found.converged,
        warnings=list(dict.fromkeys([*found.warnings, *result.warnings])),
        details={key: getattr(found, key) for key in shown} | {"upper_bound": None} | details,
    )


def _details(problem: Problem, state: GroundState, epsilon: float) -> dict[str, Any]:
    method = problem.method
    details: dict[str, Any] = {"chemical_potential": state.chemical_potential} if method.name == "gpe" else {}
    if method.name == "gpe":
        ranged = problem.potentials is not None and method.force is not None
        details["force"] = method.force if ranged else "contact"
        # The bare force gives the energy of a product state.
        details["upper_bound"] = (details["force"] == "bare" and not epsilon) or None
    if method.hamiltonian == "effective" or method.stencil == "mesh":
        details["epsilon"] = epsilon
    if method.name == "ite" and method.hamiltonian != "full" and state.converged:
        # It is an extra, so a trial function that the grid cannot resolve must not cost the result.
        with contextlib.suppress(BadInput, NotConverged):
            details["variational_energy"] = state.variational_energy
    return details | {
        "energy_terms": state.energy_terms,
        "residual": state.residual,
        "polarisation": state.polarisation,
        "phase": state.phase,
        "grid_points": [len(axis) for axis in state.axes],
        "branches": [
            {
                "start": row["start"],
                "energy_per_particle": row["energy"],
                "error": row["error"],
                "phase": row["phase"],
            }
            for row in state.branches
        ],
    }


def _arrays(problem: Problem, state: GroundState) -> dict[str, np.ndarray]:
    arrays = {
        "grid/density": state.density,
        "grid/momentum_density": state.momentum_density,
        "grid/psi": state.psi,
    }
    for name, x, k in zip("xyz", state.positions, state.momenta, strict=False):
        arrays |= {f"grid/{name}": x, f"grid/k{name}": k}
    arrays |= {f"grid/psi_axis_{index}": axis for index, axis in enumerate(state.axes)}
    if problem.method.name == "ite" and problem.system.particles == 2:
        farthest = min(
            problem.sides.min() / 2, max(axis[-1] for axis in state.axes[problem.system.dimensions :])
        )
        edges = np.linspace(0, farthest, PAIR_BINS + 1)
        arrays["grid/pair_edges"] = edges
        arrays["grid/pair_distribution"] = np.array(list(state.pair_distribution(edges).values()))
    return arrays
