"""Whole runs: what the method keys do, and what no choice of workers may change."""

import functools
import math
import operator

import numpy as np
import pytest

import socqmc
from socqmc.errors import InputError
from socqmc.model import Problem
from socqmc.sampling.driver import simulate
from socqmc.sampling.monitor import Monitor

FIXED = {"time_step": 0.01, "walkers": 100, "steps": 150, "equilibration_steps": 50}
# From the grid solver, which the validation suite runs live.
TRAP_WEYL_FIXED_PHASE, TRAP_WEYL_EFFECTIVE = 1.079530, {0.1: 1.190070, 0.4: 1.175044}


def example(name, /, **keys):
    return socqmc.load(name).with_settings(
        {f"method.{key}": value for key, value in ({"seed": 1} | keys).items()}
    )


def same_bits(first, second):
    arrays = all(np.array_equal(first.arrays[name], second.arrays[name]) for name in first.arrays)
    return arrays and first.to_dict() | {"seconds": 0} == second.to_dict() | {"seconds": 0}


@pytest.mark.parametrize(
    "problem",
    [
        example("dense-weyl", **FIXED),
        example("dense-weyl", name="vmc", walkers=100, steps=20, equilibration_steps=0),
        example("dense-raman-spin-channels", **FIXED, epsilon=0.2),
        example("pair-rashba"),
    ],
    ids=["sidmc", "vmc", "dtdmc", "automatic"],
)
def test_one_seed_gives_the_same_bits_on_any_threads(problem):
    assert same_bits(simulate(problem, threads=1), simulate(problem, threads=3))


class StopEvery(Monitor):
    def __init__(self, blocks):
        self.blocks = blocks

    def wants_stop(self):
        self.blocks -= 1
        return self.blocks == 0

    def save(self, result, state):
        self.state = state


@pytest.mark.parametrize("name", ["sidmc", "dtdmc", "vmc"])
def test_stopping_and_resuming_gives_the_same_bits(name):
    problem, saved, stops = example("pair-rashba", name=name, epsilon=0.3), None, 0
    while not (
        result := simulate(problem, saved=saved, monitor=(monitor := StopEvery(67)), threads=1)
    ).converged:
        saved, stops = monitor.state, stops + 1
    assert stops > 1
    assert same_bits(result, simulate(problem, threads=1))


def test_a_fixed_run_takes_exactly_its_steps():
    result = simulate(
        example("trap-weyl", time_step=[0.1, 0.05], walkers=13, steps=101, equilibration_steps=43)
    )
    assert result.converged
    assert result.walker_steps == 2 * 13 * (101 + 43)
    assert [point["steps"] for point in result.points] == [101, 101]


def test_a_single_step_gives_an_energy_without_an_error_bar():
    result = simulate(example("trap-weyl", steps=1))
    assert result.converged
    assert math.isfinite(result.energy_per_particle)
    assert result.to_dict()["error"] is None


def test_hard_rods_extrapolate_to_the_exact_energy():
    tables = {"system": {"particles": 4, "dimensions": 1, "box": 8.0}}
    tables["interaction"] = {"kind": "hard-sphere", "radius": 1.0}
    result = simulate(Problem.from_dict(tables | {"method": {"target_error": 0.01, "seed": 1}}))
    assert result.energy_per_particle == pytest.approx(math.pi**2 * 15 / (3 * 4**2), abs=4 * 0.01)


def test_the_unit_of_length_does_not_matter():
    def energy_and_error(unit):
        system = {"particles": 1, "dimensions": 1, "trap": unit**-2}
        tables = {"system": system, "trial": {"width": 0.7 * unit**-2}, "method": {"seed": 1}}
        result = simulate(Problem.from_dict(tables))
        return result.energy_per_particle * unit**2, result.error * unit**2

    assert energy_and_error(2.0**20) == pytest.approx(energy_and_error(1.0), rel=1e-3)


def test_an_absent_seed_is_drawn_and_repeats_the_run():
    first = simulate(example("trap-weyl", **FIXED, seed=None))
    assert same_bits(first, simulate(example("trap-weyl", **FIXED, seed=first.seed)))
    assert first.energy_per_particle != simulate(example("trap-weyl", **FIXED, seed=None)).energy_per_particle


@pytest.mark.parametrize("name", ["vmc", "sidmc", "dtdmc"])
def test_an_open_axis_beside_a_periodic_one(name):
    system = {"particles": 3, "box": [5, math.inf, math.inf], "trap": [0, 1, 1]}
    result = simulate(Problem.from_dict({"system": system, "method": {"name": name, "target_error": 1e-14}}))
    assert result.energy_per_particle == pytest.approx(2, abs=1e-12)
    assert result.converged
    assert not result.warnings


@pytest.mark.parametrize("resample_steps", [1, 7, 40])
def test_the_energy_does_not_depend_on_how_often_walkers_are_resampled(resample_steps):
    keys = {"time_step": 0.04, "epsilon": 0.4, "target_error": 4e-4, "resample_steps": resample_steps}
    result = simulate(example("trap-weyl", name="dtdmc", **keys))
    assert result.energy_per_particle == pytest.approx(TRAP_WEYL_EFFECTIVE[0.4], abs=4 * 4e-4)


def test_the_bias_of_a_small_population_is_removed():
    """A Gaussian of the wrong width in a trap of energy 1. Uncorrected, 8 walkers are 0.01 too high."""
    method = {"time_step": 0.02, "walkers": 8, "steps": 2_000_000, "resample_steps": 16, "seed": 1}
    system = {"particles": 1, "dimensions": 1, "trap": 1.0}
    result = simulate(Problem.from_dict({"system": system, "trial": {"width": 0.4}, "method": method}))
    assert result.energy_per_particle == pytest.approx(1, abs=4 * 1.3e-3)
    assert result.population_correction < -0.007


def test_release_follows_the_slow_tail_of_a_strong_coupling():
    """An age of five inverse spin gaps stops 0.05 short of the grid solver's −4.891203."""
    tables = {
        "system": {"particles": 1, "dimensions": 2, "trap": 1},
        "coupling": {"kind": "rashba", "strength": 5},
    }
    result = simulate(Problem.from_dict(tables | {"method": {"target_error": 0.004, "seed": 1}}))
    assert result.energy_per_particle == pytest.approx(-4.891203, abs=4 * 0.004)


def test_an_automatic_release_whose_signal_fades_is_shortened(monkeypatch):
    monkeypatch.setattr(
        "socqmc.engines.sidmc.release._AMPLE_YOUNG", 1e-9
    )  # as if the tuning had overrated it
    tables = {
        "system": {"particles": 4, "dimensions": 2, "trap": 1},
        "coupling": {"kind": "rashba", "strength": 8},
    }
    result = simulate(Problem.from_dict(tables | {"method": {"time_step": 0.005, "walkers": 512, "seed": 1}}))
    assert result.converged
    assert result.signal > 0.035
    assert not result.points[0]["used"]
    assert any("no plateau" in warning for warning in result.warnings)


def test_the_step_is_second_order():
    keys = {"walkers": 4096, "steps": 2000}
    coarse, fine = (simulate(example("trap-weyl", time_step=step, **keys)) for step in (0.6, 0.3))
    ratio = (coarse.energy_per_particle - TRAP_WEYL_FIXED_PHASE) / (
        fine.energy_per_particle - TRAP_WEYL_FIXED_PHASE
    )
    assert 3.3 < ratio < 5.5


def test_a_list_of_epsilons_extrapolates_along_a_curve():
    result = simulate(example("trap-weyl", name="dtdmc", epsilon=[0.1, 0.2, 0.4], target_error=2e-3))
    assert result.energy_per_particle == pytest.approx(1.2, abs=4 * 2e-3)
    assert [point["epsilon"] for point in result.epsilon_points] == [0.1, 0.2, 0.4]


def test_a_population_beyond_the_memory_is_refused():
    with pytest.raises(InputError, match=r"method\.walkers.*GB"):
        socqmc.run(example("dense-raman", walkers=10**8))


@pytest.mark.parametrize(
    ("name", "keys", "words"),
    [
        ("trap-raman", FIXED, "too short"),
        ("pair-rashba", {"walkers": 8, "time_step": 0.05, "steps": 4000}, "too small"),
        ("trap-weyl", {"release": 0.3, "guide": "uniform"}, "no plateau"),
        ("trap-weyl", {"release": 0, "guide": "uniform"}, "dropped"),
        ("trap-weyl", {"time_step": 0.5}, "large for this problem"),
        ("trap-weyl", {"time_step": [0.8, 0.4]}, "extrapolation in the time step"),
        ("trap-weyl", {"name": "dtdmc", "epsilon": [0.4, 0.2], "target_error": 0.01}, "curves in ε"),
    ],
)
def test_a_doubtful_result_warns(name, keys, words):
    assert any(words in warning for warning in simulate(example(name, **keys)).warnings)


def test_spins_that_cannot_flip_warn():
    problem = example("dense-raman-spin", **FIXED).with_settings({"coupling.rabi": 0, "system.particles": 4})
    assert any("Nothing flips a spin" in warning for warning in simulate(problem).warnings)


@pytest.mark.parametrize("name", ["vmc", "dtdmc"])
def test_the_error_covers_close_pairs_that_the_run_never_met(name):
    tables = {"system": {"particles": 2, "box": 500.0}, "trial": {"pair": "none"}}
    tables["interaction"] = {"kind": "soft-sphere", "height": 1, "radius": 0.1}
    result = simulate(Problem.from_dict(tables | {"method": FIXED | {"name": name, "seed": 1}}))
    mean_field = 4 * math.pi / 3 * 0.1**3 / 500**3 / 2
    assert result.energy_per_particle == 0
    assert result.error > mean_field


def test_spins_start_beyond_a_barrier_or_warn_of_it():
    """The detuning favours spin down, and the force all spins up, at an energy of 0.26."""
    heights = {"up_up": 0, "up_down": 6, "down_down": 6}
    tables = {
        "system": {"particles": 8, "dimensions": 1, "box": 12.0},
        "coupling": {"kind": "raman", "strength": 0.1, "rabi": 0.1, "detuning": 0.5},
        "interaction": {"kind": "gaussian", "height": heights, "radius": 0.4},
    }
    problem = Problem.from_dict(tables | {"method": FIXED | {"seed": 1}})
    assert abs(simulate(problem).energy_per_particle - 0.26) < 0.02
    held = simulate(problem.with_settings({"trial.magnitudes": [0.1, 1]}))
    assert not held.ground_state
    assert any("polarisation of 0.9" in each or "polarisation of 1.0" in each for each in held.warnings)


def test_a_trial_in_the_upper_of_two_uncoupled_spin_states_warns():
    coupling = {"kind": "raman", "strength": 1.0, "detuning": 0.5}
    tables = {"system": {"particles": 1, "dimensions": 1, "trap": 1.0}, "coupling": coupling}
    problem = Problem.from_dict(tables | {"trial": {"momentum": [1.0], "magnitudes": [1, 0]}})
    result = simulate(problem)
    assert not result.ground_state and "spin is not the lowest" in result.warnings[0]


def test_default_settings_need_no_warning():
    assert simulate(example("pair-rashba")).warnings == []


@pytest.mark.parametrize(
    "path",
    [
        ("clock",),
        ("populations", "0", "choices", "memory_blocks"),
        ("populations", "0", "walkers", "rows", "age"),
    ],
)
def test_a_state_with_a_missing_field_is_refused(path):
    problem = example("trap-weyl")
    simulate(problem, monitor=(monitor := StopEvery(5)))
    del functools.reduce(operator.getitem, path[:-1], monitor.state)[path[-1]]
    with pytest.raises(InputError, match=f"has no '{path[-1]}'"):
        simulate(problem, saved=monitor.state)
