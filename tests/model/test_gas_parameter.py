"""`system.gas_parameter` gives the box in which a result reports that naᵈ."""

import numpy as np
import pytest

import socqmc
from socqmc.model import describe

UNEQUAL = {"up_up": 0.2, "up_down": 0.1, "down_down": 0.3}
SPHERES = {"kind": "soft-sphere", "radius": 1.0, "scattering_length": UNEQUAL}
GASES = {
    "the largest channel": ({}, SPHERES, 1e-4),
    "contact": ({}, {"kind": "contact", "scattering_length": UNEQUAL}, 1e-4),
    "contact by g": ({}, {"kind": "contact", "g": 2.0}, 1e-4),
    "hard disks": ({"dimensions": 2}, {"kind": "hard-sphere", "radius": 0.3}, 1e-2),
    "a tube": ({"trap": [0, 1, 2]}, SPHERES, 1e-3),
    "a tail that the box cuts off": ({"particles": 4}, {"kind": "gaussian", "radius": 1, "height": 2}, 1e-3),
    "attraction": ({}, {"kind": "contact", "scattering_length": -0.1}, -1e-5),
    "repulsion in 1D": ({"dimensions": 1}, {"kind": "gaussian", "radius": 0.2, "height": 2}, -3.0),
}


@pytest.mark.parametrize("name", GASES)
def test_a_result_reports_the_gas_parameter_that_was_asked_for(name):
    system, force, wanted = GASES[name]
    problem = socqmc.Problem(system={"particles": 30, "gas_parameter": wanted} | system, interaction=force)
    reported = describe(problem)["gas_parameter"]
    assert (reported["down_down"] if isinstance(reported, dict) else reported) == pytest.approx(wanted, 1e-9)
    assert socqmc.Problem.from_dict(problem.to_dict()) == problem


def test_it_is_an_alternative_to_the_density_and_shapes_a_box_like_one():
    tables = {"coupling": {"kind": "raman", "strength": 1, "rabi": 2}, "trial": {"periods": 3}}
    dense = socqmc.Problem(system={"particles": 60, "density": 0.1}, interaction=SPHERES, **tables)
    dilute = dense.with_settings({"system.gas_parameter": 1e-4})
    assert dilute.sides == pytest.approx(dense.with_settings({"system.density": 1e-4 / 0.3**3}).sides)
    assert dilute.with_settings({"system.density": 0.1}) == dense


def test_it_replaces_the_density_in_laboratory_units():
    units = {"atom": "87Rb", "wavelength_nm": 790, "scattering_length_bohr": 100, "density_per_cm3": 1e13}
    gas = socqmc.Problem(system={"particles": 30}, units=units)
    changed = gas.with_settings({"system.gas_parameter": 1e-5})
    assert describe(changed)["gas_parameter"] == pytest.approx(1e-5)
    assert np.array_equal(changed.with_settings({"units.density_per_cm3": 1e13}).sides, gas.sides)
    with pytest.raises(socqmc.InputError, match=r"together with system\.gas_parameter"):
        socqmc.Problem(system={"particles": 30, "gas_parameter": 1e-5}, units=units)


@pytest.mark.parametrize(
    ("system", "force", "cause"),
    [
        ({"box": 5}, SPHERES, "together with box"),
        ({"trap": 1}, SPHERES, "every axis is trapped"),
        ({}, {}, "has none"),
        ({"dimensions": 1}, {"kind": "contact", "g": 1}, "has none"),
        ({"gas_parameter": -1e-4}, SPHERES, "is negative"),
        ({"gas_parameter": 0}, SPHERES, "density 0"),
        ({"gas_parameter": 1}, SPHERES, "above half the box"),
    ],
)
def test_a_gas_parameter_that_gives_no_box_is_refused(system, force, cause):
    with pytest.raises(socqmc.InputError, match=cause):
        socqmc.Problem(system={"particles": 30, "gas_parameter": 1e-4} | system, interaction=force)
