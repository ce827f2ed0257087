"""The spectrum of a problem's ground state, as a result."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

import reference_solvers
from reference_solvers import Bands, Spectrum
from reference_solvers.spectra.spectrum import FIXED_POPULATIONS, read_request
from reference_solvers.spectra.stationary import SADDLE
from socqmc.errors import InputError, RunError
from socqmc.grid.report import as_result
from socqmc.grid.solve import attempt, in_problem_terms, seconds_left, single_width
from socqmc.model import Problem
from socqmc.results.result import Result, json_safe

UNSTABLE = "This is not the ground state: a mode is negative or grows, and leads to a lower one."


def excitations(problem: Problem, modes: int, band: str | None) -> Result:
    """The ground state is the GPE's, whichever method the problem names. One particle feels no force."""
    began = time.perf_counter()
    if problem.system.populations:
        raise InputError("system.populations", FIXED_POPULATIONS)
    alone = problem.system.particles == 1 and problem.interaction.kind != "contact"
    problem = problem.with_settings({"method.name": "ite" if alone else "gpe"})
    epsilon = single_width(problem)
    with in_problem_terms():
        # A mistyped request must not wait for the ground state.
        read_request(problem.sides.tolist(), modes, band, epsilon)
    state = attempt(problem, epsilon, began)
    if not state.converged:
        raise RunError(f"A state that is not converged has no spectrum. {state.warnings[0]}")
    with in_problem_terms():
        found = reference_solvers.spectrum(
            state, modes, band, tolerance=problem.method.tolerance, max_seconds=seconds_left(problem, began)
        )
    result = as_result(problem, state, epsilon, {}, began)
    details, arrays = _of_modes(problem, found)
    if found.bands is not None:
        details |= _of_bands(found.bands)
    warnings = [*result.warnings, *found.warnings, *[UNSTABLE] * (found.stable is False)]
    if found.stable is False or SADDLE in warnings:
        details["ground_state"] = False
    return replace(
        result,
        converged=found.converged,
        warnings=warnings,
        details=details | result.details,
        arrays=result.arrays | arrays,
    )


def _of_modes(problem: Problem, found: Spectrum) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    details = {
        "frequencies": found.frequencies.tolist(),
        "frequency_errors": found.errors.tolist(),
        "zero_modes": found.zero_modes,
        "zero_mode_error": found.zero_mode_error,
        "stable": found.stable,
        "growth_rate": found.growth_rate,
        "growth_rate_error": found.growth_rate_error,
        "density_weights": found.density_weights.tolist(),
        "spin_weights": found.spin_weights.tolist(),
        "shape_errors": found.shape_errors.tolist(),
    }
    if problem.units is not None:
        details["frequencies_hz"] = (found.frequencies * problem.units.energy_hz).tolist()
    arrays = {"modes/u": found.u, "modes/v": found.v, "modes/psi": found.psi}
    return details, arrays | {f"modes/{name}": x for name, x in zip("xyz", found.axes, strict=False)}


def _of_bands(bands: Bands) -> dict[str, Any]:
    return json_safe(
        {
            "band_axis": bands.axis,
            "momenta": bands.momenta.tolist(),
            "bands": bands.frequencies.tolist(),
            "band_errors": bands.errors.tolist(),
            "band_growth_rates": bands.growth_rates.tolist(),
            "band_density_weights": bands.density_weights.tolist(),
            "band_spin_weights": bands.spin_weights.tolist(),
            "sound_speeds": bands.sound_speeds.tolist(),
            "sound_speed_errors": bands.sound_speed_errors.tolist(),
            "roton": bands.roton,
        }
    )
