import math
from importlib.resources import files

import numpy as np
import pytest

from socqmc.errors import InputError
from socqmc.model import Problem
from socqmc.optimization import optimize
from socqmc.optimization.descent import Energy, descend
from socqmc.optimization.mean_field import MeanField
from socqmc.optimization.proposals import propose
from socqmc.storage.problem_file import load, loads
from socqmc.trial import build_trial


def example(name, settings=None):
    return load(files("socqmc") / "examples" / f"{name}.toml", settings)


def mean_field(problem):
    return MeanField(problem).energy(build_trial(problem).spinor, problem.widths)


def test_the_mean_field_energy_is_the_expectation_value_without_a_pair_factor():
    problem = Problem(
        system={"particles": 5, "dimensions": 1, "trap": 0.7},
        coupling={"kind": "raman", "strength": 1, "rabi": 1.3, "detuning": 0.4},
        interaction={"kind": "gaussian", "height": {"up_up": 2, "up_down": 1, "down_down": 3}, "radius": 0.8},
        trial={"kind": "stripe", "momentum": 0.6, "amplitudes": [1, -2], "width": 0.5, "pair": "none"},
    )
    x = np.linspace(-12, 12, 256, endpoint=False)
    psi = build_trial(problem).spinor(x[:, None]) * np.exp(-0.25 * x**2)[:, None]
    psi /= np.linalg.norm(psi)
    k, waves = 2 * np.pi * np.fft.fftfreq(256, x[1] - x[0]), np.fft.fft(psi, axis=0, norm="ortho")
    matrices = (
        np.multiply.outer(k**2, np.eye(2))
        + np.multiply.outer(k, problem.matrices[0][0])
        + problem.matrices[1]
    )
    density = abs(psi.T) ** 2
    energy = np.einsum("ks,kst,kt", waves.conj(), matrices, waves).real + density.sum(0) @ (0.7 * x) ** 2
    distances = abs(x[:, None] - x)
    energy += 2 * sum(
        density[s] @ problem.potentials[s + t](distances) @ density[t] for s in (0, 1) for t in (0, 1)
    )
    assert mean_field(problem) == pytest.approx(energy, abs=1e-7)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_mean_field_of_a_uniform_gas_is_the_integral_of_the_potential(dimensions):
    problem = Problem(
        system={"particles": 11, "dimensions": dimensions, "box": 4},
        interaction={"kind": "soft-sphere", "height": 2, "radius": 1},
        trial={"pair": "none"},
    )
    assert mean_field(problem) == pytest.approx(10 * {2: 1, 3: 4 / 3}[dimensions] * math.pi / 4**dimensions)


def test_one_raman_particle_comes_close_to_its_exact_energy():
    found = optimize(example("trap-raman"))
    assert found.improved and found.energy_before == pytest.approx(1.502709, abs=1e-6)
    assert 1.159143 < found.energy_after < 1.161
    assert loads(found.problem.to_toml()) == found.problem == example("trap-raman", found.changes)


def test_a_start_that_cannot_be_bettered_is_kept():
    start = example("trap-weyl")
    found = optimize(start)
    assert (found.problem, found.improved, found.changes) == (start, False, {})
    assert "did not improve" in found.warnings[0]


def test_the_mean_field_is_taken_if_the_method_can_and_otherwise_offered():
    offered = optimize(example("trap-weyl")).offer
    assert offered["changes"] == {"trial.kind": "mean-field", "method.name": "dtdmc"}
    taken = optimize(example("trap-weyl", {"method.name": "dtdmc"}))
    assert taken.improved and taken.changes == {"trial.kind": "mean-field"} and taken.offer is None
    assert [offered["energy"], taken.energy_after] == pytest.approx([0.910921] * 2, abs=1e-6)
    assert not optimize(taken.problem).improved


def test_a_gain_below_the_target_error_is_no_improvement():
    start = Problem(system={"particles": 1, "dimensions": 1, "trap": 1.0}, trial={"width": 1.02})
    # The gain is (w − ω)²/2w = 2e-4.
    found = [optimize(start.with_settings({"method.target_error": error})) for error in (1e-3, 1e-4)]
    assert [each.improved for each in found] == [False, True]


def test_the_dilute_stripe_gets_equal_amplitudes():
    best = propose(example("dilute-raman-spin"))[0]
    assert best.trial.amplitudes == (1, 1)
    assert mean_field(best) == pytest.approx(0.0062, abs=1e-4)


def test_an_unstable_stripe_is_proposed_as_one_wave():
    assert build_trial(propose(example("dense-raman"))[0]).spinor.is_plane_wave


def test_a_box_of_whole_periods_follows_the_momentum():
    start = Problem(
        system={"particles": 20, "density": 0.01},
        coupling={"kind": "raman", "strength": 1, "rabi": 2},
        trial={"momentum": 0.6, "periods": 2},
    )
    better = optimize(start).problem
    assert (better.momentum[0], better.sides.prod()) == pytest.approx((math.sqrt(0.75), 2000))


def test_descent_finds_a_distant_minimum_and_ignores_one_in_the_noise():
    start = example("trap-weyl")

    def bowl(error):
        return lambda problem: Energy(math.log(problem.widths[0] / 0.17) ** 2, error)

    assert descend(start, bowl(1e-6)).widths == pytest.approx([0.17] * 3, rel=0.02)
    assert descend(start, bowl(1.0)) == start


def test_vmc_recovers_a_width_and_a_spinor():
    settings = {"trial.width": 1.0, "trial.magnitudes": [1, 2], "interaction.radius": 1}
    found = optimize(example("pair-rashba", settings), seed=1)
    assert found.improved and found.problem.trial.magnitudes is None
    assert 0.3 < found.problem.widths[0] < 0.55
    assert found.energy_after < found.energy_before - 0.2
    assert found.problem.method == example("pair-rashba").method


def test_a_contact_force_is_refused():
    with pytest.raises(InputError, match="soft-sphere"):
        optimize(example("dense-weyl", {"interaction": {"kind": "contact", "g": 1}}))


def test_a_lopsided_stripe_may_become_the_best_plane_wave():
    start = Problem(
        system={"particles": 5, "dimensions": 1, "box": 6},
        coupling={"kind": "raman", "strength": 1, "rabi": 6},
        trial={"kind": "stripe", "amplitudes": [1, 9]},
    )
    found = optimize(start)
    assert found.energy_after == pytest.approx(1 - 6 / 2)
    assert "turned into a plane wave" in found.warnings[0]
