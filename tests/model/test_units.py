import math

import numpy as np
import pytest

from socqmc.errors import InputError
from socqmc.model import Problem, Units, describe
from socqmc.model.summary import laboratory_energy

RUBIDIUM = Problem(
    system={"particles": 10},
    units=Units(
        atom="87Rb",
        wavelength_nm=790,
        trap_hz=[50, 50, 140],
        rabi_recoil=2,
        detuning_recoil=-0.1,
        scattering_length_bohr=100,
    ),
)
# In SI units, worked out apart from the code.
HBAR, MASS, BOHR, WAVE_NUMBER = 1.054571817e-34, 1.443161e-25, 5.29177211e-11, 2 * math.pi / 790e-9
RECOIL = (HBAR * WAVE_NUMBER) ** 2 / (2 * MASS)


def test_the_twin_has_the_same_hamiltonian():
    # One trapped particle has ħω/2 per axis in the laboratory, and ω in reduced units.
    np.testing.assert_allclose(RUBIDIUM.trap * RECOIL, HBAR * np.pi * np.array([50, 50, 140]), rtol=1e-6)
    assert RUBIDIUM.coupling.parameters() == {"strength": 1, "rabi": 2, "detuning": -0.1}
    # g = 4πħ²a/M.
    strength = RUBIDIUM.contact_strengths[0] * RECOIL / WAVE_NUMBER**3
    assert strength / (4 * math.pi * HBAR**2 * 100 * BOHR / MASS) == pytest.approx(1)


def test_a_box_and_a_density_are_converted():
    boxed = RUBIDIUM.with_settings({"units.trap_hz": None, "units.box_um": 2})
    np.testing.assert_allclose(boxed.sides, 2e-6 * WAVE_NUMBER)
    np.testing.assert_allclose(
        describe(boxed.with_settings({"units.density_per_cm3": 1e13}))["laboratory"]["box_um"], 1
    )


def test_results_come_in_both_systems():
    energy = laboratory_energy(RUBIDIUM, 2.0, 0.5)
    assert energy["energy_per_particle_hz"] == pytest.approx(2 * RECOIL / (2 * math.pi * HBAR), rel=1e-6)
    assert energy["error_nk"] == pytest.approx(0.5e9 * RECOIL / 1.380649e-23, rel=1e-6)
    assert describe(RUBIDIUM)["laboratory"]["scattering_length_bohr"] == pytest.approx(100)


def test_beams_at_a_right_angle_halve_the_recoil_energy():
    crossed = RUBIDIUM.with_settings({"units.beam_angle_degrees": 90})
    assert crossed.units.energy_hz == pytest.approx(RUBIDIUM.units.energy_hz / 2)


@pytest.mark.parametrize("name", ["Rb87", "rb-87", "⁸⁷Rb", "87 RB"])
def test_an_isotope_has_many_spellings(name):
    assert RUBIDIUM.with_settings({"units.atom": name}) == RUBIDIUM


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ({"system.trap": 0.1}, "system.trap", "units.trap_hz"),
        ({"coupling.rabi": 1}, "coupling.rabi", "units.rabi_recoil"),
        ({"interaction.height": 1}, "interaction.height", "reduced units"),
        ({"units.trap": 50}, "units.trap", "ambiguous.*trap_hz"),
        ({"units.rabi_hz": 50}, "units.rabi_hz", "rabi_recoil"),
        ({"units.trap_hz": "50 Hz"}, "units.trap_hz", "without a unit"),
        ({"units.atom": "Rb"}, "units.atom", "isotope"),
        ({"units.atom": "87Rb", "units.mass_u": 87}, "units.mass_u", "together"),
        ({"units.mass_u": 1.44e-25}, "units.mass_u", "in u"),
        ({"units.wavelength_nm": 0.79}, "units.wavelength_nm", "nanometres"),
        ({"units.trap_hz": None}, "units.box_um", "units.trap_hz"),
        ({"units.radius_bohr": 50}, "units.scattering_length_bohr", "radius"),
        ({"coupling.kind": "weyl"}, "coupling.kind", "reduced units"),
        ({"interaction.kind": "gaussian"}, "interaction.kind", "reduced units"),
        ({"system.dimensions": 2}, "units.scattering_length_bohr", "transverse_hz"),
    ],
)
def test_mixed_or_ambiguous_units_are_refused(changes, key, words):
    with pytest.raises(InputError, match=words) as refusal:
        RUBIDIUM.with_settings(changes)
    assert refusal.value.key == key
