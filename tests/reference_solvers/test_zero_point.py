import warnings

import numpy as np
import pytest

import reference_solvers as rs
from tests.reference_solvers.dense_bogoliubov import frequencies_energy_depletion
from tests.reference_solvers.helpers import channels, gaussian, plane_wave, stripe

pytestmark = pytest.mark.filterwarnings("error::reference_solvers.GridWarning")
SIDE = 4 * np.pi
LIKE, UNLIKE = gaussian(0.3, 0.7), gaussian(0.2, 0.7)
FORCE = rs.PairPotential(channels(LIKE, UNLIKE, LIKE), 4.5)


def soft_sphere(height, radius):
    return rs.PairPotential(lambda r: height + 0 * r, radius)


def lattice(x):
    return 2 * np.sin(x) ** 2


@pytest.mark.parametrize(
    ("system", "options", "saddle"),
    [
        (rs.System(1, rs.raman(1.0, 3.0, 0.4), box=SIDE), {}, False),
        (rs.System(1, rs.raman(1.0, 0.8), box=SIDE), {"start": "stripe"}, False),
        (rs.System(1, rs.raman(1.3, 4.7), box=SIDE / 2), {"start": "stripe"}, True),
        (rs.System(1, rs.raman(1.0, 6.0), box=SIDE, potential=lattice), {}, False),
        (
            rs.System(1, rs.raman(1.0, 0.8), box=SIDE),
            {"hamiltonian": "fixed-phase", "trial": stripe(1.0, (1, 1), 0.1)},
            False,
        ),
        (
            rs.System(1, rs.Coupling([[[0, 1], [1, 0]]], [[0.5, 0], [0, -0.5]]), box=SIDE),
            {"hamiltonian": "fixed-phase", "trial": plane_wave([0.5], (1, np.exp(2j)))},
            False,
        ),
    ],
    ids=["plane wave", "stripe", "saddle", "lattice", "fixed-phase stripe", "fixed phases that mix"],
)
def test_modes_energy_and_depletion_are_those_of_the_dense_matrix(system, options, saddle):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = rs.bogoliubov(
            system, 0, 20, interaction=FORCE, force="bare", points=75, residual=1e-11, **options
        )
        modes = rs.spectrum(found.state, 6)
    assert ["saddle" in each for each in found.warnings + modes.warnings] == [True] * 2 * saddle
    phases = np.exp(1j * np.angle(options["trial"].spinor(*found.state.axes))) if "trial" in options else None
    table = [[LIKE, UNLIKE], [UNLIKE, LIKE]]
    frequencies, energy, depletion = frequencies_energy_depletion(found.state, table, phases)
    assert modes.frequencies == pytest.approx(frequencies[:6], abs=1e-5)
    assert found.zero_point_energy == pytest.approx(energy, abs=found.error + 1e-7)
    assert found.depletion == pytest.approx(depletion, abs=found.depletion_error + 1e-7)


def test_a_weak_contact_on_a_long_ring_has_the_energy_of_lieb_and_liniger():
    gamma = 1e-3
    found = rs.bogoliubov(rs.System(1, box=1e5), 2 * gamma, 1e5)
    assert found.zero_point_energy == pytest.approx(-4 / (3 * np.pi) * gamma**1.5, rel=1e-3)


def test_a_narrow_dressed_force_is_a_contact():
    height, radius, system = 1e4, 0.03, rs.System(3, box=200.0)
    kappa = np.sqrt(height / 2)
    contact = rs.bogoliubov(system, 8 * np.pi * (radius - np.tanh(kappa * radius) / kappa), 1e4)
    found = rs.bogoliubov(system, particles=1e4, interaction=soft_sphere(height, radius))
    assert (found.force, contact.force) == ("dressed", "contact")
    assert found.mean_field_energy == pytest.approx(contact.mean_field_energy, rel=1e-8)
    assert found.zero_point_energy == pytest.approx(contact.zero_point_energy, rel=3e-3)


@pytest.mark.parametrize(
    ("particles", "side", "height", "radius", "force", "by_dmc"),
    [(50, 4.5, 1.0, 1.5, "bare", 3.5878), (45, 20.0, 75.0, 0.3, "dressed", 0.0102731)],
)
def test_the_force_suits_the_density(particles, side, height, radius, force, by_dmc):
    found = rs.bogoliubov(
        rs.System(3, box=side), particles=particles, interaction=soft_sphere(height, radius)
    )
    assert found.force == force
    assert abs(found.energy - by_dmc) < abs(found.mean_field_energy - by_dmc) / 50


def test_a_strong_force_warns():
    with pytest.warns(rs.GridWarning, match="doubtful"):
        rs.bogoliubov(rs.System(3, box=18.0), 8 * np.pi, 64)


def test_an_unstable_state_has_a_growth_rate_and_no_energy():
    with pytest.raises(rs.Unstable, match="grows") as failure:
        rs.bogoliubov(rs.System(1, box=30.0), -0.04, 101, start="zero-momentum")
    q = 2 * np.pi / 30 * np.arange(1, 3)
    assert failure.value.growth_rate == pytest.approx(np.sqrt(8 / 30 * q**2 - q**4).max())
    with pytest.raises(rs.Unstable, match="negative") as failure:
        rs.bogoliubov(
            rs.System(1, rs.raman(1.0, 0.5), box=SIDE), channels(0.1, 0.05, 0.1), 50, start="plane-wave"
        )
    assert failure.value.growth_rate == 0


@pytest.mark.parametrize(("dimensions", "side", "particles"), [(1, 100.0, 12500), (3, 10.0, 125000)])
def test_the_growth_rate_is_the_fastest_of_a_long_box(dimensions, side, particles):
    system, g = rs.System(dimensions, box=side), channels(0.25, 0.4, 0.25)
    with pytest.raises(rs.Unstable) as failure:
        rs.bogoliubov(system, g, particles, start=lambda *r: (1 + 0 * r[0], 1 + 0 * r[0]))
    squares = ((2 * np.pi / side * np.indices([60] * dimensions)) ** 2).sum(axis=0)
    gain = (0.4 - 0.25) * (particles - 1) / side**dimensions
    assert failure.value.growth_rate == pytest.approx(np.sqrt((squares * (gain - squares)).max()))


@pytest.mark.parametrize(("depth", "expected"), [(20, 2.10635e-5), (22.1856, 0), (50, -4.20190e-4)])
def test_a_contact_in_a_deep_lattice_settles_even_where_its_correction_changes_sign(depth, expected):
    system = rs.System(3, box=4.0, potential=lambda x, y, z: depth * np.sin(np.pi * x) ** 2)
    found = rs.bogoliubov(system, 0.1, 50)
    assert found.converged and found.error < 1e-8
    assert found.zero_point_energy == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("system", "arguments", "name"),
    [
        (rs.System(1, trap=1.0), {"g": 1.0}, "box"),
        (rs.System(2, box=3.0), {"g": 1.0}, "g"),
        (rs.System(1, box=3.0), {"g": 1.0, "particles": 1}, "particles"),
        (rs.System(1, box=3.0), {"g": 1.0, "epsilon": 0.1}, "epsilon"),
        (rs.System(1, box=3.0), {"g": 1.0, "force": "bare"}, "force"),
        (rs.System(1, box=9.0), {"g": 1.0, "interaction": FORCE}, "g"),
        (rs.System(1, box=9.0), {"interaction": FORCE, "force": "naked"}, "force"),
        (rs.System(3, box=9.0), {"interaction": soft_sphere(-9.0, 1.0), "force": "dressed"}, "force"),
        (rs.System(3, box=[1e5, 1e5, 1.0]), {"g": 1.0}, "box"),
        (
            rs.System(2, box=np.pi, potential=lambda x, y: lattice(x) + lattice(y)),
            {"interaction": FORCE},
            "start",
        ),
    ],
)
def test_what_has_no_zero_point_energy_is_refused_by_name(system, arguments, name):
    with pytest.raises(rs.BadInput) as refusal:
        rs.bogoliubov(system, **arguments)
    assert refusal.value.argument == name
