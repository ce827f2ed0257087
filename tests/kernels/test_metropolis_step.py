"""The step with rejection, under guides with splines, waves and walls, against its NumPy statement."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import socqmc
from socqmc.kernels.noise import JUMPS, METROPOLIS
from socqmc.walkers.population import Choices
from socqmc.walkers.ranks import Ranks
from socqmc.walkers.workers import Workers
from tests.kernels.harness import (
    SEED,
    WALKERS,
    Compiled,
    problems,
    propagator_for,
    quick,
    random_shape,
    scatter,
)
from tests.kernels.plain import Plain
from tests.kernels.plain_noise import normals, uniforms

CLOSE = {"rtol": 1e-4, "atol": 5e-5}
CLOCK = 2**32 + 7


def with_pairs(method, **options):
    pairs = ("averaged", "per-channel")
    return problems(method, pairs=pairs, **options).filter(lambda each: each.system.particles > 1)


def assert_same_dtdmc_step(problem, positions, spins, shape, epsilon, step):
    plain = Plain(problem, "spins", shape)
    compiled = Compiled(problem, positions, spins, step, epsilon, shape=shape, rejects=True)
    assert_allclose(compiled.energy, plain.discrete_energy(positions, spins, epsilon), **CLOSE)
    compiled["pace"][:] = 0.8
    positions, spins, weights, _ = plain.dtdmc_step(
        positions,
        spins,
        np.sqrt(2 * step) * normals(SEED, positions.shape, CLOCK),
        lambda draw: uniforms(SEED, WALKERS, CLOCK, JUMPS, draw),
        step,
        epsilon,
        uniforms(SEED, WALKERS, CLOCK, METROPOLIS, 0)[0],
        pace=0.8,
    )
    assert_allclose(compiled.advance(CLOCK, 1), weights, **CLOSE)
    assert_allclose(plain.nearest_image(compiled.positions - positions), 0, atol=1e-5)
    assert_array_equal(compiled.spins, spins)
    return weights


@quick(25)
@given(with_pairs("dtdmc"), st.sampled_from([0.3, 0.0]))
def test_dtdmc_step_under_a_fitted_trial(problem, epsilon):
    epsilon = epsilon if problem.coupling.kind == "raman" else 0.2
    positions, spins, _ = scatter(problem, 2)
    assert_same_dtdmc_step(problem, positions, spins, random_shape(problem, 3, False, epsilon), epsilon, 0.15)


@quick(15)
@given(with_pairs("dtdmc", kinds=("stripe",)))
def test_elements_of_the_wrong_sign_do_not_see_a_fitted_guide(problem):
    positions, spins, _ = scatter(problem, 2)
    assert_same_dtdmc_step(problem, positions, spins, random_shape(problem, 3, guide_only=True), 0.0, 0.15)


@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize("fitted", [False, True])
def test_dtdmc_step_among_walls_of_different_sizes(dimensions, fitted):
    problem = socqmc.Problem(
        system={"particles": 3, "dimensions": dimensions, "box": 6.0},
        coupling={"kind": "raman", "strength": 1.0, "rabi": 3.0},
        interaction={"kind": "hard-sphere", "radius": {"up_up": 0.9, "up_down": 1.3, "down_down": 1.1}},
        trial={"magnitudes": [0.6, 0.8]},
    )
    positions, spins, _ = scatter(problem, 4)
    positions = 0.05 * positions + 1.65 * np.arange(3)[:, None] * np.eye(dimensions)[0]
    shape = random_shape(problem, 5) if fitted else None
    weights = assert_same_dtdmc_step(problem, positions, spins, shape, 0.0, 0.3)
    assert fitted or (weights == 1).any(), "no move was rejected"


@quick(25)
@given(with_pairs("sidmc"))
def test_sidmc_steps_leave_a_rejected_spinor_as_it_was(problem):
    step, softness, shape = 0.1, 0.3, random_shape(problem, 6, guide_only=True)
    plain = Plain(problem, problem.method.guide, shape)
    positions, _, random = scatter(problem, 1)
    parts = np.stack([np.ones(positions.shape[:2]), random.uniform(-1, 1, positions.shape[:2])], axis=-1)
    parts /= np.hypot(parts[..., :1], softness * parts[..., 1:])
    compiled = Compiled(problem, positions, parts, step, softness=softness, shape=shape, rejects=True)

    spinors, here, weights = plain.in_spin_basis(parts, positions), plain.gradient_and_energy(positions), 1.0
    for clock in range(CLOCK, CLOCK + 3):
        kicks = np.sqrt(2 * step) * normals(SEED, positions.shape, clock)
        uniform = uniforms(SEED, WALKERS, clock, METROPOLIS, 0)[0]
        positions, spinors, here, weight = plain.sidmc_step(
            positions, spinors, here, kicks, step, softness, uniform
        )
        weights *= weight
    assert_allclose(compiled.advance(CLOCK, 3), weights, **CLOSE)
    assert_allclose(plain.nearest_image(compiled.positions - positions), 0, atol=1e-4)
    assert_allclose(plain.in_spin_basis(compiled.spinors, positions), spinors, rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("sweeping", [False, True])
def test_detailed_balance_at_a_long_step(sweeping):
    """Two rods with spins on a ring. Between any two cells, as many walkers go one way as the other."""
    problem = socqmc.Problem(
        system={"particles": 2, "dimensions": 1, "box": 2 * np.pi},
        coupling={"kind": "raman", "strength": 1.0, "rabi": 1.0},
        interaction={"kind": "hard-sphere", "radius": {"up_up": 0.8, "up_down": 1.2, "down_down": 1.0}},
        trial={"kind": "stripe", "winding": 1, "amplitudes": [0.6, 0.8]},
    )
    shape, count, workers = random_shape(problem, 7), 2**16, Workers(Ranks(), 1)
    propagator, plain = propagator_for(problem, shape=shape, rejects=True), Plain(problem, "spins", shape)
    choices = Choices(time_step=0.4, epsilon=0.0, walkers=count, own={})
    kernel = propagator.sweeping_kernel(choices) if sweeping else propagator.kernel(choices)

    # Draw ρ² exactly, by rejection.
    random = np.random.default_rng(8)
    positions, spins = (
        random.uniform(-np.pi, np.pi, (12 * count, 2, 1)),
        random.integers(2, size=(12 * count, 2)),
    )
    density = np.exp(2 * plain.log_guide(positions, spins))
    drawn = np.flatnonzero(random.uniform(0, density.max(), len(density)) < density)[:count]
    walkers = propagator.new_walkers(workers, count, kernel.rows)
    walkers.positions[0] = positions[drawn, :, 0].reshape(-1, WALKERS, 2).transpose(0, 2, 1)
    walkers["spin"][:] = spins[drawn].reshape(-1, WALKERS, 2).transpose(0, 2, 1)
    walkers["pace"][:] = 0.0  # no jumps: each of the two parts is in balance, but not the one after the other

    def cells():
        first, second = workers.gather(walkers.positions[0], count)
        distance = np.abs(plain.nearest_image((first - second)[:, None]))[:, 0]
        assert (
            distance
            > np.choose(workers.gather(walkers["spin"], count).sum(axis=0).astype(int), [0.8, 1.2, 1.0])
        ).all()
        return np.digitize(distance, [1.4, 1.8, 2.4]) + 4 * (np.cos(2 * first) > 0)

    before = cells()
    workers.advance(kernel, walkers, 0, 0)
    workers.advance(kernel, walkers, 0, 1)
    flows = np.bincount(8 * before + cells(), minlength=64).reshape(8, 8)
    assert np.median(flows) > 50
    # A sweep moves the particles in turn, so only the net flow into each cell vanishes.
    net, total = (flows - flows.T, flows + flows.T)
    net, total = (net.sum(axis=0), total.sum(axis=0) - total.diagonal()) if sweeping else (net, total)
    assert np.abs(net / np.sqrt(total)).max() < 4.5
