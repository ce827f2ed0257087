"""Where the walkers start, and with which step."""

import math
from dataclasses import replace

import numpy as np
import pytest

import socqmc
from socqmc.propagators import family
from socqmc.propagators.packing import separated_places
from socqmc.propagators.pair_tables import TableRange, fit_pair_tables

CLOSE_PACKING = {1: 1.0, 2: 2 / math.sqrt(3), 3: math.sqrt(2)}


def spheres(system, **method):
    return socqmc.Problem(system=system, interaction={"kind": "hard-sphere", "radius": 1.0}, method=method)


@pytest.mark.parametrize(
    "system",
    [
        {"particles": 7, "dimensions": 1, "density": 0.999},
        {"particles": 30, "dimensions": 2, "density": 0.95 * CLOSE_PACKING[2]},
        {"particles": 108, "density": 0.999 * CLOSE_PACKING[3]},
        {"particles": 37, "density": 0.8 * CLOSE_PACKING[3]},
        {"particles": 1000, "density": 0.3},
        {"particles": 40, "box": [2.1, 2.5, 12.0]},
        {"particles": 50, "trap": 30.0},
        {"particles": 20, "box": [2.2, "inf", 2.2], "trap": [0, 30.0, 0]},
    ],
)
def test_hard_spheres_start_apart(system):
    problem = spheres(system)
    places, periods = separated_places(problem, 1.0), np.where(np.isfinite(problem.sides), problem.sides, 0)
    apart = (places[:, None] - places)[np.triu_indices(system["particles"], 1)]
    assert np.linalg.norm(apart - periods * np.rint(apart / problem.sides), axis=1).min() > 1


def test_spheres_that_no_arrangement_fits_are_refused():
    with pytest.raises(socqmc.InputError, match="without overlap"):
        socqmc.run(spheres({"particles": 13, "density": 0.99 * CLOSE_PACKING[3]}, seed=1))


def test_dense_hard_rods_have_the_energy_of_free_fermions():
    particles, free_length = 6, 0.6
    problem = spheres({"particles": particles, "dimensions": 1, "box": particles + free_length})
    result = socqmc.run(problem, seed=1, target_error=0.3)
    exact = (math.pi / free_length) ** 2 * (particles**2 - 1) / 3
    assert result.energy_per_particle == pytest.approx(exact, abs=4 * 0.3) and not result.warnings


def test_a_breakdown_during_tuning_shortens_the_step(monkeypatch):
    """The trial is exact, so no spread of the energies gives away that the first step is far too long."""
    sound = family.diffusion_scales
    monkeypatch.setattr(family, "diffusion_scales", lambda *given: replace(sound(*given), first_step=1e3))
    result = socqmc.run("trap-weyl", seed=1, target_error=0.002)
    assert result.energy_per_particle == pytest.approx(1.07953, abs=4 * 0.002)


def test_a_given_step_that_is_hardly_ever_accepted_gets_a_warning():
    result = socqmc.run(
        spheres({"particles": 16, "density": 0.2}, time_step=0.1, steps=200, walkers=32, seed=1)
    )
    assert result.acceptance < 0.3 and any("acceptance" in each for each in result.warnings)


def rods(length, **method):
    """Eight of unit length on a ring, and their exact energy as free fermions on a shorter one."""
    exact = 21 * math.pi**2 / (length - 8) ** 2
    return socqmc.run(spheres({"particles": 8, "dimensions": 1, "box": length}, seed=1, **method)), exact


def test_rods_that_nearly_touch_are_as_quick_as_any():
    result, exact = rods(8.4, target_error=5.0, fit_guide=True)
    assert result.fit == "kept"
    assert abs(result.energy_per_particle - exact) < 20 and result.walker_steps < 5e6


def test_a_given_step_warns_of_a_bias_that_its_high_acceptance_would_hide():
    result, exact = rods(16.0, time_step=0.008, target_error=5e-4)
    assert result.acceptance > 0.9 and exact - result.energy_per_particle > 4 * result.error
    assert any("acceptance" in each for each in result.warnings)


@pytest.mark.parametrize("method", [{"name": "dtdmc", "fit_guide": False}, {"name": "vmc"}])
def test_the_cost_of_a_run_does_not_depend_on_the_unit_of_length(method):
    def run(unit):
        return socqmc.run(
            socqmc.Problem(
                system={"particles": 8, "box": 10 * unit},
                interaction={"kind": "hard-sphere", "radius": unit},
                method=method | {"target_error": 1e-3 / unit**2, "seed": 1, "max_seconds": 60},
            )
        )

    usual, small = run(1.0), run(0.01)
    assert abs(small.energy_per_particle * 1e-4 - usual.energy_per_particle) < 4 * math.sqrt(2) * 1e-3
    assert 1 / 4 < small.walker_steps / usual.walker_steps < 4


def test_a_wall_stays_closed_under_a_pair_factor_that_is_tiny_everywhere():
    span = TableRange(breaks=[4.0], length=1.0, walls=[1.0], sides=np.full(3, 8.0))
    tables = fit_pair_tables([lambda r: np.array([0 * r, 0 * r, np.log(r - 1) - 500])], span, True)
    inside, *outside = tables.rows[1, :-1, 0]
    assert inside < min(outside) - 90
