"""The error budget on made-up series."""

import math
from dataclasses import replace

import pytest

import socqmc
from socqmc.estimators.energy import Estimate
from socqmc.kernels.layout import Layout
from socqmc.planning import budget
from socqmc.planning.actions import Done, Fail, Grow, Populate, Sample, ShortenStep
from socqmc.planning.budget import ErrorSource, best_remedy
from socqmc.planning.control import Control
from socqmc.planning.planner import plan
from socqmc.planning.sources import error_budget
from socqmc.propagators.scales import diffusion_scales
from socqmc.statistics.series import Series
from tests.kernels.harness import propagator_for
from tests.planning.series import COLUMNS, WALKERS, history, planned, summary, three_steps

NOISE_OF_ONE_STEP = 1 / math.sqrt(2000 * WALKERS)


def sources(*histories, **method):
    return error_budget(summary(*histories, **method), Control())


def source(size, remedy, cost=1.0, name="any"):
    return ErrorSource(name=name, size=size, allowed=1.0, remedy=remedy, cost=cost)


def accepting(old, share):
    filled = old.series.filled
    bins = [[*row, share * row[COLUMNS.starts["total_weight"]]] for row in filled]
    series = Series.empty(COLUMNS.size + 1)
    for row in bins:
        series.add(row)
    return replace(old, columns=COLUMNS + Layout(accepted=1), series=series)


def test_only_an_excess_is_mended_and_the_cheapest_first():
    cheap, dear = Sample(0, 1), Sample(1, 1)
    assert best_remedy([source(0.5, cheap), source(9, None)]) is None
    assert best_remedy([source(3, dear, cost=10), source(2, cheap)]) == cheap
    assert best_remedy([source(30, dear, cost=10), source(2, cheap)]) == dear


def test_a_remedy_that_discards_samples_goes_before_one_that_adds_them():
    grow = Grow(0, history(0, 0.4).choices, replaces=(0,))
    assert best_remedy([source(math.inf, Sample(0, 1)), source(1.1, grow, cost=1e9)]) == grow


def test_the_sizes_are_the_largest_of_each_name():
    given = [source(1, None, name="a"), source(2, None, name="a"), source(math.inf, None, name="b")]
    assert budget.sizes(given) == {"a": 2, "b": None}


def test_a_sound_run_has_only_noise_and_no_warning():
    found = sources(*three_steps())
    sizes = budget.sizes(found)
    assert sizes["noise"] == pytest.approx(16 / 15 * NOISE_OF_ONE_STEP, rel=0.3)
    assert max(sizes["time_step"], sizes["population"]) < 1e-12
    assert budget.warnings(found) == []


def test_each_bias_shows_under_its_own_name():
    of_step = budget.sizes(sources(*three_steps(bias=1.0)))
    assert of_step["time_step"] == pytest.approx(0.55 * 0.1**2) and of_step["population"] < 1e-12
    biased = [history(index, step, population_bias=0.09) for index, step in enumerate((0.4, 0.2, 0.1))]
    found = sources(*biased, walkers=WALKERS)
    assert budget.sizes(found)["population"] == pytest.approx(0.02)
    assert ["too small" in each for each in budget.warnings(found)] == [True]


def test_the_bias_of_one_given_step_is_unknown():
    assert budget.sizes(sources(history(0, 0.05), time_step=0.05))["time_step"] is None


def test_a_bias_that_is_costly_to_mend_is_counted_in_the_error_instead():
    cheap = three_steps(bias=0.5)
    costly = [replace(each, steps=10**6 * each.steps) for each in cheap]
    assert isinstance(planned(*cheap, target_error=0.05), ShortenStep)
    assert planned(*costly, target_error=0.05) == Done()
    fit = summary(*costly, target_error=0.05).fit(0.0)
    assert fit.systematic == pytest.approx(0.55 * 0.005 - fit.noise / 3)
    assert isinstance(planned(*costly, target_error=0.005), ShortenStep)


@pytest.mark.parametrize(("share", "warns"), [(0.2, True), (0.95, True), (0.9999, False)])
def test_a_given_step_that_is_often_rejected_gets_a_warning(share, warns):
    found = sources(accepting(history(0, 0.05), share), time_step=0.05)
    assert any("acceptance" in each for each in budget.warnings(found)) == warns


@pytest.mark.parametrize(("share", "halves"), [(0.8, True), (0.99999, False)])
def test_rejections_shorten_the_step_even_if_the_energies_show_no_slope(share, halves):
    found = sources(*(accepting(each, share) for each in three_steps(0.0)))
    step = next(each for each in found if each.name == "time_step")
    assert (step.size > step.allowed) == halves


@pytest.mark.parametrize(("coupling", "share"), [("weyl", 2 / 40), ("raman", 1.0)])
def test_rejection_distorts_only_one_pairs_share_of_what_turning_spinors_gain(coupling, share):
    problem = socqmc.Problem(
        system={"particles": 40, "box": 20.0},
        coupling={"kind": coupling, "strength": 0.6} | ({"rabi": 1.0} if coupling == "raman" else {}),
        interaction={"kind": "hard-sphere", "radius": 0.3},
    )
    scales = diffusion_scales(propagator_for(problem.with_settings({"method.name": "sidmc"}), rejects=True))
    series = accepting(history(0, 0.05), 0.8)
    whole = Estimate(series, problem, replace(scales, rejectable_share=1.0)).rejected_gain
    assert whole > 0 and Estimate(series, problem, scales).rejected_gain == pytest.approx(share * whole)


def test_an_automatic_step_is_shortened_until_it_is_mostly_accepted():
    tuning = history(0, 0.4, steps=50, tuned=False, warm=False)
    assert planned(accepting(tuning, 0.8)).choices.time_step == 0.4
    assert 0.05 < planned(accepting(tuning, 0.1)).choices.time_step < 0.2
    assert planned(accepting(tuning, 0.1), time_step=0.4).choices.time_step == 0.4


def test_a_breakdown_shortens_only_an_automatic_step_that_is_still_being_tuned():
    def after_breakdown(broken, **method):
        return plan(replace(summary(broken, **method), breakdown="overflow"), Control())

    tuning = history(0, 0.4, steps=0, tuned=False, warm=False)
    assert after_breakdown(tuning) == Populate(replace(tuning.choices, time_step=0.1), replaces=(0,))
    assert after_breakdown(tuning, time_step=0.4) == after_breakdown(history(0, 0.4)) == Fail("overflow")
    assert after_breakdown(history(0, 1e-9, steps=0, tuned=False, warm=False)) == Fail("overflow")
