import numpy as np
import pytest

import reference_solvers as rs
from tests.reference_solvers.helpers import channels, gaussian, integral, plane_wave

pytestmark = pytest.mark.filterwarnings("error::reference_solvers.GridWarning")
# A strong Rabi term without a coupling leaves one spinor, and so a spinless gas.
SPINLESS = rs.raman(0.0, 40.0)


def phonon(q, mean_field):
    return np.sqrt(q**4 + 2 * mean_field * q**2)


def test_one_particle_has_the_levels_of_its_trap_with_their_multiplicity():
    found = rs.spectrum(rs.ite(rs.System(2, trap=[1.0, 1.5])), 7)
    assert found.frequencies == pytest.approx([2, 2, 3, 3, 4, 4, 5], abs=1e-4)
    assert (found.zero_modes, found.stable, found.converged) == (1, True, True)
    assert np.abs(found.v).max() < 1e-6


def test_no_wave_of_a_long_box_hides_beyond_the_ground_states_grid():
    found = rs.spectrum(rs.gpe(rs.System(2, SPINLESS, box=[300.0, 3.0]), 900.0), 12)
    q = 2 * np.pi / 300 * np.repeat(np.arange(1, 7), 2)
    assert np.all(np.abs(found.frequencies - phonon(q, 1.0)) <= found.errors)
    assert found.density_weights == pytest.approx(q**2 / phonon(q, 1.0), rel=1e-2)


@pytest.mark.parametrize("seed", range(4))
def test_the_errors_hold_for_any_gas_in_any_units(seed):
    random = np.random.default_rng(seed)
    unit = 10.0 ** random.uniform(-3, 3)
    coupling = rs.raman(unit, unit**2 * random.uniform(0.5, 6), unit**2 * random.uniform(0, 0.5))
    g = channels(*unit * random.uniform(5, 15, 3))
    state = rs.gpe(rs.System(1, coupling, trap=0.3 * unit**2), g, tolerance=1e-5 * unit**2)
    usual, sharp = rs.spectrum(state, 6), rs.spectrum(state, 6, tolerance=1e-9 * unit**2)
    assert np.all(np.abs(usual.frequencies - sharp.frequencies) <= usual.errors + sharp.errors)
    assert usual.errors.max() < 1e-4 * usual.frequencies[-1] and sharp.errors.max() < 1e-8 * unit**2


def test_the_modes_are_orthonormal_and_the_dipole_exhausts_the_sum_rule():
    found = rs.spectrum(rs.gpe(rs.System(2, SPINLESS, trap=1.0), 50.0), 4)
    cell = np.prod([x[1] - x[0] for x in found.axes])
    u, v = found.u.reshape(4, -1), found.v.reshape(4, -1)
    assert (u.conj() @ u.T - v.conj() @ v.T) * cell == pytest.approx(np.eye(4), abs=1e-9)
    density, spin = found.structure_factors([0.01, 0.0])
    assert density @ found.frequencies == pytest.approx(0.01**2, rel=1e-3) and spin.max() < 1e-9
    assert integral(np.abs(found.psi) ** 2, found.axes).sum() == pytest.approx(1)


@pytest.mark.parametrize("hamiltonian", ["fixed-phase", "effective"])
def test_a_restricted_hamiltonian_keeps_the_dipole_mode(hamiltonian):
    trial = plane_wave([0.7], (0.4, 0.9), 0.4)
    state = rs.gpe(rs.System(1, rs.raman(1.0, 0.5), trap=0.4), 5.0, hamiltonian=hamiltonian, trial=trial)
    assert rs.spectrum(state, 1).frequencies == pytest.approx([0.8], abs=1e-5)


def test_a_frozen_spinor_has_the_one_band_of_its_mean_force():
    system, trial = rs.System(2, rs.rashba(2.0), box=2 * np.pi), plane_wave([1, 0], (1, 1j))
    state = rs.gpe(system, channels(30, 20, 30), hamiltonian="effective", trial=trial)
    bands = rs.spectrum(state, 2, "y", momenta=[-0.3, 0.0, 1.0]).bands
    assert bands.frequencies.ravel() == pytest.approx(phonon(bands.momenta, 25 / (2 * np.pi) ** 2))


def test_a_vortex_in_a_trap_at_rest_has_a_negative_mode_that_rotation_lifts():
    def vortex(rotation):
        def start(x, y):
            return [(x + 1j * y) * np.exp(-(x**2 + y**2) / 4)] * 2

        return rs.spectrum(rs.gpe(rs.System(2, SPINLESS, trap=1.0, rotation=rotation), 100.0, start=start), 1)

    resting, turning = vortex(0.0), vortex(0.9)
    assert (resting.stable, resting.growth_rate, turning.stable) == (False, 0, True)
    assert turning.frequencies[0] - resting.frequencies[0] == pytest.approx(0.9, abs=1e-4)


def test_a_slow_mode_that_counts_as_zero_lies_within_the_stated_error():
    """The Josephson mode of two wells. A dense matrix of the odd states gives 0.001871."""
    state = rs.gpe(rs.System(1, SPINLESS, potential=lambda x: (x**2 - 6) ** 2), 5.0)
    rough, sharp = rs.spectrum(state), rs.spectrum(state, tolerance=1e-7)
    assert sharp.frequencies[0] == pytest.approx(0.001871, abs=2e-6)
    assert (rough.zero_modes, sharp.zero_modes, sharp.zero_mode_error) == (1, 0, 0)
    assert sharp.frequencies[0] < rough.zero_mode_error < 0.01


def test_the_flat_foot_of_a_narrow_band_is_no_roton():
    deep = rs.System(1, rs.raman(0.0, 400.0), box=4.0, potential=lambda x: 400 * np.sin(np.pi * x) ** 2)
    assert rs.spectrum(rs.ite(deep), 4, "x").bands.roton is None


def test_a_roton_is_found_at_the_edge_of_the_zone():
    """A faint lattice only folds the band of the uniform gas. A twist takes up the condensate's momentum."""
    raman, k, period = rs.raman(1.0, 2.6), np.sqrt(5) / 3, np.pi / 1.569
    twisted = rs.Coupling([raman.A[0] + 2 * k * np.eye(2)], raman.B + k * raman.A[0] + k**2 * np.eye(2))
    system = rs.System(1, twisted, box=period, potential=lambda x: 0.01 * np.sin(np.pi * x / period) ** 2)
    roton = rs.spectrum(rs.gpe(system, channels(*period * np.array([0.5, 0.4, 0.5]))), 1, "x").bands.roton
    assert roton["frequency"] == pytest.approx(0.090815, abs=2e-6)
    assert abs(roton["momentum"]) == pytest.approx(1.569, abs=5e-4)


def test_a_mixture_that_would_separate_reports_its_growth_rate():
    state = rs.gpe(rs.System(1, box=20.0), channels(20, 40, 20), start=lambda x: (1 + 0 * x, 1 + 0 * x))
    found = rs.spectrum(state, 2, "x")
    q = 2 * np.pi / 20 * np.arange(1, 4)
    assert not found.stable and found.growth_rate == pytest.approx(np.sqrt(q**2 - q**4).max())
    assert found.bands.growth_rates.max() == pytest.approx(0.5, abs=1e-3)
    assert np.isnan(found.bands.sound_speeds[0]).all()
    assert found.bands.sound_speeds[1] == pytest.approx(np.sqrt(3), abs=1e-4)


def test_a_gas_that_only_its_short_box_holds_warns():
    state = rs.gpe(rs.System(1, SPINLESS, box=2.0), -1.0)
    with pytest.warns(rs.GridWarning, match="box is short"):
        assert rs.spectrum(state, 1, "x").stable


def test_a_stripe_past_the_crossing_is_called_a_saddle():
    system = rs.System(1, rs.raman(1.0, 2.0), box=2 * np.pi / 0.866)
    state = rs.gpe(system, channels(0.5, 0.45, 0.5), start="stripe")
    with pytest.warns(rs.GridWarning, match="saddle"):
        assert rs.spectrum(state, 2).zero_modes == 1 and state.phase == "stripe"


@pytest.mark.parametrize(
    "system",
    [
        rs.System(1, rs.raman(1.0, 1.0), box=6 * np.pi / 0.97),
        rs.System(1, rs.raman(1.0, 3.0, 0.3), box=7.0, potential=lambda x: 4 * np.sin(np.pi * x) ** 2),
        rs.System(2, rs.raman(1.0, 2.6), box=[8.43, np.inf], trap=[0, 0.5]),
    ],
    ids=["stripe", "lattice", "tube"],
)
def test_the_bands_at_the_momenta_of_the_box_are_its_modes(system):
    state = rs.gpe(system, channels(10, 8, 10))
    unit = 2 * np.pi / system.box[0]
    windings = {3: [-1, 0, 1], 1: range(-3, 4)}[round(system.box[0] / 7)]
    found = rs.spectrum(state, 4, "x", momenta=[unit * each for each in windings])
    listed = np.sort(found.bands.frequencies.ravel())
    assert listed[listed > 0][:4] == pytest.approx(found.frequencies, abs=1e-4)


def test_the_bands_of_a_stripe_obey_the_sum_rule_beyond_their_zone():
    state = rs.gpe(rs.System(1, rs.raman(1.0, 1.0), box=2 * np.pi / 0.97), channels(3, 2, 3))
    bands = rs.spectrum(state, 12, "x", momenta=[0.4, 1.5]).bands
    assert (bands.density_weights * bands.frequencies).sum(axis=1) == pytest.approx(
        bands.momenta**2, rel=1e-4
    )


def test_a_given_grid_is_kept_and_its_error_reported():
    state = rs.gpe(rs.System(1, SPINLESS, trap=1.0), 0.0, points=20, extent=9.0)
    with pytest.warns(rs.GridWarning, match="Leave out points"):
        found = rs.spectrum(state, 7)
    assert found.psi.shape == (2, 20) and 1e-3 < abs(found.frequencies[-1] - 14) < found.errors[-1]


def test_a_spectrum_that_runs_out_of_time_says_so():
    with pytest.warns(rs.GridWarning, match="time ran out"):
        found = rs.spectrum(rs.gpe(rs.System(2, trap=1.0), 50.0), max_seconds=1e-9)
    assert (found.converged, found.stable) == (False, None)


def test_a_state_that_is_not_converged_or_was_edited_is_refused():
    system = rs.System(1, trap=1.0)
    with pytest.raises(rs.NotConverged) as failure:
        rs.gpe(system, 20.0, max_iterations=2)
    with pytest.raises(rs.BadInput, match="state: is not converged"):
        rs.spectrum(failure.value.partial)
    state = rs.gpe(system, 20.0)
    state.psi *= 1j
    assert rs.spectrum(state, 3).frequencies[2] == pytest.approx(2, abs=1e-4)
    state.psi *= np.exp(1j * state.axes[0])
    with pytest.raises(rs.BadInput, match="state: has been edited"):
        rs.spectrum(state)


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ({"modes": 0}, "modes"),
        ({"modes": 2.5}, "modes"),
        ({"modes": 10**8}, "modes"),
        ({"band": "y"}, "band"),
        ({"band": "z"}, "band"),
        ({"band": 0}, "band"),
        ({"momenta": [1.0]}, "momenta"),
        ({"band": "x", "momenta": [np.nan]}, "momenta"),
        ({"tolerance": 0}, "tolerance"),
    ],
)
def test_a_bad_request_is_refused_by_name(arguments, name):
    state = rs.gpe(rs.System(2, box=[3.0, np.inf], trap=[0, 1.0]), 1.0, start="zero-momentum")
    with pytest.raises(rs.BadInput) as refusal:
        rs.spectrum(state, **arguments)
    assert refusal.value.argument == name


def test_a_pair_has_no_spectrum():
    with pytest.raises(rs.BadInput, match="not a pair"):
        rs.spectrum(rs.ite(rs.System(1, trap=1.0), 2, rs.PairPotential(gaussian(1.0), 6.0)))
