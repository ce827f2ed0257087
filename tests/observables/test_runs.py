"""Observables leave a run as it is: its energy, its bits on any workers, and its bounded memory."""

import json

import numpy as np
import pytest

import socqmc
from benchmarks.endurance import same_bits
from socqmc.engines import engine_for
from socqmc.sampling.driver import simulate
from socqmc.sampling.monitor import Monitor
from socqmc.sampling.run import Run
from socqmc.walkers.ranks import Ranks
from socqmc.walkers.workers import Workers
from tests.api.problems import saved
from tests.cli.test_ranks import finish, on_each_library
from tests.observables.problems import EVERYTHING, PAIR, RAMAN, STRIPE, TRAPPED, observing, warns

GAS = {
    "system": {"particles": 9, "dimensions": 2, "box": [4, "inf"], "trap": [0, 1]},
    "coupling": RAMAN,
    "interaction": {"kind": "gaussian", "radius": 0.4, "height": 2},
    "trial": {"kind": "stripe", "winding": 1},
}
# The walkers do not fill their last tile, and are summed in two chunks.
SHORT = {
    "walkers": 1001,
    "equilibration_steps": 4,
    "time_step": [0.02, 0.01],
    "resample_steps": 2,
}


def gas(name, **method):
    options = {"bins": 3, "max_momentum": 2, "forward_time": 0.3}
    return observing(
        GAS, *EVERYTHING, "density_matrix", options=options, name=name, **SHORT | {"release": 0.6} | method
    )


class Stopper(Monitor):
    def __init__(self, blocks=None):
        self.blocks = blocks

    def wants_stop(self):
        self.blocks = self.blocks and self.blocks - 1
        return self.blocks == 0

    def save(self, result, state):
        self.state = state


@pytest.mark.parametrize("name", ["vmc", "sidmc", "dtdmc"])
def test_the_energy_and_the_bits_do_not_depend_on_observables_threads_or_stops(name):
    problem = gas(name, steps=100, fit_guide=False)
    result, plain = simulate(problem, threads=1), simulate(problem.with_settings({"observables": None}))
    assert (result.energy_per_particle, result.error) == (plain.energy_per_particle, plain.error)
    assert "observables" not in plain.details and not any("observables" in each for each in plain.arrays)
    assert ("variational" if name == "vmc" else "pure") in result.observables["values"]["potential_energy"]
    json.dumps(result.observables, allow_nan=False)
    state, stops = None, 0
    while not (again := simulate(problem, saved=state, threads=3, monitor=(stop := Stopper(23)))).converged:
        state, stops = stop.state, stops + 1
    assert stops >= 2 and same_bits(again, result)


@on_each_library
def test_three_ranks_continue_a_stored_run_with_the_bits_of_one(library, tmp_path):
    problem = gas("dtdmc", time_step=0.02, steps=120)
    socqmc.run(problem, steps=46, output=tmp_path / "begun.h5")
    saved(problem, tmp_path)
    script = "import socqmc; socqmc.resume('begun.h5', steps=90); socqmc.run('problem.toml', output='all.h5')"
    status, _, told = finish(library, 3, tmp_path, "-c", script)
    assert status == 0, told
    alone = socqmc.run(problem)
    assert "observables/pair_distance/up_down/pure" in alone.arrays
    assert same_bits(socqmc.open_result(tmp_path / "all.h5"), alone)
    assert same_bits(socqmc.resume(tmp_path / "begun.h5", steps=120), alone)


def test_the_state_does_not_grow_with_the_run_and_holds_nothing_when_they_are_off():
    def point(problem):
        simulate(problem, monitor=(monitor := Stopper()))
        return monitor.state["populations"]["0"]

    problem = observing(TRAPPED, "polarisation", name="dtdmc", walkers=8, time_step=0.5, steps=1500)
    for series in point(problem)["record"]["series"].values():
        assert series["entries"] > 256 and len(series["bins"]) <= 128
    off = point(problem.with_settings({"observables": {"bins": 5}, "method.steps": 10}))
    assert off["record"] is None and "ancestors" not in off["walkers"]["rows"]


def test_an_automatic_run_lasts_until_its_observables_are_ready():
    """The trial function is exact, so the energy alone would stop at once."""
    tables = {"system": {"particles": 1, "dimensions": 1, "trap": 1}}
    result = socqmc.run(observing(tables, "energy_terms", walkers=256))
    potential = result.observables["values"]["kinetic_energy"]["pure"]
    assert potential["value"] == pytest.approx(0.5, abs=0.04) and 0 < potential["error"] < 0.02
    assert not warns(result, "too short")


def test_a_list_of_epsilons_is_extrapolated_like_the_energy():
    method = {"name": "dtdmc", "epsilon": [0.6, 0.3], "time_step": 0.05, "steps": 3000, "walkers": 512}
    result = socqmc.run(observing(STRIPE, "energy_terms", options={"estimates": "mixed"}, **method))
    values = result.observables["values"]
    total = sum(values[f"{term}_energy"]["mixed"]["value"] for term in ("kinetic", "coupling", "potential"))
    assert total == pytest.approx(result.energy_per_particle, abs=0.02)
    assert abs(total - result.epsilon_points[0]["energy_per_particle"]) > 0.05


def test_the_error_bars_match_the_spread_between_seeds():
    """With 16 seeds and 8 bins, the ratio has a spread of about 0.1."""
    method = {"name": "dtdmc", "time_step": 0.1, "steps": 500, "walkers": 128, "equilibration_steps": 30}
    problem = observing(PAIR, "pair_distribution", options={"bins": 4}, **method)
    results = [simulate(problem.with_settings({"method.seed": seed})) for seed in range(16)]
    for estimate in ("mixed", "extrapolated", "pure"):
        paths = [f"observables/pair_distance/{part}/{estimate}" for part in ("up_up", "up_down")]
        values = np.array([[result.arrays[path] for path in paths] for result in results])
        errors = np.array([[result.arrays[f"{path}_error"] for path in paths] for result in results])
        ratio = np.sqrt(np.mean(values.var(axis=0, ddof=1) / np.mean(errors**2, axis=0)))
        assert 0.6 < ratio < 1.45, estimate


def test_an_automatic_population_has_ancestors_and_a_given_one_stays():
    tables = {"system": {"particles": 6, "dimensions": 1, "trap": 1}, "trial": {"width": 0.5}}
    problem = observing(tables, "polarisation", options={"forward_time": 30}, time_step=0.1, target_error=0.1)
    automatic, given = socqmc.run(problem), socqmc.run(problem, walkers=256)
    assert given.walkers == 256 and warns(given, "ancestors")
    assert automatic.observables.ancestors > 15 and not warns(automatic, "ancestors")


@pytest.mark.parametrize(
    ("name", "settings", "outcome"),
    [
        ("dense-raman-spin", {}, "kept"),
        ("dense-raman-spin", {"observables.estimates": ["extrapolated", "pure"]}, None),
        ("dense-weyl-spin", {}, "skipped"),
    ],
)
def test_a_guide_that_would_lose_all_ancestors_is_fitted_unless_estimates_are_named(name, settings, outcome):
    problem = socqmc.load(name, {"observables.density": True, "method.seed": 1} | settings)
    run = Run(engine_for(problem), Workers(Ranks(), 1))
    while run.state.is_fitting:
        run.advance()
    assert (run.state.fit and run.state.fit.outcome) == outcome
