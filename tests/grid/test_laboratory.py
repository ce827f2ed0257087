"""Spectra, fluctuations, lattices, rotation and frozen axes, from a problem file."""

import json

import numpy as np
import pytest
from scipy import constants

import socqmc
from socqmc import InputError, Problem
from tests.release.surface import command

RING = {
    "system": {"particles": 20, "dimensions": 1, "box": 8.43},
    "coupling": {"kind": "raman", "strength": 1.0, "rabi": 2.8},
    "interaction": {"kind": "gaussian", "height": 0.2, "radius": 0.5},
}
TRAP = {"system": {"particles": 1, "dimensions": 2, "trap": 1.0}}
LATTICE = {"kind": "lattice", "depth": 3.0, "period": 2.81}
FLAT = {
    "system": {"particles": 1000, "dimensions": 2},
    "units": {"atom": "87Rb", "wavelength_nm": 790, "trap_hz": [50, 200]},
    "coupling": {"kind": "none"},
}
FROZEN = {"units.scattering_length_bohr": 100, "units.transverse_hz": 5000}


@pytest.fixture
def ring(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ring.toml").write_text(Problem.from_dict(RING, {"method.force": "bare"}).to_toml())
    return "ring.toml"


def test_a_spectrum_is_printed_stored_and_drawn(ring):
    status, text = command("spectrum", ring, "--modes", 3, "--band", "X", "--json", "-o", "modes.h5")
    printed, stored = json.loads(text), socqmc.open_result("modes.h5")
    assert status == 0 and printed == stored.to_dict()
    assert len(printed["frequencies"]) == 3 and printed["stable"] and printed["roton"]["momentum"]
    assert np.shape(printed["bands"]) == (len(printed["momenta"]), 2)
    assert stored.arrays["modes/u"].shape == (3, 2, len(stored.arrays["modes/x"]))
    assert "The state is stable" in stored.text() and "roton lies at" in stored.text()
    assert {"spectrum", "modes", "bands", "band-weights"} <= set(socqmc.plot(stored))


def test_an_unstable_state_is_an_answer_of_spectrum_and_a_failure_of_bogoliubov(ring):
    attractive = [
        "--set",
        "interaction.height=-0.5",
        "--set",
        "coupling.rabi=20",
        "--set",
        "method.start=zero-momentum",
    ]
    (found, text), (failed, refusal) = (
        command(*words, ring, *attractive, "--json")
        for words in (["spectrum"], ["run", "--method", "bogoliubov"])
    )
    modes, energy = json.loads(text), json.loads(refusal)
    assert (found, failed, modes["stable"], energy["energy_per_particle"]) == (0, 1, False, None)
    assert energy["growth_rate"] == pytest.approx(modes["growth_rate"]) and energy["growth_rate"] > 0.1


def test_a_state_that_is_not_converged_has_no_spectrum(ring):
    with pytest.raises(socqmc.RunError, match="not converged"):
        socqmc.spectrum(ring, max_seconds=1e-9)


def test_an_unfinished_spectrum_gives_no_verdict_and_cannot_be_resumed(ring, monkeypatch):
    monkeypatch.setattr("socqmc.grid.excitations.seconds_left", lambda *_: 1e-9)
    result = socqmc.spectrum(TRAP, output="modes.h5")
    assert (result.converged, result.stable) == (False, None) and "may or may not" in result.text()
    with pytest.raises(InputError, match="Run socqmc spectrum again"):
        socqmc.resume("modes.h5")


def test_one_particle_does_not_feel_its_own_force():
    force = {"kind": "gaussian", "height": 5.0, "radius": 1.0}
    result = socqmc.spectrum(TRAP | {"interaction": force}, 2)
    assert result.frequencies == pytest.approx([2, 2], abs=1e-4) and "modes" in socqmc.plot(result)


def test_each_result_says_its_force_and_whether_it_is_a_bound(ring):
    bare, corrected = (socqmc.run(ring, method=name) for name in ("gpe", "bogoliubov"))
    assert (bare.upper_bound, corrected.upper_bound, corrected.force) == (True, None, "bare")
    assert corrected.mean_field_energy == pytest.approx(bare.energy_per_particle)
    assert sum(corrected.energy_terms.values()) == pytest.approx(corrected.energy_per_particle)
    assert "approximation and not a bound" in " ".join(corrected.text().split()) and corrected.depletion > 0
    assert socqmc.run(ring, method="gpe", force="dressed").upper_bound is None


def test_hard_spheres_are_a_contact_to_bogoliubov():
    gas = {"system": {"particles": 8, "box": 20.0}, "interaction": {"kind": "hard-sphere", "radius": 0.1}}
    result = socqmc.run(gas, method="bogoliubov")
    assert result.force == "contact" and result.mean_field_energy == pytest.approx(7 * 0.4 * np.pi / 8000)


def test_compare_gives_a_lattice_to_the_methods_that_take_it(ring):
    ladder = socqmc.compare(ring, settings={"external": LATTICE, "coupling": None}, seed=1, steps=200)
    energies = {result.method: result.energy_per_particle for result in ladder.results}
    assert (
        list(energies) == ["gpe", "bogoliubov", "afqmc", "dtdmc", "vmc"]
        and "DTDMC" in ladder.skipped["sidmc"]
    )
    assert energies["dtdmc"] == pytest.approx(energies["bogoliubov"], abs=0.01)


def test_a_lattice_acts_along_the_axes_that_have_a_depth():
    def energy(depth, period):
        lattice = {"kind": "lattice", "depth": depth, "period": period}
        square = {"system": {"particles": 1, "dimensions": 2, "box": 2.0}, "external": lattice}
        return socqmc.run(square, method="ite").energy_per_particle

    one = energy(10, 1)
    assert [energy([0, 10], [0, 1]), energy([10, 10], 1), energy(-10, 1)] == pytest.approx(
        [one, 2 * one, one - 10]
    )


@pytest.mark.parametrize("dimensions", [1, 2])
def test_frozen_axes_give_the_contact_of_the_textbook(dimensions):
    hertz = [5000, 8000][: 3 - dimensions]
    settings = FROZEN | {"system.dimensions": dimensions, "units.trap_hz": 50, "units.transverse_hz": hertz}
    problem = Problem.from_dict(FLAT, settings)
    mass, a = 86.90918 * constants.atomic_mass, 100 * constants.value("Bohr radius")
    lengths = np.sqrt(constants.hbar / (mass * 2 * np.pi * np.array(hertz)))
    g = 4 * np.pi * constants.hbar**2 * a / mass / np.prod(np.sqrt(2 * np.pi) * lengths)
    unit = constants.h * problem.units.energy_hz * problem.units.length_m**dimensions
    assert problem.contact_strengths == pytest.approx([g / unit] * 3)
    assert Problem.from_dict(problem.to_dict()) == problem and problem.method.name == "gpe"


def test_the_cure_for_a_flat_gas_in_reduced_units_works_and_a_loose_trap_warns():
    with pytest.raises(InputError, match=r"units.scattering_length_bohr and units.transverse_hz"):
        Problem(**FLAT, interaction={"kind": "contact", "g": 0.2})
    cured = Problem.from_dict(FLAT | {"interaction": {"kind": "contact"}}, FROZEN)
    result = socqmc.spectrum(cured, 6)
    assert not result.warnings and min(abs(np.array(result.frequencies_hz) - 50)) < 1e-2
    assert "not frozen" in socqmc.run(cured, settings={"units.transverse_hz": 20}).warnings[0]


@pytest.mark.parametrize(
    ("tables", "settings", "key"),
    [
        (TRAP, {"system.rotation": 2.0}, "system.rotation"),
        (TRAP, {"system.rotation": -3.0}, "system.rotation"),
        (RING, {"system.rotation": 0.1}, "system.rotation"),
        (RING, {"external": LATTICE | {"period": 2.8}}, "external.period"),
        (RING, {"external": LATTICE | {"period": 20}}, "external.period"),
        (RING, {"external": LATTICE | {"period": 0}}, "external.period"),
        (TRAP, {"external": LATTICE | {"period": [1, 0.7]}}, "external.period"),
        (RING, {"external": LATTICE | {"depth": [1, 2]}}, "external.depth"),
        (RING, {"external": {"kind": "lattice", "depth": 1}}, "external.period"),
        (RING, {"external": {"depth": 1, "period": 1}}, "external.kind"),
        (RING, {"method.force": "naked"}, "method.force"),
        (FLAT, {"units.transverse_hz": 5000}, "units.scattering_length_bohr"),
        (FLAT, FROZEN | {"units.transverse_hz": [1, 2]}, "units.transverse_hz"),
        (FLAT, FROZEN | {"system.dimensions": 3, "units.trap_hz": 50}, "units.transverse_hz"),
        (FLAT, FROZEN | {"interaction.kind": "soft-sphere"}, "interaction.kind"),
    ],
)
def test_a_bad_problem_is_refused_by_name(tables, settings, key):
    with pytest.raises(InputError) as refusal:
        Problem.from_dict(tables, settings)
    assert refusal.value.key == key


@pytest.mark.parametrize("method", ["vmc", "sidmc", "dtdmc"])
@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"system.rotation": 0.5}, "system.rotation"),
        ({"method.force": "bare"}, "method.force"),
    ],
)
def test_monte_carlo_refuses_what_it_would_leave_out(method, settings, key):
    with pytest.raises(InputError) as refusal:
        socqmc.run(TRAP, settings=settings, method=method)
    assert refusal.value.key == key


@pytest.mark.parametrize(
    ("call", "key"),
    [
        (lambda: socqmc.optimize(TRAP, settings={"system.rotation": 0.5}), "system.rotation"),
        (lambda: socqmc.run(TRAP, method="ite", force="bare"), "method.force"),
        (
            lambda: socqmc.run(TRAP | {"interaction": {"kind": "contact", "g": 1}}, force="bare"),
            "method.force",
        ),
        (lambda: socqmc.run(RING, method="gpe"), "interaction.kind"),
        (lambda: socqmc.run("dense-weyl-trap", method="bogoliubov"), "system.box"),
        (lambda: socqmc.spectrum(TRAP, band="x"), "band"),
        (lambda: socqmc.spectrum(TRAP, 10**9), "modes"),
        (lambda: socqmc.spectrum(TRAP, points=2**20), "method.points"),
    ],
)
def test_a_grid_method_refuses_by_name(call, key):
    with pytest.raises(InputError) as refusal:
        call()
    assert refusal.value.key == key
