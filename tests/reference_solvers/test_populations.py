"""A fixed number of particles in each spin."""

import numpy as np
import pytest

import reference_solvers as rs
from tests.reference_solvers.helpers import channels, gaussian, integral

pytestmark = pytest.mark.filterwarnings("error::reference_solvers.GridWarning")
LINE, RING = rs.System(1, trap=1.0), rs.System(1, box=10.0)


@pytest.mark.parametrize("hamiltonian", ["full", "fixed-phase", "effective", "variational"])
def test_a_pair_feels_the_channel_of_its_sector(hamiltonian):
    """V = c r² stiffens the relative motion. The trial has no spin down."""
    stiffness = (1.5, 4.0, 7.5)
    force = rs.PairPotential(channels(*(lambda r, c=c: c * r**2 for c in stiffness)), 8.0)
    trial = rs.Trial(lambda x: (np.exp(-(x**2) / 2), 0 * x), phases=lambda x: (0 * x, 0 * x))
    for down, c in enumerate(stiffness):
        state = rs.ite(
            LINE, 2, force, hamiltonian=hamiltonian, trial=trial, populations=(2 - down, down), tolerance=1e-6
        )
        exact = 1 + c / 2 if hamiltonian == "variational" else (1 + np.sqrt(1 + 2 * c)) / 2
        assert (state.energy, state.polarisation) == pytest.approx((exact, 1 - down), abs=1e-6)


@pytest.mark.parametrize(
    ("populations", "exact"), [((1, 0), 0.25), ((0, 1), -0.25), ((1, 1), 0), ((2, 0), 0.25)]
)
def test_each_spin_takes_its_own_momentum(populations, exact):
    system = rs.System(1, rs.raman(1.0, detuning=0.5), box=2 * np.pi)
    for solver in (rs.ite, rs.gpe):
        state = solver(system, particles=sum(populations), populations=populations)
        assert state.energy == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize(("up", "down"), [(3, 7), (1, 9), (10, 0)])
def test_a_force_with_a_range_counts_the_pairs(up, down):
    force = rs.PairPotential(channels(gaussian(0.03), gaussian(0.01), gaussian(0.02)), 5.0)
    state = rs.gpe(RING, particles=10, interaction=force, populations=(up, down), random_starts=0)
    pairs = 0.03 * up * (up - 1) / 2 + 0.01 * up * down + 0.02 * down * (down - 1) / 2
    assert state.energy == pytest.approx(pairs * np.sqrt(np.pi) / 10 / 10)


def test_a_mixture_is_the_free_minimum_under_the_detuning_that_holds_it():
    g = channels(1.0, 0.6, 1.3)
    free = rs.gpe(rs.System(1, rs.raman(0, detuning=0.8), trap=1.0), g, 20)
    populations = integral(free.density, free.positions)
    for options in ({}, {"solver": "imaginary-time", "start": "zero-momentum"}):
        fixed = rs.gpe(LINE, g, 20, populations=populations, **options)
        assert fixed.polarisation == pytest.approx(free.polarisation, abs=1e-12)
        assert fixed.energy == pytest.approx(free.energy - 0.4 * free.polarisation, abs=2e-6)


def test_an_immiscible_mixture_separates():
    state = rs.gpe(RING, channels(1, 3, 1), 20, populations=(8, 12), tolerance=1e-4)
    up, down = state.density
    assert state.polarisation == pytest.approx(-0.2) and (up * down).mean() < 0.5 * up.mean() * down.mean()


def test_an_attraction_in_an_empty_spin_is_not_felt():
    state = rs.gpe(rs.System(3, box=2.0), channels(1, 0, -50), 8, populations=(8, 0))
    assert state.energy == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("call", "argument"),
    [
        (lambda: rs.gpe(RING, 1.0, 10, populations=(3, 6)), "populations: add up to 9"),
        (lambda: rs.gpe(RING, 1.0, 10, populations=10), "populations"),
        (lambda: rs.gpe(RING, 1.0, 10, populations=(-1, 11)), "populations"),
        (lambda: rs.ite(RING, populations=(0.5, 0.5)), "populations"),
        (lambda: rs.ite(rs.System(1, rs.raman(1, 1), trap=1), populations=(1, 0)), "populations: are not"),
        (lambda: rs.bogoliubov(RING, 1.0, 10, populations=(5, 5)), "populations"),
        (lambda: rs.spectrum(rs.gpe(RING, 1.0, 10, populations=(5, 5))), "populations"),
        (lambda: rs.gpe(RING, 1.0, 2, populations=(1, 1), start=lambda x: (1 + 0 * x, 0 * x)), "start"),
        (lambda: rs.gpe(RING, 1.0, random_starts=-1), "random_starts"),
        (lambda: rs.ite(RING, random_starts=3), "random_starts"),
    ],
)
def test_what_cannot_be_honoured_is_refused(call, argument):
    with pytest.raises(rs.BadInput, match=f"^{argument}"):
        call()
