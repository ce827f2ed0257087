"""What a lattice holds of the true Hamiltonian, and what theory foresees on it. Nothing here is random."""

import numpy as np
import pytest
from scipy.optimize import brentq

import reference_solvers as rs
from reference_solvers.many_body.projection.model import Mesh
from reference_solvers.many_body.projection.planner import Planner
from reference_solvers.many_body.projection.remainder import Remainder
from tests.projection.gases import gaussian, model_of, sphere


def pair_energies(model, points, time_step):
    """Per particle, of two at rest: from the growth of their steps, and as the walkers measure it."""
    grid = Mesh([points] * len(model.start.lengths), model.start.lengths, time_step).grid
    measuring, stepping = (
        np.fft.ifftn(each[0, 0]).real * grid.size for each in model.force.on(grid, time_step)
    )
    units = np.eye(grid.size).reshape(-1, *grid.shape)
    half = grid.filtered(units, np.exp(-time_step * grid.squared_wave_numbers())).reshape(grid.size, -1)
    values, vectors = np.linalg.eigh(half * np.exp(-time_step * stepping.ravel()) @ half)
    return -np.log(values[-1]) / time_step / 2, measuring.ravel() @ vectors[:, -1] / vectors[:, -1].sum() / 2


@pytest.mark.parametrize(
    ("system", "force", "points", "accuracy"),
    [
        (rs.System(3, box=3.5), sphere(1.0, 1.5), 5, 1e-4),
        (rs.System(3, box=3.5), sphere(1.0, 1.5), 6, 1e-4),
        (rs.System(2, box=6.0), sphere(10.0, 0.5), 6, 1e-3),
        (rs.System(1, box=7.0), gaussian(2.0, 0.5), 7, 5e-4),
        (rs.System(1, box=7.0), gaussian(-2.0, 0.5), 16, 1e-3),
    ],
)
def test_a_pair_has_its_true_energy_on_a_coarse_grid_and_in_long_steps(system, force, points, accuracy):
    exact = rs.ite(system, 2, force, tolerance=1e-6).energy
    time_step = (system.box[0] / points / np.pi) ** 2
    assert pair_energies(
        model_of(system, 2, force, start="zero-momentum"), points, time_step
    ) == pytest.approx([exact] * 2, rel=accuracy)


@pytest.mark.parametrize("points", [5, 6])
@pytest.mark.parametrize("is_contact", [False, True])
def test_a_force_far_narrower_than_a_cell_keeps_its_scattering_length(points, is_contact):
    """Against Lüscher's expansion for a pair in a box. The bare force would give 2.4 times as much."""
    wave = np.sqrt(75 / 2)
    a, side = 0.3 - np.tanh(0.3 * wave) / wave, 20.0
    force = {"g": 8 * np.pi * a} if is_contact else {"interaction": sphere(75.0, 0.3)}
    exact = 4 * np.pi * a / side**3 * (1 + 2.837297 * a / side + 6.375183 * (a / side) ** 2)
    found = pair_energies(model_of(rs.System(3, box=side), 2, **force), points, (side / points / np.pi) ** 2)
    assert found == pytest.approx([exact] * 2, rel=5e-4)


def test_a_contact_on_a_ring_has_bethes_energy():
    k = brentq(lambda k: k * np.tan(k * 5 / 2) - 3.0 / 4, 0.1, np.pi / 5 - 1e-9)
    assert pair_energies(model_of(rs.System(1, box=5.0), 2, g=3.0), 16, 0.01) == pytest.approx(
        [k**2] * 2, rel=1e-4
    )


def test_a_pair_whose_level_is_where_the_force_is_matched_has_a_finite_force():
    grid = Mesh([15], [20.0], 0.01).grid
    assert np.isfinite(model_of(rs.System(1, box=20.0), 3, g=-1.0).force.on(grid, 0.01)).all()


def remainder_of(system, particles, points, **force):
    model = model_of(system, particles, **force)
    lattice, trial = model.lattice(Mesh(points, model.first_mesh(1e-4).lengths, 1e-4))
    return lattice, Remainder(lattice, trial)


@pytest.mark.parametrize("points", [[16], [8, 8, 8]], ids=["every-mode", "slowest-modes"])
def test_the_remainder_of_a_uniform_gas_is_bogoliubovs(points):
    lattice, remainder = remainder_of(
        rs.System(len(points), box=5.0), 20, points, interaction=gaussian(1.0, 0.7)
    )
    free, p = lattice.grid.squared_wave_numbers().ravel()[1:], 19 * lattice.force.ravel()[1:]
    frequency, times = np.sqrt(free * (free + 2 * p)), np.array([[0.4], [0.7]])
    curve = -(p**2) / (frequency / np.tanh(frequency * times) + free + p)
    assert remainder(times[:, 0]) == pytest.approx(
        (curve - (frequency - free - p)).sum(axis=1) / 38, rel=0.05
    )
    assert remainder.lifetime > 1e3


def test_two_conserved_spins_leave_a_remainder_that_falls_as_one_over_the_time():
    remainder = remainder_of(
        rs.System(1, box=5.0), 20, [8], g={"up_up": 1.0, "up_down": 0.2, "down_down": 1.0}
    )[1]
    times = np.array([20.0, 200.0])
    assert remainder(times) == pytest.approx(1 / (2 * 19 * times), rel=0.1)


def test_a_cluster_is_free_to_slide_on_its_first_mesh():
    """On a grid that pinned it, it seemed to have a plateau seven error bars above the true energy."""
    model = model_of(rs.System(1, box=8.0), 3, gaussian(-4.0, 0.8))
    remainder = Remainder(*model.lattice(Planner(model, 0.008, None).first_mesh()))
    assert remainder(np.array([8.0])) == pytest.approx(1 / (2 * 2 * 8.0), rel=0.3)


def test_a_spin_that_only_fluctuations_hold_leaves_a_remainder_for_good():
    """Diagonalisation lies 2.2e-4 below the projection of this start."""
    system, force = rs.System(2, rs.rashba(0.993), box=4.652), gaussian(0.378, 0.813)
    assert 1e-4 < remainder_of(system, 3, [5, 5], interaction=force)[1](np.array([1e3]))[0] < 6e-4
    symmetric = rs.System(3, rs.weyl(0.5), box=4.0)
    assert remainder_of(symmetric, 3, [5, 5, 5], interaction=force)[1](np.array([1e3]))[0] < 1e-5


def test_a_pair_that_tunnels_between_two_waves_is_foreseen():
    system = rs.System(1, rs.raman(1.0, 1.5), trap=0.3)
    force = {"up_up": 1.0, "up_down": 2.0, "down_down": 1.0}
    remainder = remainder_of(system, 2, [20], g=force)[1]
    assert remainder(np.array([30.0]))[0] > 1e-4
