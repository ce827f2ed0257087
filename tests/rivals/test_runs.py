"""A run finds the ground state, or says that it has not."""

import re

import pytest

import socqmc
from tests.rivals import problems
from tests.rivals.problems import run


def named_energy(result):
    (warning,) = (each for each in result.warnings if "is not the ground state" in each)
    return float(re.search(r"(?:at most|about) (\S+) per particle", warning)[1])


# The energies are those of the grid solver and of the radial equation.
@pytest.mark.parametrize(
    ("problem", "exact", "sigma"),
    [
        (problems.CONSERVED_SPIN, 1.081135, 0.001),
        (problems.SPIN_SECTOR, 1.081664, 0.001),
        (problems.MINORITY_WELL, -5.625, 0.01),
        (problems.INSIDE_A_BARRIER, 1.95517, 0.03),
    ],
    ids=["conserved-spin", "spin-sector", "minority-well", "barrier"],
)
def test_the_walkers_start_where_the_ground_state_is(problem, exact, sigma):
    result = run(problem, target_error=sigma)
    assert abs(result.energy_per_particle - exact) < 4 * sigma
    assert result.ground_state and result.start
    assert not any("ground state:" in warning for warning in result.warnings)
    assert result.problem == socqmc.Problem(**problem, method={"seed": 1, "target_error": sigma})


@pytest.mark.parametrize(
    ("problem", "settings", "lower", "within"),
    [
        (problems.CONSERVED_SPIN, {"trial.magnitudes": [1, 0]}, 1.081135, 1e-5),
        (problems.INSIDE_A_BARRIER, {"trial.pair": "averaged"}, 1.95517, 1e-4),
        (problems.EXCITED_TRIAL, {}, -3.944272, 1e-5),
        (problems.CLUSTER, {}, -0.255, 1e-3),
    ],
    ids=["polarised", "outside-a-barrier", "excited-trial", "cluster"],
)
def test_a_higher_state_is_called_one(problem, settings, lower, within):
    result = run(problem, settings, target_error=0.02)
    assert result.ground_state is False and result.upper_bound
    assert named_energy(result) == pytest.approx(lower, abs=within)
    assert result.energy_per_particle > lower + 0.2


def test_a_miscible_gas_is_mixed_and_a_polarised_one_is_told_so():
    mixed = run(problems.MIXTURE, target_error=0.002)
    polarised = run(problems.MIXTURE, {"trial.magnitudes": [1, 0]}, target_error=0.002)
    assert mixed.start == {"system.populations": [6, 6]} and mixed.ground_state and not mixed.warnings
    assert polarised.ground_state is False and "system.populations = [6, 6]" in polarised.warnings[0]
    assert named_energy(polarised) == pytest.approx(mixed.energy_per_particle, abs=0.012)


def test_a_resumed_run_keeps_its_start(tmp_path):
    length = {"time_step": 0.02, "walkers": 64, "equilibration_steps": 64, "resample_steps": 4}
    whole = run(problems.CONSERVED_SPIN, steps=200, **length)
    run(problems.CONSERVED_SPIN, steps=100, output=tmp_path / "run.h5", **length)
    resumed = socqmc.resume(tmp_path / "run.h5", steps=200)
    assert (resumed.energy_per_particle, resumed.start) == (whole.energy_per_particle, whole.start)


@pytest.mark.parametrize(
    ("settings", "upper_bound"),
    [
        ({}, False),
        ({"coupling": problems.raman(0.0, 1.0, 0.5)}, False),
        ({"coupling": problems.raman(1.0, 0.5, 0.0)}, True),
        ({"trial": {"momentum": 0.5}}, True),
        ({"method": {"name": "vmc"}}, True),
        ({"coupling": problems.raman(1.0, 0.5, 0.0), "method": {"name": "dtdmc", "epsilon": 0.3}}, None),
    ],
)
def test_only_a_phase_that_matters_makes_a_bound(settings, upper_bound):
    result = run({"system": problems.LINE} | settings, steps=20, walkers=8, time_step=0.01)
    assert result.upper_bound is upper_bound and result.ground_state
