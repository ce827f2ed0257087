"""The keys that only some results have, with their types. See docs/commands.md for their meanings."""

from __future__ import annotations

from typing import Any, TypedDict


class _Energy(TypedDict):
    energy_per_particle: float
    error: float


class StepEnergy(_Energy):
    time_step: float | None
    epsilon: float
    steps: int
    walkers: int
    used: bool


class AgeEnergy(_Energy):
    age: float


class TimeEnergy(_Energy):
    time: float
    signal: float


class EpsilonEnergy(_Energy):
    epsilon: float


class BranchEnergy(_Energy):
    start: str
    phase: str


def energy_entry(energy: float, error: float, **labels: Any) -> dict[str, Any]:
    return {**labels, "energy_per_particle": energy, "error": error}


class Details:
    """For editors and type checkers. The values lie in `Result.details`, which may hold others too."""

    ground_state: bool
    upper_bound: bool | None

    # The problem
    box: list[float | None]
    momentum: list[float]
    density: float
    scattering_length: float | dict[str, float]
    gas_parameter: float | dict[str, float]
    box_misfit: float
    tail_correction: float

    # With [units]
    energy_per_particle_hz: float
    error_hz: float
    energy_per_particle_nk: float
    error_nk: float
    chemical_potential_hz: float
    laboratory: dict[str, Any]

    # Monte Carlo
    bound_gap: float | None
    bound_gap_note: str | None
    seed: int
    walkers: int
    walker_steps: int
    start: dict[str, Any]
    variance: float
    correlation_time: float
    population_correction: float
    time_step_power: float
    acceptance: float
    error_budget: dict[str, float | None]
    fit: str
    mean_field: dict[str, Any]
    points: list[StepEnergy]
    release: float
    release_curve: list[AgeEnergy]
    signal: float
    dropped_fraction: float
    epsilon: float
    epsilon_points: list[EpsilonEnergy]

    # The grid solvers
    chemical_potential: float
    variational_energy: float | None
    energy_terms: dict[str, float]
    polarisation: float
    phase: str
    residual: float
    grid_points: list[int]
    branches: list[BranchEnergy]
    epsilons: list[EpsilonEnergy]
    force: str
    mean_field_energy: float
    zero_point_energy: float
    depletion: float
    depletion_error: float
    condensate_fraction: float

    # The auxiliary-field projection
    projection: list[TimeEnergy]
    plateau: bool
    window: list[float] | None
    time_step: float
    batches: int

    # A spectrum
    frequencies: list[float]
    frequencies_hz: list[float]
    frequency_errors: list[float]
    zero_modes: int | None
    zero_mode_error: float
    stable: bool | None
    growth_rate: float
    growth_rate_error: float
    density_weights: list[float]
    spin_weights: list[float]
    shape_errors: list[float]
    band_axis: str
    momenta: list[float]
    bands: list[list[float]]
    band_errors: list[list[float]]
    band_growth_rates: list[list[float]]
    band_density_weights: list[list[float | None]]
    band_spin_weights: list[list[float | None]]
    sound_speeds: list[list[float | None]]
    sound_speed_errors: list[list[float | None]]
    roton: dict[str, float] | None

    write_error: str
