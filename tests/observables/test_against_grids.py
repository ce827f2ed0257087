"""Estimates against the ground states of ITE, with trial functions that make the mixed ones fail."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import socqmc
from socqmc.trial import build_trial
from tests.observables.problems import (
    PAIR,
    RASHBA,
    STRIPE,
    TRAPPED,
    curve,
    edges,
    exact,
    observing,
    value,
    warns,
)


def binned(x, density, bounds):
    return np.diff(CubicSpline(x, density).antiderivative()(bounds)) / np.diff(bounds)


def test_one_particle_has_the_exact_density_and_polarisation():
    names, options = ("density", "polarisation", "energy_terms"), {"bins": 8, "extent": 4}
    problem = observing(TRAPPED, *names, options=options, name="dtdmc", time_step=[0.1, 0.05], steps=4000)
    result, state = socqmc.run(problem, walkers=3072), exact(problem, "effective")
    assert value(result, "polarisation", "pure") == pytest.approx(state.polarisation, abs=0.02)
    assert value(result, "polarisation", "mixed") > state.polarisation + 0.15
    assert value(result, "potential_energy", "pure") == pytest.approx(0.25, abs=0.012)
    # The mixed density is a Gaussian whose width is the mean of the trial's and the trap's.
    assert value(result, "potential_energy", "mixed") == pytest.approx(0.25 / 1.2, abs=0.005)
    assert value(result, "potential_energy", "extrapolated") == pytest.approx(
        0.5 / 1.2 - 0.25 / 1.4, abs=0.01
    )
    for part, density in zip(("up", "down"), state.density, strict=True):
        expected = binned(state.positions[0], density, edges(result, "density_x"))
        assert curve(result, "density_x", part, "pure") == pytest.approx(expected, abs=0.01)
    assert abs(curve(result, "density_x", "down", "mixed") - expected).max() > 0.015
    assert not warns(result, "forward")


@pytest.mark.parametrize(("pair", "epsilon"), [("none", 0), ("per-channel", 0.4)])
def test_a_pair_has_the_exact_distribution_and_energy_terms(pair, epsilon):
    names, tables = ("pair_distribution", "energy_terms"), PAIR | {"trial": PAIR["trial"] | {"pair": pair}}
    method = {"name": "dtdmc", "epsilon": epsilon, "time_step": 0.02, "steps": 8000, "walkers": 1024}
    problem = observing(tables, *names, options={"bins": 4}, **method)
    result, state = socqmc.run(problem), exact(problem, "effective")
    for channel, chances in state.pair_distribution(edges(result, "pair_distance")).items():
        assert curve(result, "pair_distance", channel, "pure") / 2 == pytest.approx(chances, abs=0.006)
        g = 4 * chances / chances.sum()
        assert curve(result, "pair_distribution", channel, "pure") == pytest.approx(g, abs=0.07)
    assert abs(curve(result, "pair_distance", "down_down", "mixed") / 2 - chances).max() > 0.015
    terms = state.energy_terms
    assert value(result, "interaction_energy", "pure") == pytest.approx(terms["interaction"], abs=0.01)
    rest = terms["kinetic"] + terms["coupling"] + terms["sign"]
    assert value(result, "kinetic_and_coupling_energy", "pure") == pytest.approx(rest, abs=0.012)


@pytest.mark.parametrize("guide", ["matched", "uniform"])
def test_sidmc_gives_the_mixed_density_of_each_spin_between_its_guide_and_the_ground_state(guide):
    method = {"name": "sidmc", "guide": guide, "time_step": 0.02, "steps": 6000, "walkers": 1024}
    options = {"bins": 8, "extent": 4, "estimates": "mixed"}
    problem = observing(STRIPE, "density", options=options, **method)
    result, state = socqmc.run(problem), exact(problem, "fixed-phase")
    x = state.axes[0]
    spinor = build_trial(problem).spinor(x[:, None]).T
    if guide == "uniform":
        spinor = spinor / abs(spinor) * np.linalg.norm(spinor, axis=0)
    overlap = spinor.conj() * np.exp(-0.2 * x**2) * state.psi
    mixed = (overlap / (overlap.sum() * (x[1] - x[0]))).real
    for part, density in zip(("up", "down"), mixed, strict=True):
        expected = binned(x, density, edges(result, "density_x"))
        assert curve(result, "density_x", part, "mixed") == pytest.approx(expected, abs=0.006)


def test_sidmc_is_pure_for_positions_if_release_covers_the_projection():
    method = {"name": "sidmc", "time_step": 0.04, "steps": 12000, "walkers": 2048, "release": 12.5}
    problem = observing(RASHBA, "energy_terms", options={"estimates": "pure"}, **method)
    result, state = socqmc.run(problem), exact(problem, "fixed-phase")
    # The automatic release would give 0.428, and the exact value is 0.4406.
    assert value(result, "potential_energy", "pure") == pytest.approx(
        state.energy_terms["potential"], abs=0.006
    )
