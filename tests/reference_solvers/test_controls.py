"""A force with a range, the user's own start, and rotation."""

import numpy as np
import pytest

import reference_solvers as rs
from tests.reference_solvers.helpers import channels, gaussian, moment, plane_wave

pytestmark = pytest.mark.filterwarnings("error::reference_solvers.GridWarning")
LINE = rs.System(1, trap=1.0)


@pytest.mark.parametrize("dimensions", [1, 2])
def test_a_harmonic_pair_force_has_its_exact_mean_field(dimensions):
    """V = c r² stiffens the trap of a Gaussian cloud. It reaches so far that an image would be felt."""
    force = rs.PairPotential(lambda r: 0.5 * r**2, 9.0)
    state = rs.gpe(rs.System(dimensions, trap=1.0), particles=7, interaction=force, start="zero-momentum")
    assert state.energy == pytest.approx(dimensions * np.sqrt(1 + 6 * 0.5), abs=1e-5)


def test_a_weak_force_in_a_3d_trap_has_its_first_order():
    force = rs.PairPotential(gaussian(1e-3), 6.0)
    state = rs.gpe(
        rs.System(3, trap=1.0), particles=3, interaction=force, start="zero-momentum", tolerance=1e-7
    )
    assert state.energy - 3 == pytest.approx(1e-3 / 3**1.5, rel=1e-3)


@pytest.mark.parametrize("hamiltonian", ["full", "fixed-phase", "effective"])
def test_each_channel_acts_between_its_own_spins(hamiltonian):
    heights, system = channels(3.0, 1.0, 2.0), rs.System(2, rs.rashba(2.0), box=2 * np.pi)
    force = rs.PairPotential({name: gaussian(height, 0.5) for name, height in heights.items()}, 3.0)
    options = {"hamiltonian": hamiltonian, "trial": plane_wave([1, 0], (1, 1j)), "start": "trial"}
    contact = rs.gpe(system, {name: height * np.pi / 4 for name, height in heights.items()}, 9, **options)
    assert rs.gpe(system, particles=10, interaction=force, **options).energy == pytest.approx(contact.energy)


def test_the_bare_force_bounds_a_pair_and_the_dressed_one_comes_closer():
    force = rs.PairPotential(gaussian(4.0, 0.3), 2.0)
    exact = rs.ite(LINE, 2, force).energy
    bare, dressed = (
        rs.gpe(LINE, particles=2, interaction=force, force=f).energy for f in ("bare", "dressed")
    )
    assert bare > exact and abs(dressed - exact) < bare - exact


def test_the_dressed_force_in_3d_has_the_scattering_length():
    force = rs.PairPotential(lambda r: 2.0 + 0 * r, 1.5)
    state = rs.gpe(rs.System(3, box=9.0), particles=11, interaction=force, force="dressed")
    assert state.energy == pytest.approx(10 * 4 * np.pi * (1.5 - np.tanh(1.5)) / 9**3, rel=1e-8)


def test_dressing_does_not_depend_on_where_a_tail_is_cut_and_fades_in_a_dense_gas():
    def energy(particles, reach, force):
        interaction = rs.PairPotential(gaussian(2.0), reach)
        return rs.gpe(
            rs.System(1, box=30.0), particles=particles, interaction=interaction, force=force
        ).energy

    assert energy(8, 6.0, "dressed") == pytest.approx(energy(8, 14.0, "dressed"))
    assert energy(300, 6.0, "dressed") == pytest.approx(energy(300, 6.0, "bare"), rel=1e-4)


def test_a_dense_soft_gas_becomes_a_crystal():
    force = rs.PairPotential(lambda r: 1.0 + 0 * r, 1.0)
    state = rs.gpe(rs.System(1, box=9.0), particles=400, interaction=force)
    density = state.density.sum(axis=0)
    assert state.energy < 399 / 9 - 1 and density.min() < density.max() / 10


@pytest.mark.parametrize("edit", ["in place", "assigned", "snapshot", "array", "function"])
def test_a_phase_imprint_moves_the_cloud(edit):
    start, grid = rs.gpe(LINE, 1.0 * (edit != "function")), {}
    if edit == "snapshot":
        start = rs.evolve(start, 0.1, 0.01).final
    x = start.positions[0]
    if edit == "assigned":
        start.psi = start.psi * np.exp(1j * x)
    else:
        start.psi *= np.exp(1j * x)
    if edit == "array":
        start, grid = start.psi, {"system": LINE, "extent": len(x) * (x[1] - x[0])}
    if edit == "function":
        start, grid = lambda x: (np.exp(1j * x - x**2 / 2), 0), {"system": LINE, "points": 64, "extent": 16}
    assert rs.evolve(start, np.pi / 4, 0.002, **grid).final.centre == pytest.approx([1], abs=1e-4)


@pytest.mark.parametrize("kind", ["function", "array", "edited"])
def test_a_descent_keeps_the_winding_of_its_start(kind):
    ring = rs.System(1, box=2 * np.pi)
    start = rs.gpe(ring, 200.0)
    start.psi *= np.exp(2j * start.axes[0])
    starts = {"function": lambda x: (np.exp(2j * x), 0), "array": start.psi, "edited": start}
    assert rs.gpe(ring, 200.0, start=starts[kind]).energy == pytest.approx(4 + 100 / (2 * np.pi))


def test_a_start_that_winds_faster_than_the_usual_grid_is_resolved():
    state = rs.gpe(rs.System(1, box=2 * np.pi), 1e4, start=lambda x: (np.exp(9j * x), 0))
    assert state.energy == pytest.approx(81 + 5e3 / (2 * np.pi))


@pytest.mark.parametrize("winding", [6, 7, 8])
def test_a_uniform_gas_has_room_for_a_winding(winding):
    state, k = rs.gpe(rs.System(1, box=10.0), 10.0, 500), 2 * np.pi * winding / 10
    state.psi *= np.exp(1j * k * state.axes[0])
    assert rs.gpe(state.system, 10.0, 500, start=state).energy == pytest.approx(250 + k**2)
    assert rs.evolve(state, 0.001, 0.0001).final.energy == pytest.approx(250 + k**2)


def test_a_uniform_gas_has_room_for_a_local_imprint():
    state = rs.gpe(rs.System(1, box=100.0), 1.0, 100)
    state.psi *= np.exp(1j * np.exp(-(state.axes[0] ** 2) / 4))
    gain = rs.evolve(state, 0.01, 0.001).final.energy - state.energy
    assert gain == pytest.approx(np.sqrt(np.pi / 8) / 100, rel=1e-3)


def test_the_room_for_edits_costs_an_unedited_state_neither_its_long_step_nor_its_modes():
    system = rs.System(1, rs.raman(1.0, 0.8), box=4 * np.pi)
    state = rs.gpe(system, channels(1.0, 0.5, 1.0), 2000, random_starts=0)
    assert state.density.sum() * 4 * np.pi / len(state.axes[0]) == pytest.approx(2000)
    state.psi *= 1j
    assert rs.spectrum(state, 2).stable
    state.psi *= 1 + 0.1 * (-1) ** np.arange(len(state.axes[0]))
    with pytest.raises(rs.BadInput, match="edited"):
        rs.spectrum(state, 2)
    uniform = rs.gpe(rs.System(1, box=10.0), 10.0, 500)
    assert rs.evolve(uniform, 1.0, 0.002).final.energy == pytest.approx(250)


def _both_warn(message, start, system, g, **grid):
    for solve in (
        lambda: rs.gpe(system, g, start=start, **grid),
        lambda: rs.evolve(start, 1e-4, 1e-4, system=system, g=g, **grid),
    ):
        with pytest.warns(rs.GridWarning) as caught:
            solve()
        assert any(message in str(each.message) for each in caught)


def test_an_edit_that_is_rough_on_its_grid_warns():
    state = rs.gpe(LINE, 50.0)
    x = state.axes[0]
    state.psi *= np.exp(1.05j * np.pi * x / (x[1] - x[0]))
    _both_warn("rough on its grid along x", state, LINE, 50.0)


def test_an_edit_warns_only_along_an_axis_that_misses_the_healing_length():
    state = rs.gpe(rs.System(2, box=10.0), 1e4, points=(64, 8), start="zero-momentum")
    x, y = np.meshgrid(*state.axes, indexing="ij")
    state.psi = (state.psi + 1j * state.psi[::-1]) * np.exp(0.2j * np.pi * x)
    assert rs.evolve(state, 1e-4, 1e-4).warnings == []
    state.psi *= np.exp(1.4j * np.pi * y)
    _both_warn("healing length along y", state, state.system, 1e4)


@pytest.mark.parametrize("kind", ["function", "array"])
def test_given_points_that_miss_a_wave_of_the_start_warn(kind):
    def wave(x):
        return 2 + np.exp(1.6j * np.pi * x), 0 * x

    ring = rs.System(1, box=10.0)
    start = wave
    if kind == "array":
        start = rs.gpe(ring, points=64)
        start.psi = np.array(wave(start.axes[0]))
    _both_warn("too coarse for the start along x", start, ring, 0.0, points=8)
    run = rs.evolve(start, 0.01, 0.001, system=ring, points=32)
    assert run.final.energy == pytest.approx((1.6 * np.pi) ** 2 / 5)


def test_a_descent_from_a_bare_vortex_phase_does_not_warn():
    state = rs.gpe(rs.System(2, rs.raman(0, 20), trap=1.0), 20.0, start="zero-momentum")
    x, y = np.meshgrid(*state.axes, indexing="ij")
    state.psi *= np.exp(1j * np.arctan2(y, x))
    assert rs.gpe(rs.System(2, rs.raman(0, 20), trap=1.0, rotation=1.5), 20.0, start=state).warnings == []


def test_a_steep_rotating_pair_is_not_sent_to_a_method_without_rotation():
    with pytest.raises(rs.BadInput, match="rotate more slowly"):
        rs.ite(rs.System(2, trap=1.0, rotation=1.9), 2, rs.PairPotential(gaussian(5.0), 6.0))


def test_a_lattice_draws_a_coupled_gas_to_the_edge_of_its_zone():
    """One period with a twist of π holds that state, and the starts of a uniform gas end 0.008 above it."""

    def lowest(periods, coupling):
        g = channels(*(0.1 * np.pi * periods * np.array([1, 0.95, 1])))
        return rs.gpe(rs.System(1, coupling, box=np.pi * periods, potential=lambda x: 2 * np.sin(x) ** 2), g)

    raman = rs.raman(1.0, 3.5)
    twisted = rs.Coupling([raman.A[0] + 2 * np.eye(2)], raman.B + raman.A[0] + np.eye(2))
    assert lowest(8, raman).energy == pytest.approx(lowest(1, twisted).energy, abs=2e-6)


@pytest.mark.parametrize(
    "start",
    [
        np.ones(16),
        np.ones((3, 16)),
        np.ones((2, 8, 8)),
        np.zeros((2, 16)),
        np.full((2, 16), np.nan),
        [[1, 2, 3, 4], [1]],
        lambda x: x,
        lambda x: (x[:-1], x[:-1]),
    ],
)
def test_a_bad_start_is_refused_by_name(start):
    ring = rs.System(1, box=3.0)
    with pytest.raises(rs.BadInput, match=r"^start"):
        rs.gpe(ring, 1.0, start=start)
    with pytest.raises(rs.BadInput, match=r"^start"):
        rs.evolve(start, 1.0, 0.1, system=ring, points=16)


def test_a_state_that_was_cut_to_another_shape_is_refused():
    state = rs.gpe(LINE, 1.0)
    state.psi = state.psi[:, ::2]
    with pytest.raises(rs.BadInput, match="start: has the shape"):
        rs.evolve(state, 1.0, 0.1)


@pytest.mark.parametrize("rotation", [1.1, -1.1])
def test_a_vortex_enters_and_turns_with_the_trap(rotation):
    state = rs.gpe(rs.System(2, rs.raman(0, 9.0), trap=1.0, rotation=rotation), 100.0)
    assert state.energy_terms["rotation"] == pytest.approx(-1.1, abs=1e-4)
    assert sum(state.energy_terms.values()) == pytest.approx(state.energy)
    assert moment(state.density, state.positions, 0, 1).sum() == pytest.approx(0, abs=1e-3)


def test_a_steeper_wall_holds_a_faster_rotation():
    system = rs.System(2, trap=1.0, rotation=2.5, potential=lambda x, y: 0.2 * (x**2 + y**2) ** 2)
    winding = -rs.ite(system).energy_terms["rotation"] / 2.5
    assert winding == pytest.approx(round(winding), abs=1e-4)


@pytest.mark.parametrize(
    "call",
    [
        lambda: rs.System(2, trap=[1.0, 3.0], rotation=2.0),
        lambda: rs.System(2, trap=1.0, rotation=-2.5),
        lambda: rs.System(1, trap=1.0, rotation=0.1),
        lambda: rs.System(2, box=3.0, rotation=0.1),
        lambda: rs.evolve(rs.ite(rs.System(2, trap=1.0, rotation=0.1)), 1.0, 0.1),
        lambda: rs.ite(
            rs.System(2, trap=1.0, rotation=0.1),
            hamiltonian="fixed-phase",
            trial=plane_wave([0, 0], (1, 1), 1.0),
        ),
    ],
)
def test_a_rotation_that_cannot_be_solved_is_refused_by_name(call):
    with pytest.raises(rs.BadInput, match=r"^rotation"):
        call()
