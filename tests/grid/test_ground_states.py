"""Problems whose ground state is easy to miss, and what a result says about its energy."""

import json

import pytest

import socqmc
from socqmc.errors import InputError
from socqmc.model import Problem

TABLES = {
    "detuned-stripe": {
        "system": {"particles": 1000, "dimensions": 1, "trap": 0.27},
        "coupling": {"kind": "raman", "strength": 0.25, "rabi": 0.063, "detuning": 0.17},
        "interaction": {"kind": "contact", "g": {"up_up": 0.14, "up_down": 0.0868, "down_down": 0.168}},
    },
    "rashba-lattice": {
        "system": {"particles": 1000, "dimensions": 2, "trap": 1.0},
        "coupling": {"kind": "rashba", "strength": 20.0},
        "interaction": {"kind": "contact", "g": {"up_up": 0.0004, "up_down": 0.00036, "down_down": 0.0004}},
    },
    "small-units": {
        "system": {"particles": 2, "dimensions": 1, "box": 0.0026},
        "coupling": {"kind": "raman", "strength": 420.0, "rabi": 210000000.0},
        "interaction": {"kind": "gaussian", "radius": 0.00011, "height": 1300000.0},
        "trial": {"kind": "stripe", "amplitudes": [1.0, 0.077]},
        "method": {"name": "ite", "hamiltonian": "effective"},
    },
    "conserved-spin": {
        "system": {"particles": 2, "dimensions": 1, "trap": 1.0},
        "interaction": {
            "kind": "gaussian",
            "radius": 0.5,
            "height": {"up_up": 4, "up_down": 0.5, "down_down": 1},
        },
    },
    "spin-sector": {
        "system": {"particles": 2, "dimensions": 1, "trap": 1.0},
        "coupling": {"kind": "raman", "strength": 0.2, "rabi": 0.002, "detuning": 0.3},
        "interaction": {
            "kind": "gaussian",
            "radius": 0.5,
            "height": {"up_up": 10, "up_down": 0.01, "down_down": 10},
        },
    },
    "minority-well": {
        "system": {"particles": 2, "dimensions": 1, "trap": 1.0},
        "coupling": {"kind": "raman", "strength": 1.0, "rabi": 0.3, "detuning": 3.0},
        "interaction": {
            "kind": "square-well",
            "radius": 0.3,
            "depth": {"up_up": 40, "up_down": 0.1, "down_down": 0.1},
        },
    },
    "barrier": {
        "system": {"particles": 2, "dimensions": 1, "trap": 1.0},
        "interaction": {"kind": "table", "rows": [[0, 0], [1, 0], [1.5, 100], [2, 100], [2.5, 0]]},
    },
}
EFFECTIVE = {"method.name": "ite", "method.hamiltonian": "effective"}


def run(name, settings):
    return socqmc.run(Problem(**TABLES[name]).with_settings(settings))


@pytest.mark.parametrize(
    ("name", "settings", "energy", "last_digit"),
    [
        ("detuned-stripe", {}, 5.034747, 1e-6),
        ("rashba-lattice", {"method.random_starts": 2}, -98.886411, 1e-6),
        ("conserved-spin", {"method.name": "ite"}, 1.081135, 1e-6),
        ("conserved-spin", EFFECTIVE, 1.081135, 1e-6),
        ("spin-sector", EFFECTIVE, 1.081664, 1e-6),
        ("minority-well", EFFECTIVE | {"method.tolerance": 2e-4}, -5.625, 1e-3),
        ("barrier", EFFECTIVE | {"method.tolerance": 5e-6}, 1.95517, 1e-5),
    ],
)
def test_the_lowest_state_is_found(name, settings, energy, last_digit):
    result = run(name, settings)
    assert result.energy_per_particle == pytest.approx(energy, abs=last_digit)
    assert result.converged and result.ground_state
    assert [warning for warning in result.warnings if "binds a pair" not in warning] == []


def test_small_units_give_the_digits_of_ordinary_ones():
    ordinary = {"system.box": 2.6, "coupling.strength": 0.42, "coupling.rabi": 210.0}
    ordinary |= {"interaction.radius": 0.11, "interaction.height": 1.3}
    small, expected = run("small-units", {}), run("small-units", ordinary)
    assert small.converged and not small.warnings
    assert small.energy_per_particle == pytest.approx(1e6 * expected.energy_per_particle, rel=1e-10)


def test_populations_reach_the_solvers_or_are_refused():
    problem = Problem(**TABLES["conserved-spin"]).with_settings({"system.populations": [2, 0]})
    exact, product = socqmc.run(problem, method="ite"), socqmc.run(problem, method="gpe", force="bare")
    assert exact.energy_per_particle == pytest.approx(1.528989, abs=1e-6)
    assert product.polarisation == 1 and product.energy_per_particle > exact.energy_per_particle
    for call in (socqmc.spectrum, socqmc.optimize, lambda each: socqmc.run(each, method="bogoliubov")):
        with pytest.raises(InputError) as error:
            call(problem)
        assert error.value.key == "system.populations"


@pytest.mark.parametrize(
    ("coupling", "method", "bound"),
    [
        ({"kind": "raman", "strength": 1.0, "rabi": 5.0}, {}, False),
        ({"kind": "raman", "strength": 1.0, "rabi": 5.0}, {"hamiltonian": "fixed-phase"}, True),
        ({"kind": "raman", "strength": 1.0, "rabi": 5.0}, {"hamiltonian": "effective", "epsilon": 0.2}, None),
        ({}, {"hamiltonian": "effective"}, False),
        ({}, {"stencil": "mesh", "epsilon": 0.2}, None),
    ],
)
def test_an_energy_is_exact_or_a_bound_or_neither(coupling, method, bound):
    system = {"particles": 1, "dimensions": 1, "trap": 1.0}
    problem = Problem(system=system, coupling=coupling, method={"name": "ite", **method})
    assert socqmc.run(problem).upper_bound is bound


def test_a_metastable_condensate_is_not_the_ground_state():
    problem = Problem(system={"particles": 10, "box": 5.0}, interaction={"kind": "contact", "g": -0.1})
    result = socqmc.run(problem)
    assert result.ground_state is False and "metastable" in result.warnings[0]


def test_an_unconverged_result_has_every_key():
    done, hurried = (
        run("conserved-spin", EFFECTIVE | {"method.max_seconds": limit}) for limit in (None, 1e-6)
    )
    printed = json.loads(json.dumps(hurried.to_dict(), allow_nan=False))
    assert not hurried.converged and printed.keys() == done.to_dict().keys()
    assert "variational_energy" in printed and "None" not in str(hurried)
