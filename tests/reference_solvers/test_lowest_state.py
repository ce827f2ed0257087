"""The search for the lowest minimum, and the direction of a spin that nothing holds."""

import numpy as np
import pytest

import reference_solvers as rs
from tests.reference_solvers.helpers import channels, gaussian, plane_wave

pytestmark = pytest.mark.filterwarnings("error::reference_solvers.GridWarning")
PINNED = rs.System(1, rs.raman(0.25, 0.063, 0.17), trap=0.27), channels(140, 86.8, 168)


def starts(state):
    return {row["start"] for row in state.branches}


def test_without_random_starts_or_with_a_start_the_false_minimum_stays():
    for options in ({"random_starts": 0}, {"start": "stripe", "random_starts": 5}):
        assert rs.gpe(*PINNED, tolerance=1e-5, **options).energy == pytest.approx(5.037901, abs=1e-5)


def test_a_minimum_that_one_start_reached_is_doubted():
    with pytest.warns(rs.GridWarning, match="only one start"):
        state = rs.gpe(*PINNED, tolerance=1e-5, random_starts=1)
    assert state.energy == pytest.approx(5.034747, abs=1e-5)


@pytest.mark.parametrize("coupling", [rs.raman(0, 1.0), rs.raman(1.0, 6.0)])
def test_a_provably_lowest_state_needs_no_search(coupling):
    system, g = rs.System(1, coupling, trap=1.0), channels(10, 8, 9)
    state, plain = rs.gpe(system, g), rs.gpe(system, g, random_starts=0)
    assert "random" not in starts(state) and state.transforms < 1.3 * plain.transforms


def test_a_droplet_is_found_below_a_stable_uniform_gas():
    force = rs.PairPotential(gaussian(-1.5), 6.0)
    state = rs.gpe(rs.System(3, box=14.0), particles=12, interaction=force, tolerance=1e-2, random_starts=0)
    widths = np.linspace(0.5, 3, 100)
    assert state.energy < (1.5 / widths**2 - 11 * 0.75 / (1 + 2 * widths**2) ** 1.5).min() < -0.05


@pytest.mark.parametrize("hamiltonian", ["full", "fixed-phase", "effective"])
def test_a_spin_that_nothing_holds_is_up(hamiltonian):
    system = rs.System(1, trap=1.0)
    options = {"hamiltonian": hamiltonian, "trial": plane_wave([0], (0.6, 0.8j), 1.0), "tolerance": 1e-4}
    pair = rs.ite(system, 2, rs.PairPotential(gaussian(2.0), 6.0), **options)
    ranged = rs.gpe(system, particles=10, interaction=rs.PairPotential(gaussian(2.0), 6.0), **options)
    for state in (rs.gpe(system, 7.3, **options), rs.ite(system, **options), pair, ranged):
        assert state.polarisation == pytest.approx(1, abs=1e-6)


def test_a_pair_is_found_inside_a_barrier_where_its_trial_vanishes():
    force = rs.PairPotential(lambda r: 100 * np.exp(-(((r - 1.75) / 0.4) ** 2)), 5.0)
    trial = plane_wave([0], (1, 1), 1.0, lambda r: np.exp(-40 / (1 + (r / 1.75) ** 8)))
    system, options = rs.System(1, trap=1.0), {"tolerance": 1e-4}
    effective = rs.ite(system, 2, force, hamiltonian="effective", trial=trial, **options)
    assert effective.energy == pytest.approx(rs.ite(system, 2, force, **options).energy, abs=2e-4)


def test_the_unit_of_length_changes_no_digit():
    def energies(length):
        energy = length**-2
        well = rs.System(1, potential=lambda x: energy * (x / length - 3) ** 4)
        trap = rs.System(1, rs.raman(1 / length, 6 * energy), trap=energy)
        step = rs.PairPotential(lambda r: 3 * energy + 0 * r, 0.7 * length)
        states = rs.ite(well), rs.gpe(trap, 20 / length), rs.ite(rs.System(1, box=9 * length), 2, step)
        return [state.energy / energy for state in states]

    assert energies(1e-6) == pytest.approx(energies(1e6), rel=1e-8)
