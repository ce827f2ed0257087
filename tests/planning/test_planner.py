"""The planner on made-up series, without a single walker."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from socqmc.estimators.demand import Demand
from socqmc.planning.actions import (
    Done,
    Fail,
    Grow,
    Populate,
    Restart,
    Retune,
    Sample,
    ShortenStep,
    Tune,
    WarmUp,
)
from socqmc.planning.budget import ErrorSource
from socqmc.planning.control import Control, restart
from tests.planning.series import SCALES, WALKERS, history, planned, three_steps


def test_a_population_is_made_tuned_warmed_and_sampled():
    first = planned()
    assert isinstance(first, Populate) and first.choices.time_step == SCALES.largest_step
    new = history(0, 0.4, steps=0, tuned=False, warm=False)
    guess = planned(new, first_energies=np.array([1.0, 2.0, 9.0]))
    assert isinstance(guess, Retune) and guess.choices.reference_energy == 2
    assert isinstance(planned(new), Tune)
    revised = planned(history(0, 0.4, bias=0.5, tuned=False, warm=False, tuning_rounds=2))
    assert revised.tuned and revised.choices.reference_energy == pytest.approx(0.5)
    assert planned(replace(new, tuned=True)) == WarmUp(0, steps=13, memory_blocks=10)
    assert isinstance(planned(replace(new, tuned=True, warm=True)), Sample)


def test_a_given_length_is_kept_whatever_is_asked_for():
    assert planned(history(0, 0.4, steps=30), steps=100, time_step=0.4) == Sample(0, 70)
    assert planned(history(0, 0.4, steps=100), steps=100, time_step=0.4, demand=Demand(time=1e9)) == Done()


def test_estimators_get_what_they_ask_for():
    assert planned(*three_steps()) == Done()
    assert planned(*three_steps(), demand=Demand(time=250)) == Sample(2, 500)


def test_the_step_is_halved_until_its_bias_is_below_the_error():
    assert planned(history(0, 0.4)).choices.time_step == 0.2
    action = planned(*three_steps(bias=1.0))
    assert isinstance(action, ShortenStep)
    assert (action.index, action.choices.time_step, action.replaces) == (2, 0.05, (0,))


def test_the_target_lengthens_the_population_that_weighs_most():
    action = planned(*three_steps(), target_error=1.1e-3)
    assert isinstance(action, Sample) and action.index == 2


def test_a_population_grows_unless_its_size_was_given():
    biased = history(0, 0.4, population_bias=0.01)
    action = planned(biased)
    assert isinstance(action, Grow) and action.replaces == (0,) and action.choices.walkers % WALKERS == 0
    assert isinstance(planned(biased, walkers=WALKERS), ShortenStep)


def test_a_lost_signal_ends_the_run():
    assert isinstance(planned(history(0, 0.4, signal=1e-3)), Fail)


def test_an_engine_can_have_every_step_run_again():
    class Doubling(Control):
        def errors(self, summary, fit):
            return [ErrorSource(name="age", size=1, allowed=0, remedy=restart(summary, fit, {"age": 2.0}))]

    action = planned(*three_steps(), control=Doubling())
    assert isinstance(action, Restart)
    assert (action.index, action.choices.own, action.replaces) == (0, {"age": 2.0}, (0, 1, 2))


@pytest.mark.parametrize(
    "histories", [[], three_steps(), three_steps(bias=1.0), [history(0, 0.4, tuned=False, warm=False)]]
)
def test_a_plan_changes_nothing_and_repeats(histories):
    before = copy.deepcopy(histories)
    assert planned(*histories) == planned(*histories)
    for old, new in zip(before, histories, strict=True):
        assert vars(old) | {"series": 0, "columns": 0} == vars(new) | {"series": 0, "columns": 0}
        assert np.array_equal(old.series.bins, new.series.bins)


def test_an_automatic_population_grows_until_forward_walking_has_ancestors():
    steps = three_steps()
    grown = planned(*steps, ancestors={0: 40.0, 1: 4.0})
    assert isinstance(grown, Grow) and grown.replaces == (1,) and grown.choices.walkers == 9 * WALKERS
    assert planned(*steps, ancestors={1: 20.0}) == planned(*steps) == Done()
    assert planned(*steps, ancestors={1: 4.0}, walkers=WALKERS) == Done()


def test_no_walkers_are_spent_on_ancestors_that_are_out_of_reach():
    large = [replace(each, choices=replace(each.choices, walkers=8192)) for each in three_steps()]
    assert planned(*large, ancestors={0: 1.1}) == planned(*large)
    assert planned(*large, ancestors={0: 3.0}).choices.walkers == 2**16
