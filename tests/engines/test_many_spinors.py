"""SIDMC with too many particles for release."""

import pytest

import socqmc
from socqmc.engines import engine_for
from socqmc.engines.sidmc.spinors import Spinors

SPHERES = {"kind": "soft-sphere", "radius": 1.5, "height": 1.0}


def gas(kind="weyl", particles=130, **tables):
    system = {"particles": particles, "box": 6.0}
    return socqmc.Problem(system=system, coupling={"kind": kind, "strength": 2.0}, **tables)


def warns_of_a_bound(result):
    return any("only an upper bound" in each for each in result.warnings)


def test_held_spinors_give_the_band_plus_the_spinless_gas_and_call_it_a_bound():
    held = socqmc.run(gas(interaction=SPHERES), method="sidmc", target_error=2e-3, seed=1)
    spinless = socqmc.run(
        socqmc.Problem(system={"particles": 130, "box": 6.0}, interaction=SPHERES), target_error=2e-3, seed=2
    )
    band = socqmc.run(gas(particles=1), method="vmc", seed=1).energy_per_particle
    assert held.converged and warns_of_a_bound(held) and held.error_budget["release"] is None
    assert held.energy_per_particle == pytest.approx(spinless.energy_per_particle + band, abs=0.011)


@pytest.mark.parametrize("kind", ["weyl", "rashba"])
def test_an_ideal_gas_in_a_box_is_exact_and_no_bound(kind):
    many = socqmc.run(gas(kind), method="sidmc", seed=1)
    one = socqmc.run(gas(kind, particles=1), method="vmc", seed=1)
    assert many.energy_per_particle == pytest.approx(one.energy_per_particle) and not warns_of_a_bound(many)


@pytest.mark.parametrize(
    "settings",
    [
        {"system.particles": 128},
        {"method.release": 0.1},
        {"method.release": 0},
        {"method.time_step": 0.001},
        {"observables.polarisation": True},
    ],
)
def test_the_spinors_stay_free_for_fewer_particles_or_on_request(settings):
    problem = gas(interaction=SPHERES, method={"name": "sidmc"}).with_settings(settings)
    assert isinstance(engine_for(problem).propagators.least_biased, Spinors)
