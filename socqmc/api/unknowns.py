"""A result without an estimate still has every key that its method documents."""

from __future__ import annotations

from typing import Any

from socqmc.model import Problem
from socqmc.model.method import GRID, MEAN_FIELD, PROJECTION
from socqmc.model.problem import phase_matters
from socqmc.results.result import Result

_OF_GRIDS = ("energy_terms", "polarisation", "phase", "residual", "grid_points")
_OF_ZERO_POINT = ("mean_field_energy", "zero_point_energy", "depletion", "depletion_error")
_OF_WALKERS = ("seed", "walkers", "walker_steps", "variance", "correlation_time", "error_budget")
_OF_PROJECTION = ("acceptance", "population_correction", "time_step_power")
_OF_AUXILIARY_FIELDS = (
    "upper_bound",
    "plateau",
    "error_budget",
    "mean_field_energy",
    "phase",
    "seed",
    "walkers",
    "bound_gap",
    "batches",
    "walker_steps",
    "time_step",
    "grid_points",
    "window",
)


def unknown_details(result: Result) -> dict[str, Any]:
    """A list of what was measured is empty, and any other value is None."""
    problem = result.problem
    if result.method == PROJECTION:
        return dict.fromkeys(_OF_AUXILIARY_FIELDS) | {"projection": []}
    own = _of_grid(result.method) if result.method in GRID else _of_monte_carlo(problem, result.hamiltonian)
    return {"upper_bound": None} | own


def _of_grid(method: str) -> dict[str, Any]:
    unknown: dict[str, Any] = dict.fromkeys(_OF_GRIDS) | {"branches": []}
    if method in MEAN_FIELD:
        unknown |= dict.fromkeys(("force", *(("chemical_potential",) if method == "gpe" else _OF_ZERO_POINT)))
    return unknown


def _of_monte_carlo(problem: Problem, hamiltonian: str) -> dict[str, Any]:
    unknown: dict[str, Any] = dict.fromkeys(_OF_WALKERS) | {"points": []}
    if phase_matters(problem):
        unknown |= {"bound_gap": None, "bound_gap_note": "The run has no energy."}
    if hamiltonian != "variational":
        unknown |= dict.fromkeys(_OF_PROJECTION)
    if hamiltonian == "fixed-phase":
        unknown |= dict.fromkeys(("release", "signal", "dropped_fraction")) | {"release_curve": []}
    if hamiltonian == "effective":
        unknown |= {"epsilon": None, "epsilon_points": []}
    if problem.observables.switched_on:
        unknown["observables"] = {"values": {}, "curves": {}, "withheld": []}
    return unknown
