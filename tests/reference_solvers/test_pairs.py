"""Two particles, against a matrix written out element by element, and against exact limits."""

import itertools

import numpy as np
import pytest
from scipy import optimize, sparse, special
from scipy.linalg import dft
from scipy.sparse.linalg import eigsh

import reference_solvers as rs
from tests.reference_solvers.helpers import channels, gaussian, integral, matrix, moment, plane_wave, stripe

SIDE, POINTS = 2 * np.pi, 24
HOP = SIDE / POINTS
FORCES = [lambda r, h=h: h * np.cos(r / 2) ** 8 for h in (3.0, 1.0, 5.0)]
FACTORS = [lambda r, c=c: np.exp(-c * np.cos(r)) for c in (0.3, 0.1, 0.5)]


def by_elements(coupling, trial, name):
    """The ground state on a ring, in the coordinates of both particles, where a hop moves by one point."""
    x = HOP * np.arange(POINTS)
    k = np.fft.fftfreq(POINTS, 1 / POINTS)
    laplacian = (dft(POINTS).conj() @ np.diag(k**2) @ dft(POINTS)).real / POINTS
    forward = np.roll(np.eye(POINTS), 1, axis=1)
    kinetic = np.kron(np.eye(2), laplacian)
    hops = np.kron(coupling.A[0], -0.5j / HOP * (forward - forward.T)) + np.kron(coupling.B, np.eye(POINTS))
    chi = np.concatenate(trial.spinor(x))
    if name != "full":
        u = np.exp(1j * np.angle(chi))
        kinetic, hops = ((u.conj()[:, None] * m * u).real for m in (kinetic, hops))
    one = sparse.identity(2 * POINTS)
    kinetic, hops = (sparse.kron(m, one, "csr") + sparse.kron(one, m, "csr") for m in (kinetic, hops))
    spins, places = np.repeat([0, 1], POINTS), np.tile(x, 2)
    channel, r = spins[:, None] + spins, places[:, None] - places
    potential = np.choose(channel, [force(r) for force in FORCES]).ravel()
    if name == "effective":
        rho = (np.outer(abs(chi), abs(chi)) * np.choose(channel, [f(r) for f in FACTORS])).ravel()
        violating = (hops - sparse.diags(hops.diagonal())).maximum(0)
        hops = hops - violating + sparse.diags(violating @ rho / rho)
    exchange = sparse.identity(r.size, format="csr")[np.arange(r.size).reshape(r.shape).T.ravel()]
    hamiltonian = kinetic + hops + sparse.diags(potential + 10) - 10 * exchange
    energies, states = eigsh(hamiltonian, 1, which="SA", v0=np.random.default_rng(0).random(r.size), tol=1e-9)
    return energies[0] / 2, abs(states[:, 0].reshape(2, POINTS, 2, POINTS)) ** 2


@pytest.mark.parametrize("name", ["full", "fixed-phase", "effective"])
@pytest.mark.parametrize("winding", [0, 1])
def test_any_coupling_with_forces_and_factors_by_channel(name, winding):
    coupling = rs.Coupling([matrix([0, 0.3, 1.9, 0.8])], matrix([0.2, -0.4, 0.1, 0.3]))
    trial = plane_wave([winding], (0.6, 0.8 * np.exp(0.4j)), pair_factor=channels(*FACTORS))
    force = rs.PairPotential(channels(*FORCES), SIDE / 2)
    state = rs.ite(rs.System(1, coupling, box=SIDE), 2, force, hamiltonian=name, trial=trial, epsilon=HOP)
    energy, weights = by_elements(coupling, trial, name)
    assert state.energy == pytest.approx(energy, abs=1e-6)
    assert sum(state.energy_terms.values()) == pytest.approx(state.energy, abs=1e-10)
    by_spin = weights.sum(axis=(1, 3))
    np.testing.assert_allclose(integral(state.density, state.positions), 2 * by_spin.sum(axis=1), atol=1e-4)
    found = state.pair_distribution(np.linspace(0, SIDE / 2, 401))
    middles = (np.arange(400) + 0.5) * SIDE / 800
    cosines = np.cos(HOP * (np.arange(POINTS)[:, None] - np.arange(POINTS)))
    expected = np.einsum("sitj,ij->st", weights, cosines)
    for key, value in channels(expected[0, 0], 2 * expected[0, 1], expected[1, 1]).items():
        assert found[key] @ np.cos(middles) == pytest.approx(value, abs=1e-4)


def test_a_stripe_keeps_the_centre_of_mass_on_the_grid():
    coupling, trial = rs.raman(1.1, 0.9, 0.2), stripe(1, (0.3, 1), 0.75, pair_factor=channels(*FACTORS))
    force = rs.PairPotential(channels(*FORCES), SIDE / 2)
    state = rs.ite(
        rs.System(1, coupling, box=SIDE), 2, force, hamiltonian="fixed-phase", trial=trial, epsilon=HOP
    )
    energy, weights = by_elements(coupling, trial, "fixed-phase")
    assert state.energy == pytest.approx(energy, abs=2e-6)
    contrast = integral(state.density * np.cos(2 * state.positions[0]), state.positions)
    expected = 2 * weights.sum(axis=(2, 3)) @ np.cos(2 * HOP * np.arange(POINTS))
    np.testing.assert_allclose(contrast, expected, atol=1e-4)
    assert abs(expected).min() > 0.01


@pytest.mark.parametrize(
    "system",
    [
        rs.System(1, rs.raman(1.0, 2.0, 0.3), trap=0.6),
        rs.System(2, rs.raman(0.9, 0.5, 0.3), trap=[0, 0.8], box=[7, np.inf]),
        rs.System(1, rs.raman(0.4, 1.0), potential=lambda x: (x - 1) ** 4),
    ],
)
def test_an_ideal_pair_is_one_particle_twice(system):
    one, two = rs.ite(system), rs.ite(system, 2)
    assert two.energy == pytest.approx(one.energy, abs=2e-6)
    assert two.energy_terms == pytest.approx(one.energy_terms, abs=1e-4)
    for axis, power in itertools.product(range(system.dimensions), (0, 1, 2)):
        single = moment(one.momentum_density, one.momenta, axis, power)
        np.testing.assert_allclose(
            moment(two.momentum_density, two.momenta, axis, power), 2 * single, atol=1e-3
        )
        if np.isinf(system.box[axis]):
            single = moment(one.density, one.positions, axis, power)
            np.testing.assert_allclose(moment(two.density, two.positions, axis, power), 2 * single, atol=1e-3)


def test_a_repulsive_pair_on_a_cylinder_finds_its_total_momentum():
    system = rs.System(2, rs.rashba(2.0), trap=[1, 0], box=[np.inf, 7])
    force = rs.PairPotential(gaussian(2.0), 3.5)
    lowest = rs.ite(system, 2, force, tolerance=1e-3)
    together, opposite = (rs.ite(system, 2, force, tolerance=1e-3, start=s) for s in ("plane-wave", "stripe"))
    assert lowest.energy == pytest.approx(min(together.energy, opposite.energy), abs=1e-3)
    assert abs(together.energy - opposite.energy) > 3e-3


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_distance_of_an_ideal_trapped_pair(dimensions):
    edges = np.array([0, 0.5, 1.5, 3, 12])
    found = rs.ite(rs.System(dimensions, trap=0.8), 2).pair_distribution(edges)
    exact = np.diff(special.gammainc(dimensions / 2, 0.8 * edges**2 / 2))
    np.testing.assert_allclose(sum(found.values()), exact, atol=1e-5)


@pytest.mark.parametrize("height", [400.0, 3.0, -6.0])
def test_a_step_on_a_ring_against_its_exact_solution(height):
    radius, half = 0.7, 2.5

    def mismatch(energy):
        inner, outer = np.sqrt((height - energy) / 2 + 0j), np.sqrt(energy / 2 + 0j)
        return (inner * np.tanh(inner * radius) - outer * np.tan(outer * (half - radius))).real

    bracket = (0, 2 * (np.pi / 2 / (half - radius)) ** 2 - 1e-9) if height > 0 else (height, 0)
    exact = optimize.brentq(mismatch, *bracket) / 2
    state = rs.ite(rs.System(1, box=2 * half), 2, rs.PairPotential(lambda r: np.full_like(r, height), radius))
    assert abs(state.energy - exact) < state.error < 1e-4


def test_the_ladder_holds_and_the_variational_energy_is_that_of_the_trial():
    system, force = rs.System(1, rs.raman(1.0, 0.8), trap=0.5), rs.PairPotential(gaussian(2.0), 6)
    trial = stripe(0.7, (0.5, 1.0), 0.3, 0.6, lambda r: 1 - 0.3 * np.exp(-(r**2)))
    names = ("full", "fixed-phase", "effective", "variational")
    states = [rs.ite(system, 2, force, hamiltonian=name, trial=trial, tolerance=1e-4) for name in names]
    assert (np.diff([state.energy for state in states]) > 3e-4).all()
    assert states[0].variational_energy == pytest.approx(states[-1].energy, abs=2e-4)


def test_variational_energy_of_a_gaussian_of_the_wrong_width():
    width, omega = np.array([0.5, 0.9, 1.4]), np.array([1.0, 0.6, 1.0])
    trial = plane_wave([0.3, 0, 0], (1, -1), width)
    state = rs.ite(rs.System(3, rs.weyl(1.0), trap=omega), 2, hamiltonian="variational", trial=trial)
    assert state.energy == pytest.approx((width + omega**2 / width).sum() / 2 + 0.3**2 - 0.3 + 0.25, abs=1e-6)
    np.testing.assert_allclose(moment(state.density, state.positions, 2, 2), 1 / (2 * 1.4), atol=1e-4)
