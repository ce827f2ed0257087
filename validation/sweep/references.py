"""The lowest energy of the Hamiltonian that a Monte Carlo run solves, found by other means."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

import socqmc
from socqmc import Problem
from validation.references import radial
from validation.tolerance import Reference

_SPARSE_ROWS = 7
_HAMILTONIANS = {"sidmc": "fixed-phase", "dtdmc": "effective"}


class NoReference(RuntimeError):
    """The independent solver failed, or is not precise enough to judge a run."""


def reference_for(problem: Problem, patience: float = 30.0) -> Reference:
    """Per particle, with an error below a third of the problem's `target_error`."""
    assert problem.method.target_error is not None
    try:
        found = _solve(
            _with_own_curve(problem).with_settings({"method.max_seconds": patience}),
            problem.method.target_error,
        )
    except Exception as error:
        raise NoReference(f"The reference failed. {type(error).__name__}: {error}") from error
    if not (math.isfinite(found.value) and found.error <= problem.method.target_error / 3):
        raise NoReference(f"{found.source} gives only {found.value:.7g} ± {found.error:.1g}.")
    return found


def _with_own_curve(problem: Problem) -> Problem:
    """Between sparse rows the curve decides the energy, so the reference must not borrow the run's."""

    def filled(rows: Any) -> Any:
        if isinstance(rows, dict):
            return {channel: filled(each) for channel, each in rows.items()}
        if len(rows) > _SPARSE_ROWS:
            return rows
        r, v = np.transpose(rows)
        fine = np.interp(np.linspace(0, len(r) - 1, 128 * (len(r) - 1) + 1), range(len(r)), r)
        return np.column_stack([fine, [*PchipInterpolator(r, v)(fine[:-1]), v[-1]]]).tolist()

    rows = problem.interaction.to_dict().get("rows")
    return problem if rows is None else problem.with_settings({"interaction.rows": filled(rows)})


def _solve(problem: Problem, target: float) -> Reference:
    sectors, particles = _spin_energies(problem), problem.system.particles
    if problem.potentials is None:
        if sectors:
            return Reference(float(problem.trap.sum()) + sectors[0], "the closed form")
        return _on_a_grid(problem.with_settings({"system.particles": 1}), target)
    if sectors and radial.applies(problem):
        levels = {channel: radial.channel_energy(problem, channel) for channel in sectors}
        value, error = min((levels[each][0] + spins, levels[each][1]) for each, spins in sectors.items())
        return Reference(value, "the radial equation", error=error)
    if sectors and particles > 2 and not problem.spin_dependent:
        if problem.system.dimensions != 1 or problem.trap.any():
            raise ValueError("More than two particles with a force have a reference only on a ring.")
        if core := problem.potentials[0].hard_core:
            # Free fermions in the length that the rods leave.
            rods = math.pi**2 * (particles**2 - 1) / (3 * (problem.sides[0] - particles * core) ** 2)
            return Reference(float(rods) + sectors[0], "the formula for hard rods")
        spinless = problem.with_settings(
            dict.fromkeys(("coupling", "trial", "system.populations", "system.twist"))
        )
        found = _by_ite(spinless, "full", target)
        return Reference(found.value + sectors[0], "exact diagonalisation", error=found.error)
    return _on_a_grid(problem, target)


def _spin_energies(problem: Problem) -> dict[int, float]:
    """Where the coupling only adds a constant per particle: that constant, for each channel of the force.

    Under the phase of a plane wave, Raman coupling is the same matrix everywhere. DTDMC at ε = 0 freezes
    the spinors of the other couplings. The result is empty if spin and motion do not separate.
    """
    if problem.trial.kind != "plane-wave" or np.any(problem.method.epsilon):
        return {}
    (linear, constant), k = problem.matrices, problem.momentum
    matrix = k @ k * np.eye(2) + np.tensordot(k, linear, 1) + constant
    turns = bool(linear[:, 0, 1].any())
    if turns and (problem.method.name != "dtdmc" or problem.spin_dependent):
        return {}
    diagonal, populations = matrix.diagonal().real, problem.system.populations
    if populations:
        if problem.trial.momentum is None and problem.trial.winding is None:
            # Each spin is at its own minimum.
            diagonal = k @ k - abs(np.tensordot(k, linear, 1).diagonal()) + constant.diagonal().real
        return {
            populations[1] if problem.spin_dependent else 0: float(np.average(diagonal, weights=populations))
        }
    if turns and problem.trial.magnitudes:
        spinor = np.divide(problem.trial.magnitudes, math.hypot(*problem.trial.magnitudes))
        return {0: float(diagonal @ spinor**2 - 2 * abs(matrix[0, 1]) * spinor.prod())}
    if not problem.spin_dependent:
        return {0: float(np.linalg.eigvalsh(matrix)[0])}
    if matrix[0, 1]:
        return {}
    return {down: float(np.average(diagonal, weights=[2 - down, down])) for down in range(3)}


def _on_a_grid(problem: Problem, target: float) -> Reference:
    hamiltonian = _HAMILTONIANS[problem.method.name]
    if (
        problem.trial.kind == "plane-wave"
        and problem.coupling.kind in ("none", "raman")
        and not problem.coupling.rabi
    ):
        # Nothing flips a spin, and the grid would leave out one that the trial lacks.
        problem = problem.with_settings({"trial.magnitudes": [1, 1]})
    return _by_ite(problem, hamiltonian, target)


def _by_ite(problem: Problem, hamiltonian: str, target: float) -> Reference:
    found = socqmc.run(
        problem,
        method="ite",
        hamiltonian=hamiltonian,
        tolerance=target / 10,
        threads=1,
    )
    if not found.converged:
        raise RuntimeError(f"ITE did not converge. {' '.join(found.warnings)}")
    return Reference(found.energy_per_particle, "ITE", error=found.error)
