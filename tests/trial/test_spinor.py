import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from socqmc.model import Problem
from socqmc.trial import box_misfit, build_trial

RAMAN = {"kind": "raman", "strength": 1.0, "rabi": 0.5}
WEYL, RASHBA = {"kind": "weyl", "strength": 1.0}, {"kind": "rashba", "strength": 1.0}


def trapped(coupling, **trial):
    return Problem(system={"particles": 1, "trap": 0.4}, coupling=coupling, trial=trial)


def spinor(coupling, **trial):
    return build_trial(trapped(coupling, **trial)).spinor


def assert_lower_eigenvector(problem, k, vector):
    matrix = np.tensordot(k, problem.matrices[0], 1) + problem.matrices[1]
    np.testing.assert_allclose(matrix @ vector, np.linalg.eigvalsh(matrix)[0] * vector, atol=1e-13)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.sampled_from([RAMAN | {"detuning": 0.3}, WEYL, RASHBA]), st.tuples(*[st.floats(-2, 2)] * 3))
def test_a_plane_wave_is_the_lower_eigenvector(coupling, momentum):
    problem = trapped(coupling, momentum=momentum)
    wave = build_trial(problem).spinor
    assert wave.is_plane_wave and np.linalg.norm(wave.forward) == pytest.approx(1)
    assert_lower_eigenvector(problem, wave.momentum, wave.forward)


@pytest.mark.parametrize(("k_z", "magnitudes"), [(0.5, [0, 1]), (-0.5, [1, 0])])
def test_on_the_axis_the_azimuth_is_zero_and_the_phases_are_defined(k_z, magnitudes):
    wave = spinor(WEYL, momentum=[0, 0, k_z])
    assert (abs(wave.forward).tolist(), wave.phases.tolist()) == (magnitudes, [0, math.pi])
    np.testing.assert_allclose(spinor(WEYL, momentum=[0, 0, k_z], magnitudes=[3, 4]).forward, [0.6, -0.8])


@pytest.mark.parametrize("coupling", [WEYL, RASHBA, RAMAN | {"rabi": 0}])
def test_at_zero_momentum_the_spinor_is_the_limit_along_x(coupling):
    np.testing.assert_allclose(spinor(coupling, momentum=0).forward, spinor(coupling, momentum=1e-9).forward)


def test_without_a_coupling_the_spin_is_up():
    assert spinor(None).forward.tolist() == [1, 0]


def test_the_papers_stripe():
    wave, x = spinor(RAMAN, kind="stripe", momentum=0.7, amplitudes=[3, 4], mixing="momentum"), 2.9
    mu, phase = math.acos(0.7) / 2, np.exp(0.7j * x)
    up = 0.6 * math.sin(mu) * phase + 0.8 * math.cos(mu) / phase
    down = 0.6 * math.cos(mu) * phase + 0.8 * math.sin(mu) / phase
    np.testing.assert_allclose(wave(np.array([x, 1, 2])), [up, down])


def test_each_wave_of_a_detuned_stripe_is_an_eigenvector():
    problem = trapped(RAMAN | {"detuning": 0.4}, kind="stripe", momentum=0.8)
    wave = build_trial(problem).spinor
    assert_lower_eigenvector(problem, wave.momentum, wave.forward)
    assert_lower_eigenvector(problem, -wave.momentum, wave.backward)


def test_a_stripe_with_one_wave_is_a_plane_wave():
    single, plane = (
        spinor(RAMAN, kind="stripe", momentum=0.7, amplitudes=[0, 1]),
        spinor(RAMAN, momentum=-0.7),
    )
    assert single.is_plane_wave
    np.testing.assert_allclose(single(np.eye(3)), plane(np.eye(3)))


def test_the_uniform_guide_has_the_papers_modulation():
    stripe = {"kind": "stripe", "momentum": 0.7, "amplitudes": [0.6, 0.8]}
    assert build_trial(trapped(RAMAN, **stripe, modulation=0.5)).uniform_contrast == pytest.approx(0.48)
    trial = build_trial(trapped(RAMAN, **stripe))
    assert 1 + trial.uniform_contrast == pytest.approx(np.sum(abs(trial.spinor(np.zeros(3))) ** 2))


def test_the_misfit_is_the_cost_of_a_quantised_momentum():
    boxed = Problem(system={"particles": 1, "box": 4.5}, coupling={"kind": "raman", "strength": 1.5})
    assert box_misfit(boxed) == pytest.approx((2 * math.pi / 4.5 - 1.5) ** 2)
    assert box_misfit(boxed.with_settings({"trial.kind": "stripe"})) == pytest.approx(box_misfit(boxed))
    assert box_misfit(boxed.with_settings({"system.density": 0.01, "trial.periods": 2})) < 1e-14
    assert box_misfit(trapped(WEYL)) == 0
