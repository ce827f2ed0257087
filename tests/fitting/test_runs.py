"""Runs that fit their guide or their trial function."""

import math
from dataclasses import replace

import numpy as np
import pytest

import socqmc
from benchmarks.endurance import same_bits
from socqmc.engines import engine_for
from socqmc.fitting import fitter
from socqmc.sampling.run import Run
from socqmc.trial.fitted import SPIN_SQUARED
from socqmc.walkers.ranks import Ranks
from socqmc.walkers.workers import Workers

SOFT = {"kind": "soft-sphere", "height": 2.0, "radius": 1.0}
SHORT = {"time_step": 0.01, "walkers": 64, "steps": 400, "equilibration_steps": 100, "seed": 1}
STRIPE = socqmc.load("dense-raman-spin", {"system.particles": 12})


def fitted_shape(problem):
    run = Run(engine_for(problem), Workers(Ranks(), 1))
    while run.state.is_fitting:
        run.advance()
    return run.state.fit.shape


def gas(system, **method):
    return socqmc.Problem(system={"particles": 12} | system, interaction=SOFT, method=SHORT | method)


@pytest.mark.parametrize(
    "system",
    [
        {"dimensions": 1, "box": 6.0},
        {"dimensions": 2, "box": [3.0, 4.5]},
        {"box": [2.5, 3.0, 3.5]},
        {"dimensions": 2, "trap": [0.5, 1.0]},
        {"box": [3.0, 3.0, "inf"], "trap": [0, 0, 2.0]},
    ],
    ids=["ring", "rectangle", "brick", "trap", "slab"],
)
def test_a_fit_lowers_the_variance_and_keeps_the_energy(system):
    long = {"steps": 3000, "equilibration_steps": 500, "time_step": 0.004}
    fitted, plain = (socqmc.run(gas(system, fit_guide=each, **long)) for each in (True, False))
    assert fitted.fit == "kept" and "fit" not in plain.details
    assert fitted.variance < 0.75 * plain.variance
    assert abs(fitted.energy_per_particle - plain.energy_per_particle) < 4 * math.hypot(
        fitted.error, plain.error
    )


@pytest.mark.parametrize(
    ("settings", "outcome"),
    [
        ({"method.target_error": 1e-4}, "kept"),
        ({"method.target_error": 0.1}, "skipped"),
        ({"method.target_error": 0.1, "method.fit_guide": True}, "kept"),
        ({"method.target_error": 0.1, "system.particles": 70, "system.box": 5.0}, "kept"),
        ({"trial.pair": "averaged"}, None),
        ({"trial.pair_range": 1.6}, None),
        ({"method.name": "vmc"}, None),
        ({"method.epsilon": 0.3, "method.fit_guide": True}, None),
        ({"observables.density": True, "method.fit_guide": True}, "skipped"),
    ],
)
def test_a_guide_is_fitted_only_where_it_pays_and_changes_no_result(settings, outcome):
    problem = socqmc.load("dense-weyl-spin", {"system.particles": 8, "method.target_error": 1e-4} | settings)
    run = Run(engine_for(problem.with_settings({"method.seed": 1})), Workers(Ranks(), 1))
    while run.state.is_fitting:
        run.advance()
    assert (run.state.fit and run.state.fit.outcome) == outcome


def test_a_fit_gives_the_same_bits_on_any_threads_and_after_any_stop(tmp_path):
    problem = STRIPE.with_settings(
        {"method": SHORT | {"fit_guide": True, "steps": 20, "equilibration_steps": 0}}
    )
    result, stops = socqmc.run(problem, output=tmp_path / "out.h5", max_seconds=1e-9, threads=1), 0
    while result.fit is None:
        result, stops = (
            socqmc.resume(tmp_path / "out.h5", max_seconds=1e-9 if stops < 16 else 0.05),
            stops + 1,
        )
    assert stops > 16 and result.fit == "kept"
    assert same_bits(socqmc.resume(tmp_path / "out.h5", max_seconds=None), socqmc.run(problem, threads=2))


@pytest.mark.parametrize("fault", ["singular", "diverging"])
def test_a_fit_that_fails_falls_back_to_the_plain_guide_and_says_so(monkeypatch, fault):
    sound = fitter.correction

    def broken(energies, values, metric):
        found = sound(energies, 0 * values if fault == "singular" else values, metric)
        return replace(found, change=-3 * found.change)

    monkeypatch.setattr(fitter, "correction", broken)
    failed, plain = (socqmc.run(gas({"box": 3.0}, fit_guide=each)) for each in (True, False))
    assert failed.fit == "failed" and failed.energy_per_particle == plain.energy_per_particle
    assert len([each for each in failed.warnings if "fit of the guide failed" in each]) == 1


def test_a_fitted_trial_is_lower_and_the_same_for_every_seed_and_method():
    def shape(**method):
        problem = STRIPE.with_settings({"trial.pair": "fitted", "method": method})
        run = Run(engine_for(problem), Workers(Ranks(), 1))
        while run.state.is_fitting:
            run.advance()
        return run.state.fit.shape

    first, second = shape(name="vmc", seed=1), shape(name="dtdmc", seed=2, epsilon=0.2)
    assert first.has_spin_waves and np.array_equal(first.coefficients, second.coefficients)
    fitted, plain = (
        socqmc.run(STRIPE, settings={"trial.pair": pair, "method": {"name": "vmc", "seed": 1}})
        for pair in ("fitted", "per-channel")
    )
    assert fitted.energy_per_particle < plain.energy_per_particle - 10 * plain.error
    assert fitted.variance < plain.variance / 4


def test_optimize_can_choose_a_fitted_trial():
    better = socqmc.optimize(STRIPE.with_settings({"system.particles": 6}), seed=1)
    assert better.changes["trial.pair"] == "fitted" and better.energy_after < better.energy_before


@pytest.mark.parametrize(("example", "name"), [("pair-rashba", "ite"), ("pair-rashba-spin", "dtdmc")])
def test_a_method_that_cannot_take_a_fitted_trial_refuses_it(example, name):
    with pytest.raises(socqmc.InputError, match=r"trial\.pair"):
        socqmc.run(example, settings={"trial.pair": "fitted", "method.name": name})


@pytest.mark.parametrize("name", ["dtdmc", "sidmc"])
def test_a_stripe_is_guided_by_spin_where_walkers_have_one_and_keeps_its_energy(name):
    settings = {"system.particles": 8, "coupling.rabi": 2.0, "method.name": name, "method.seed": 1}
    stripe = socqmc.load("dense-raman", settings | {"method.target_error": 5e-4, "method.fit_guide": True})
    assert fitted_shape(stripe).has_spin_waves == (name == "dtdmc")
    fitted, plain = (socqmc.run(stripe, fit_guide=each).energy_per_particle for each in (True, False))
    assert fitted == pytest.approx(plain, abs=4 * math.sqrt(2) * 5e-4)


def test_the_guide_mends_a_spinor_that_is_not_the_eigenvector():
    result = socqmc.run("dilute-raman", name="dtdmc", fit_guide=True, target_error=2e-5, seed=1)
    assert result.details["variance"] < 0.01  # the plain guide has 0.35
    # The reference is from an independent DMC program, with an error of 1e-5.
    assert result.energy_per_particle == pytest.approx(-0.04969, abs=4 * math.hypot(2e-5, 1e-5))


def raman_pair(strength, rabi, like, unlike):
    heights = {"up_up": like, "up_down": unlike, "down_down": like}
    return socqmc.Problem(
        system={"particles": 2, "dimensions": 1, "trap": 1.0},
        coupling={"kind": "raman", "strength": strength, "rabi": rabi},
        interaction={"kind": "gaussian", "radius": 0.5, "height": heights},
        method={"name": "dtdmc", "fit_guide": True, "seed": 1},
    )


def test_a_spin_that_is_too_rare_to_see_is_not_fitted_but_counts_in_the_error():
    """Fitted to its one or two samples, this pair lay up to 20 error bars too high."""
    pair = raman_pair(2.0, 0.5, -0.83, 13.27)
    assert len(fitted_shape(pair).mixtures) == 1
    encounters = engine_for(pair).propagators.scales[0.0].encounters
    assert max(encounters.rates) * 1e3 > 100 and encounters.unseen_variance(1e3) > 1e-8
    assert encounters.unseen_variance(1e15) == 0


def test_a_fit_does_not_lock_out_like_spins():
    """With one sample in a thousand left to them, a similar pair lay up to 7 error bars too high."""
    shape = fitted_shape(raman_pair(0.0, 0.02, 3.7, 0.0))
    # Like spins have S² = 4, and the guide is squared.
    assert math.exp(2 * 4 * shape.wave_form[-1, SPIN_SQUARED]) > 0.003
