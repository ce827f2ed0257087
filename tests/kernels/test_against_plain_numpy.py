"""Given the same random numbers, a compiled step and its NumPy statement end in the same place."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import socqmc
from socqmc.kernels.noise import JUMPS
from tests.kernels.harness import SEED, WALKERS, Compiled, problems, quick, scatter
from tests.kernels.plain import Plain
from tests.kernels.plain_noise import normals, uniforms

# Pair functions are rounded to single precision.
CLOSE = {"rtol": 2e-5, "atol": 2e-5}
CLOCK = 2**32 + 7


@quick(40)
@given(problems("sidmc"), st.sampled_from([0.0, 0.3]))
def test_sidmc_steps(problem, softness):
    step, plain = 0.02, Plain(problem, problem.method.guide)
    positions, _, random = scatter(problem, 1)
    parts = np.stack([np.ones(positions.shape[:2]), random.uniform(-1, 1, positions.shape[:2])], axis=-1)
    parts /= np.hypot(parts[..., :1], softness * parts[..., 1:])
    compiled = Compiled(problem, positions, parts, step, softness=softness)

    spinors, here, weights = plain.in_spin_basis(parts, positions), plain.gradient_and_energy(positions), 1.0
    for clock in range(CLOCK, CLOCK + 3):
        kicks = np.sqrt(2 * step) * normals(SEED, positions.shape, clock)
        positions, spinors, here, weight = plain.sidmc_step(positions, spinors, here, kicks, step, softness)
        weights *= weight
    assert_allclose(compiled.advance(CLOCK, 3), weights, **CLOSE)
    assert_allclose(compiled.positions, positions, **CLOSE)
    assert_allclose(plain.in_spin_basis(compiled.spinors, positions), spinors, rtol=1e-3, atol=1e-5)
    assert_allclose(compiled["signal"][0], compiled.spinors[..., 0].prod(axis=1))


@quick(40)
@given(problems("dtdmc"), st.sampled_from([0.3, 0.1, 0.0]))
def test_dtdmc_step_with_its_jumps(problem, epsilon):
    step, plain = 0.1, Plain(problem, "spins")
    epsilon = epsilon if problem.coupling.kind == "raman" else epsilon or 0.2
    positions, spins, _ = scatter(problem, 2)
    compiled = Compiled(problem, positions, spins, step, epsilon)
    kicks = np.sqrt(2 * step) * normals(SEED, positions.shape, CLOCK)
    positions, spins, weights, jumps = plain.dtdmc_step(
        positions, spins, kicks, lambda draw: uniforms(SEED, WALKERS, CLOCK, JUMPS, draw), step, epsilon
    )
    assert_allclose(compiled.advance(CLOCK, 1), weights, **CLOSE)
    assert_allclose(plain.nearest_image(compiled.positions - positions), 0, atol=1e-5)
    assert_array_equal(compiled.spins, spins)
    assert jumps or problem.coupling.kind == "raman"


def test_rounding_of_the_pair_sums_leaves_no_bias():
    problem = socqmc.load("dense-weyl").with_settings({"method.name": "dtdmc"})
    plain, errors = Plain(problem, "matched"), []
    for seed in range(40):
        positions = scatter(problem, seed)[0]
        compiled = Compiled(problem, positions)
        constant = problem.system.particles * compiled.kernel.inputs.orbital.constant[0]
        errors.append((compiled.energy - constant) / plain.gradient_and_energy(positions)[1] - 1)
    assert abs(np.mean(errors)) < 3e-8
    assert np.std(errors) < 2e-7


def test_age_starts_at_a_change_of_sign_and_ends_the_walker():
    problem = socqmc.load("trap-weyl")
    parts = np.zeros((WALKERS, 1, 2))
    parts[:, 0, 0] = [1, 1, 1, 1, -1, -1, -1, -1]
    compiled = Compiled(problem, np.zeros((WALKERS, 1, 3)), parts, step=0.001, softness=0.3, release=0.0035)
    assert compiled.advance(0, 3).all()
    assert_allclose(compiled["age"][0], [0] * 4 + [0.003] * 4)
    assert_array_equal(compiled.advance(3, 1) > 0, parts[:, 0, 0] > 0)
