"""Holding each method to a branch, and telling when it left."""

from dataclasses import replace

import pytest

import socqmc
from socqmc.api.branches import held_to_branch, left_branch, winding
from socqmc.engines import engine_for

RING = socqmc.Problem(
    system={"particles": 50, "dimensions": 1, "box": 9.5},
    coupling={"kind": "raman", "strength": 1.0, "rabi": 3.0},
    interaction={"kind": "contact", "g": {"up_up": 0.05, "up_down": 0.04, "down_down": 0.05}},
)
TRAP = {"system": {"particles": 50, "dimensions": 1, "trap": 0.1}}
SPHERES = socqmc.Problem(
    system={"particles": 12, "box": 6.0},
    coupling={"kind": "raman", "strength": 1.0, "rabi": 0.05},
    interaction={
        "kind": "soft-sphere",
        "radius": 1.0,
        "height": {"up_up": 9, "up_down": 9, "down_down": 0.1},
    },
)


def held_run(settings):
    return socqmc.run(held_to_branch(RING.with_settings(settings)))


def test_the_mean_field_stays_on_a_branch_that_is_not_the_lowest():
    wave = held_run({"coupling.rabi": 0.2})
    stripe = held_run({"coupling.rabi": 0.2, "method.start": "stripe"})
    assert (wave.phase, stripe.phase) == ("plane-wave", "stripe")
    assert wave.energy_per_particle > stripe.energy_per_particle
    assert left_branch(wave) is None and left_branch(stripe) is None


def test_a_stripe_that_slides_is_told():
    result = held_run({"trial.kind": "stripe", "trial.amplitudes": [1.0, 0.7]})
    assert left_branch(result) == "the stripe slid into the plane-wave phase"


def test_another_winding_or_direction_is_told():
    wave = held_run({})
    assert winding(wave.problem) == (1,)
    assert "momentum slid" in left_branch(
        replace(wave, problem=wave.problem.with_settings({"trial.winding": 3}))
    )
    cloud = held_run(TRAP | {"trial.momentum": 0.6, "coupling.detuning": -1.0})
    assert "momentum slid" in left_branch(cloud)
    assert left_branch(held_run(TRAP | {"trial.momentum": -0.6, "coupling.detuning": -1.0})) is None


def test_walkers_keep_the_spins_of_the_trial():
    mixture = SPHERES.with_settings({"coupling": None})
    assert engine_for(mixture).start()["system.populations"] == [0, 12]
    assert "system.populations" not in engine_for(held_to_branch(mixture)).start()


@pytest.mark.parametrize(
    ("settings", "key", "value"),
    [
        ({"method.start": "stripe"}, "kind", "stripe"),
        ({"method.start": "stripe", "method.name": "ite"}, "kind", "stripe"),
        ({"method.start": "zero-momentum"}, "momentum", 0.0),
        ({"method.start": "stripe", "trial.kind": "mean-field"}, "start", "stripe"),
        ({"trial.winding": -1, "trial.kind": "mean-field"}, "start", "trial"),
    ],
)
def test_a_start_that_the_method_would_not_take_becomes_its_trial(settings, key, value):
    assert getattr(held_to_branch(SPHERES.with_settings(settings)).trial, key) == value
