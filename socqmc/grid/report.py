"""A grid solver's ground state as a result."""

import contextlib
import time
from dataclasses import replace
from typing import Any

import numpy as np

from reference_solvers import BadInput, Bogoliubov, GroundState, NotConverged
from reference_solvers.ground_state.solvers import METASTABLE
from reference_solvers.many_body.few_body_state import FewBodyState
from reference_solvers.spectra.stationary import SADDLE
from socqmc.model import Problem
from socqmc.model.problem import periodic_matrices
from socqmc.model.summary import frozen_axis_warnings, potential_warnings
from socqmc.results.details import energy_entry
from socqmc.results.result import Result

PAIR_BINS = 64


def as_result(
    problem: Problem,
    state: GroundState,
    epsilon: float,
    by_epsilon: dict[float, GroundState],
    began: float,
    force: str | None = None,
) -> Result:
    """`force` is the one that the solver chose, if the problem left that open."""
    states = [state, *by_epsilon.values()]
    details, arrays = _details(problem, state, epsilon, force), _arrays(problem, state)
    if by_epsilon:
        details["epsilons"] = [
            energy_entry(each.energy, each.error, epsilon=width) for width, each in by_epsilon.items()
        ]
    warnings = [*(warning for each in states for warning in each.warnings), *potential_warnings(problem)]
    warnings += frozen_axis_warnings(problem, 2 * details["energy_terms"]["interaction"])
    if METASTABLE in warnings or (details.get("force") == "contact" and _binds_a_pair(problem)):
        details["ground_state"] = False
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
    result = as_result(problem, found.state, 0.0, {}, began, found.force)
    details = {key: value for key, value in result.details.items() if key != "chemical_potential"}
    details["energy_terms"] = details["energy_terms"] | {"zero_point": found.zero_point_energy}
    if SADDLE in found.warnings:
        details["ground_state"] = False
    shown = ("mean_field_energy", "zero_point_energy", "depletion", "depletion_error")
    return replace(
        result,
        energy_per_particle=found.energy,
        error=found.error,
        converged=found.converged,
        warnings=list(dict.fromkeys([*found.warnings, *result.warnings])),
        details=details | {key: getattr(found, key) for key in shown},
    )


def _binds_a_pair(problem: Problem) -> bool:
    """A contact sees only the gas above such a pair. `potential_warnings` says so."""
    up, down = problem.system.populations or [problem.system.particles] * 2
    met = (up > 1, up and down and problem.system.particles > 1, down > 1)
    channels = zip(problem.potentials or (), met, strict=False)
    return any(pairs and potential.binds(problem.system.dimensions) for potential, pairs in channels)


def _is_upper_bound(problem: Problem, epsilon: float, force: str | None) -> bool | None:
    """False where the energy is exact, and None where it is neither."""
    method, coupled = problem.method, any(matrix.any() for matrix in periodic_matrices(problem))
    if epsilon and (coupled or method.stencil == "mesh"):
        return None
    if method.name != "ite":
        # The bare force gives the energy of a product state.
        return (method.name == "gpe" and force == "bare") or None
    # Without a coupling the ground state has no phase, so only a trial that moves can miss it.
    return method.hamiltonian != "full" and bool(coupled or problem.momentum.any())


def _details(problem: Problem, state: GroundState, epsilon: float, force: str | None) -> dict[str, Any]:
    method = problem.method
    details: dict[str, Any] = {"chemical_potential": state.chemical_potential} if method.name == "gpe" else {}
    if method.name == "gpe":
        force = method.force if problem.potentials is not None and method.force else "contact"
    if force:
        details["force"] = force
    details["upper_bound"] = _is_upper_bound(problem, epsilon, force)
    if method.hamiltonian == "effective" or method.stencil == "mesh":
        details["epsilon"] = epsilon
    if method.name == "ite" and method.hamiltonian != "full":
        details["variational_energy"] = None
    if "variational_energy" in details and state.converged:
        # It is an extra, so a trial function that the grid cannot resolve must not cost the result.
        with contextlib.suppress(BadInput, NotConverged):
            details["variational_energy"] = state.variational_energy
    if isinstance(state, FewBodyState):
        details["condensate_fraction"] = state.condensate_fraction
    return details | {
        "energy_terms": _energy_terms(problem, state),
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


def _energy_terms(problem: Problem, state: GroundState) -> dict[str, float]:
    """The solver has counted the twist's 2κ·p + κ² as a coupling, but it is kinetic energy."""
    terms, twist = state.energy_terms, problem.twist_momentum
    if not twist.any():
        return terms
    if not any(matrix.any() for matrix in problem.matrices):
        return terms | {"kinetic": terms["kinetic"] + terms["coupling"], "coupling": 0.0}
    weights = state.momentum_density.sum(axis=0)
    mean = [np.average(k, weights=weights) for k in np.meshgrid(*state.momenta, indexing="ij")]
    moved = float(twist @ (twist + 2 * np.array(mean)))
    return terms | {"kinetic": terms["kinetic"] + moved, "coupling": terms["coupling"] - moved}


def _arrays(problem: Problem, state: GroundState) -> dict[str, np.ndarray]:
    arrays = {
        "grid/density": state.density,
        "grid/momentum_density": state.momentum_density,
        "grid/psi": state.psi,
    }
    for name, x, k, twist in zip("xyz", state.positions, state.momenta, problem.twist_momentum, strict=False):
        arrays |= {f"grid/{name}": x, f"grid/k{name}": k + twist}
    arrays |= {f"grid/psi_axis_{index}": axis for index, axis in enumerate(state.axes)}
    if problem.method.name == "ite" and problem.system.particles == 2:
        farthest = min(
            problem.sides.min() / 2, max(axis[-1] for axis in state.axes[problem.system.dimensions :])
        )
        edges = np.linspace(0, farthest, PAIR_BINS + 1)
        arrays["grid/pair_edges"] = edges
        arrays["grid/pair_distribution"] = np.array(list(state.pair_distribution(edges).values()))
    return arrays
