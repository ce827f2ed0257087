"""Ground states of one particle and of condensates."""

import numpy as np
import pytest

import reference_solvers as rs
from tests.reference_solvers.helpers import channels, integral, plane_wave, stripe

STARTS = ["plane-wave", "stripe", "zero-momentum"]


def test_uniform_gas_has_the_square_of_the_modulus_in_its_mean_field():
    state = rs.gpe(rs.System(2, box=[2, 5]), g=1.5, particles=30)
    assert state.energy == pytest.approx(1.5 * 3 / 2, abs=1e-10)
    assert state.chemical_potential == pytest.approx(1.5 * 3, abs=1e-10)


@pytest.mark.parametrize("start", [None, *STARTS, "trial"])
def test_both_components_are_normalised_together(start):
    system = rs.System(1, rs.raman(0, rabi=0.6, detuning=0.8), box=3)
    state = rs.gpe(system, start=start, trial=plane_wave([0], (0.9, 0.1)))
    assert state.polarisation == pytest.approx(-0.8, abs=1e-5)
    assert state.energy == pytest.approx(-0.5, abs=1e-10)


def test_odd_and_even_grids_agree_and_their_densities_hold_all_particles():
    system = rs.System(2, rs.rashba(1.0), trap=1.0)
    g = channels(0.2, 0.1, 0.3)
    states = [rs.gpe(system, g, 17, points=points, extent=12) for points in (31, 32, (35, 40))]
    assert np.ptp([state.energy for state in states]) < 1e-9
    for state in states:
        assert integral(state.density, state.positions).sum() == pytest.approx(17)
        assert integral(state.momentum_density, state.momenta).sum() == pytest.approx(17)
        assert integral(abs(state.psi) ** 2, state.axes).sum() == pytest.approx(1)
        assert sum(state.energy_terms.values()) == pytest.approx(state.energy, abs=1e-10)


def test_one_periodic_axis_and_two_trapped():
    assert rs.ite(rs.System(3, box=[5, np.inf, np.inf], trap=[0, 1, 1])).energy == pytest.approx(2, abs=1e-6)


def test_virial_theorem():
    terms = rs.gpe(rs.System(2, rs.rashba(0.7), trap=[1, 1.5]), 12).energy_terms
    virial = 2 * terms["kinetic"] + terms["coupling"] - 2 * terms["potential"] + 2 * terms["interaction"]
    assert virial == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(("rabi", "phase"), [(0.5, "stripe"), (2.5, "plane-wave"), (5.0, "zero-momentum")])
def test_the_three_phases_of_a_raman_gas(rabi, phase):
    system, g = rs.System(1, rs.raman(1.0, rabi), box=20 * np.pi), channels(10, 8, 10)
    state = rs.gpe(system, g)
    assert state.phase == phase
    by_start = {row["start"]: row["energy"] for row in state.branches}
    for start in STARTS:
        branch = rs.gpe(system, g, start=start)
        assert branch.phase == start or (start, phase) == ("stripe", "zero-momentum")
        assert branch.energy == pytest.approx(by_start[start], abs=1e-5)
        assert state.energy <= branch.energy + 1e-9


def test_an_immiscible_gas_leaves_the_uniform_saddle():
    system, g = rs.System(1, rs.raman(0, rabi=0.01), box=10), channels(20, 60, 20)
    assert abs(rs.gpe(system, g).polarisation) > 0.99


@pytest.mark.parametrize(
    ("potential", "exact"),
    [
        (lambda x: x**4, 1.0603620904841829),
        (lambda x: 9 * (x - 7) ** 2 - 50, -47),
        (lambda x: -6 / np.cosh(x) ** 2, -4),
        (lambda x: 16 * (np.exp(-2 * x) - 2 * np.exp(-x)), -12.25),
    ],
    ids=["quartic", "displaced", "Poschl-Teller", "Morse"],
)
def test_any_potential_without_a_grid_to_guess(potential, exact):
    assert rs.ite(rs.System(1, potential=potential)).energy == pytest.approx(exact, abs=1e-6)


def test_a_soliton_binds_itself():
    assert rs.gpe(rs.System(1), -8, extent=30).energy == pytest.approx(-(8**2) / 48, abs=1e-6)


def test_a_barrier_narrower_than_the_first_grid_is_found():
    system = rs.System(1, trap=1.0, potential=lambda x: 20 * np.exp(-((x / 0.03) ** 2)))
    assert rs.ite(system).energy == pytest.approx(rs.ite(system, points=2048, extent=14).energy, abs=1e-6)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-5])
def test_the_estimated_error_covers_the_true_one(tolerance):
    system, trial = rs.System(1, rs.raman(1.0, 0.5), trap=0.4), stripe(0.7, (0.6, 0.8), 0.4, 0.4)
    for name in ("full", "fixed-phase", "effective"):
        state = rs.ite(system, hamiltonian=name, trial=trial, tolerance=tolerance)
        exact = rs.ite(system, hamiltonian=name, trial=trial, tolerance=1e-7).energy
        assert abs(state.energy - exact) <= state.error + 1e-7 <= tolerance + 1e-7


@pytest.mark.parametrize("name", ["full", "fixed-phase", "effective"])
def test_imaginary_time_and_conjugate_gradients_agree(name):
    system, trial = rs.System(1, rs.raman(1.0, 2.0), trap=1.0), stripe(0.7, (0.2, 0.8), 0.6, 1.0)
    options = {"hamiltonian": name, "trial": trial, "start": "trial", "epsilon": 0.2, "tolerance": 1e-4}
    fast, slow = (
        rs.gpe(system, 5, solver=s, residual=1e-7, **options)
        for s in ("conjugate-gradient", "imaginary-time")
    )
    assert slow.energy == pytest.approx(fast.energy, abs=1e-10)
    assert slow.polarisation == pytest.approx(fast.polarisation, abs=1e-5)


def test_the_default_solver_needs_ten_times_fewer_transforms():
    system = rs.System(2, rs.raman(1.0, 2.0), trap=1.0)
    options = {"points": 40, "extent": 12, "residual": 1e-8, "start": "plane-wave"}
    fast, slow = rs.gpe(system, 100, **options), rs.gpe(system, 100, solver="imaginary-time", **options)
    assert max(fast.residual, slow.residual) < 1e-8
    assert slow.energy == pytest.approx(fast.energy, abs=1e-10)
    assert slow.transforms > 10 * fast.transforms


def test_a_mesh_as_coarse_as_the_state_is_solved_on_its_own_points():
    x = np.arange(-12, 12) + 0.5
    exact = np.linalg.eigvalsh(np.diag(2 + x**2) - np.eye(24, k=1) - np.eye(24, k=-1))[0]
    assert rs.ite(rs.System(1, trap=1.0), stencil="mesh", epsilon=1.0).energy == pytest.approx(
        exact, abs=1e-9
    )
