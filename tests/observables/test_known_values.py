"""Observables whose values are known in closed form."""

import numpy as np
import pytest
from scipy.integrate import quad

import socqmc
from socqmc.estimators.configurations import Configurations
from socqmc.estimators.observables import build_observable
from socqmc.estimators.quantity import Setting
from socqmc.propagators.guide import Guide
from tests.observables.problems import RAMAN, TRAPPED, curve, edges, observing, value

CHANNELS = ("total", "up_up", "up_down", "down_down")


def test_three_particles_placed_by_hand():
    problem = socqmc.Problem(system={"particles": 3, "dimensions": 1, "box": 8}, observables={"bins": 4})
    x, spin = np.array([-3.7, 3.8, 1.0]), np.array([1.0, 1.0, -1.0])
    energies = dict.fromkeys(("local_energy", "coupling_energy", "interaction_energy"), np.zeros(1))
    setting = Setting(problem, np.array([4.0]), Guide(problem, None))
    sample = Configurations(
        positions=x[None, :, None], up=(1 + spin[:, None]) / 2, weights=np.ones((1, 1)), **energies
    )

    def measured(name):
        return [each[0] for each in build_observable(name, setting).measure(sample)]

    # The two up spins are 0.5 apart across the boundary, and 3.3 and 2.8 from the down spin.
    assert 3 * np.array(measured("pair_distribution")[1:4]) == pytest.approx(
        np.array([[1, 0, 0, 0], [0, 0, 1, 1], [0, 0, 0, 0]])
    )
    assert 2 * np.array(measured("density")[1:]) == pytest.approx(np.array([[1, 0, 0, 1], [0, 0, 1, 0]]))
    density, magnetic = measured("structure_factor")
    waves = np.exp(2j * np.pi / 8 * np.arange(1, len(density) + 1)[:, None] * x)
    assert density == pytest.approx(abs(waves.sum(axis=1)) ** 2 / 3)
    assert magnetic == pytest.approx(abs(waves @ spin) ** 2 / 3)


@pytest.mark.parametrize("walkers", [5, 8, 21])
def test_the_structure_factor_of_spinors_is_its_sum_over_pairs(walkers):
    problem = socqmc.Problem(system={"particles": 4, "dimensions": 2, "box": [5, 8]})
    random, extents = np.random.default_rng(walkers), np.array([2.5, 4.0])
    sample = Configurations(
        positions=random.uniform(-20, 20, (2, 4, walkers)),
        up=random.random((4, walkers)),
        weights=random.random((3, walkers)),
        **dict.fromkeys(("local_energy", "coupling_energy", "interaction_energy"), np.zeros(walkers)),
    )
    setting = Setting(problem, extents, Guide(problem, None))
    sums = build_observable("structure_factor", setting).measure(sample)
    spin = 2 * sample.up - 1
    both = np.where(np.eye(4)[..., None], 1.0, spin[:, None] * spin)
    for x, extent, density, magnetic in zip(sample.positions, extents, sums[::2], sums[1::2], strict=True):
        waves = np.cos(np.multiply.outer(np.pi / extent * np.arange(1, density.shape[1] + 1), x[:, None] - x))
        assert density == pytest.approx(sample.weights @ waves.sum(axis=(1, 2)).T / 4, rel=1e-10)
        assert magnetic == pytest.approx(sample.weights @ (both * waves).sum(axis=(1, 2)).T / 4, rel=1e-10)


@pytest.mark.parametrize(
    ("method", "particles", "box"),
    [
        ("dtdmc", 2, [5]),
        ("dtdmc", 2, [5, 5, 5]),
        ("sidmc", 2, [5, 6]),
        ("dtdmc", 7, [5, 4.5, 6]),
        ("vmc", 3, [5]),
    ],
)
def test_an_ideal_gas_has_g_and_s_of_one_in_every_channel(method, particles, box):
    tables = {
        "system": {"particles": particles, "dimensions": len(box), "box": box},
        "coupling": RAMAN | {"strength": 0.3},
    }
    names, options = ("pair_distribution", "structure_factor", "density"), {"bins": 2, "max_momentum": 3}
    fixed = {"walkers": 1001, "steps": 240, "time_step": 0.5, "equilibration_steps": 0}
    result = socqmc.run(observing(tables, *names, options=options, name=method, **fixed))
    curves = result.observables["curves"]
    assert tuple(curves["pair_distribution"]["parts"]) == CHANNELS
    # The inner bin of the rarest channel has an error of 0.03. A factor (N − 1)/N would be 0.14 or more.
    for name in [each for each in curves if each.startswith(("pair_distribution", "structure"))]:
        for part, estimates in curves[name]["parts"].items():
            for estimate in set(estimates) - {"extrapolated"}:
                assert curve(result, name, part, estimate) == pytest.approx(1, abs=0.1), (name, part)
    for estimate in curves["density_x"]["parts"]["up"]:
        both = curve(result, "density_x", "up", estimate) + curve(result, "density_x", "down", estimate)
        assert both @ np.diff(edges(result, "density_x")) == pytest.approx(particles)


def test_an_empty_channel_has_no_g():
    tables = {"system": {"particles": 2, "box": 3}}
    result = socqmc.run(observing(tables, "pair_distribution", options={"bins": 1}, name="vmc", steps=50))
    assert curve(result, "pair_distribution", "up_up", "variational") == pytest.approx(1, abs=0.03)
    assert np.isnan(curve(result, "pair_distribution", "up_down", "variational")).all()


@pytest.mark.parametrize("method", ["vmc", "sidmc", "dtdmc"])
def test_the_variational_energy_terms_of_a_gaussian_plane_wave(method):
    problem = observing(TRAPPED, "energy_terms", name=method, steps=300, time_step=0.1, walkers=2048)
    result, polarisation = socqmc.run(problem), 0.6**2 - 0.8**2
    expected = {
        "kinetic_energy": 0.5**2 + 0.7 / 2,
        "coupling_energy": 1 + (2 * 0.5 + 0.5 / 2) * polarisation - 2 * 0.6 * 0.8,
        "potential_energy": 0.5**2 / (2 * 0.7),
        "interaction_energy": 0,
    }
    for name, term in expected.items():
        assert value(result, name, "variational") == pytest.approx(term, abs=0.015), name


@pytest.mark.parametrize("method", ["vmc", "sidmc", "dtdmc"])
@pytest.mark.parametrize("second", [0.8, -0.8])
def test_the_variational_contrast_and_terms_of_a_stripe(method, second):
    tables = {
        "system": {"particles": 3, "dimensions": 1, "box": 2 * np.pi},
        "coupling": {"kind": "raman", "strength": 1.1, "rabi": 1},
        "trial": {"kind": "stripe", "winding": 1, "amplitudes": [0.6, second], "mixing": 0.3},
    }
    names = ("stripe_contrast", "polarisation", "energy_terms")
    fixed = {"steps": 150, "time_step": 0.1, "walkers": 2048, "equilibration_steps": 0}
    result = socqmc.run(
        observing(tables, *names, options={"estimates": "extrapolated"}, name=method, **fixed)
    )
    expected = {
        "stripe_contrast": 2 * 0.6 * 0.8 * np.sin(0.6),
        "polarisation": (0.8**2 - 0.6**2) * np.cos(0.6),
        "kinetic_energy": 1,
        "coupling_energy": 1.1**2 - 2 * 1.1 * np.cos(0.6) - np.sin(0.6) / 2,
    }
    for name, term in expected.items():
        assert value(result, name, "variational") == pytest.approx(term, abs=0.03), name


def test_frozen_spins_feel_the_mean_potential_and_hard_spheres_none():
    heights = {"up_up": 3, "up_down": 5, "down_down": 2}
    tables = {
        "system": {"particles": 3, "dimensions": 1, "box": 5},
        "coupling": RAMAN,
        "interaction": {"kind": "gaussian", "radius": 0.5, "height": heights},
        "trial": {"magnitudes": [0.6, 0.8], "pair": "none"},
    }
    result = socqmc.run(observing(tables, "energy_terms", name="vmc", steps=200))
    height = np.convolve([0.36, 0.64], [0.36, 0.64]) @ list(heights.values())
    expected = quad(lambda r: height * np.exp(-4 * r * r), -2.5, 2.5)[0] / 5
    assert value(result, "interaction_energy", "variational") == pytest.approx(expected, abs=0.015)
    tables |= {"interaction": {"kind": "hard-sphere", "radius": 0.5}, "trial": {}}
    result = socqmc.run(observing(tables, "energy_terms", name="vmc", steps=20))
    assert value(result, "interaction_energy", "variational") == 0
