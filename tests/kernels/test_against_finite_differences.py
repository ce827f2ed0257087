"""Drifts and local energies, from nothing but values of the trial function and the definition of H."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.kernels.harness import Compiled, problems, quick, scatter
from tests.kernels.plain import Plain

SPACING = 1e-4
CLOSE = {"rtol": 1e-4, "atol": 1e-4}


def shifted(positions, k, axis, distance):
    moved = positions.copy()
    moved[:, k, axis] += distance
    return moved


def one_body_action(plain, wave, positions, k, epsilon=SPACING):
    """(−∇² + A·p + B) on particle k of a function whose values are [walker, that particle's spin]."""
    total = wave(positions) @ plain.b_matrix.T
    for axis, matrix in enumerate(plain.a_matrices):
        near, far = (
            [wave(shifted(positions, k, axis, sign * each)) for sign in (1, -1)]
            for each in (SPACING, epsilon)
        )
        total -= (near[0] + near[1] - 2 * wave(positions)) / SPACING**2
        total += -0.5j * (far[0] - far[1]) / epsilon @ matrix.T
    return total


def phase_factors(plain, positions):
    spinor = plain.trial.spinor
    if spinor.is_plane_wave:
        return np.exp(1j * (spinor.phases + (positions @ spinor.momentum)[..., None]))
    return np.exp(1j * np.angle(spinor(positions)))


def away_from_edges(plain, positions):
    """Walkers whose differences do not straddle a jump in the curvature."""
    edges = [0.0, plain.sides.min() / 2, *(plain.trial.pair.breaks if plain.trial.pair else ())]
    r = plain.pairs(positions, np.zeros(positions.shape[:2], int))[1]
    return (abs(r[..., None] - edges) > 30 * SPACING).all(axis=(1, 2))


@quick(25)
@given(problems("dtdmc", kinds=["raman", "stripe"]))
def test_drift(problem):
    plain, (positions, spins, _) = Plain(problem, "spins"), scatter(problem, 3)
    compiled = Compiled(problem, positions, spins)
    for k, axis in np.ndindex(positions.shape[1:]):
        above, below = (plain.log_guide(shifted(positions, k, axis, sign * 1e-6), spins) for sign in (1, -1))
        assert_allclose(compiled.gradient[:, k, axis], (above - below) / 2e-6, atol=1e-5)


@quick(40)
@given(problems("dtdmc"), st.sampled_from([0.0, 0.2]))
def test_local_energy_with_discrete_spins(problem, epsilon):
    epsilon = epsilon if problem.coupling.kind == "raman" else 0.2
    plain, (positions, spins, _) = Plain(problem, "spins"), scatter(problem, 4)
    energy = plain.potential(positions, plain.pairs(positions, spins)[1], spins)
    for k in range(problem.system.particles):

        def wave(at, k=k):
            either = [np.where(np.arange(spins.shape[1]) == k, spin, spins) for spin in (0, 1)]
            return np.exp(np.transpose([plain.log_guide(at, each) for each in either])) * phase_factors(
                plain, at[:, k]
            )

        ratio = one_body_action(plain, wave, positions, k, epsilon or SPACING) / wave(positions)
        energy += np.take_along_axis(ratio.real, spins[:, k, None], 1)[:, 0]
    smooth = away_from_edges(plain, positions)
    assert_allclose(
        Compiled(problem, positions, spins, epsilon=epsilon).energy[smooth], energy[smooth], **CLOSE
    )


@quick(40)
@given(problems("sidmc"))
def test_local_energy_with_spinors(problem):
    plain, (positions, _, random) = Plain(problem, problem.method.guide), scatter(problem, 5)
    parts = random.uniform(0.3, 1, (*positions.shape[:2], 2)) * random.choice(
        [-1, 1], (*positions.shape[:2], 2)
    )
    spinors = plain.in_spin_basis(parts, positions)
    energy = plain.potential(positions, plain.pairs(positions, None)[1], None)
    for k in range(problem.system.particles):

        def wave(at, k=k):
            magnitudes = np.exp(plain.log_guide(at))[:, None] * plain.fixed_phase_terms(at)[2][:, k]
            return magnitudes * phase_factors(plain, at[:, k])

        action = (one_body_action(plain, wave, positions, k) / phase_factors(plain, positions[:, k])).real
        energy += (spinors[:, k] * action).sum(axis=1) / (spinors[:, k] * abs(wave(positions))).sum(axis=1)
    smooth = away_from_edges(plain, positions)
    assert_allclose(Compiled(problem, positions, parts).energy[smooth], energy[smooth], **CLOSE)
