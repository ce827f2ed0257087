"""The search for a zero, on functions whose zero is known."""

import math

import numpy as np
import pytest

from socqmc.statistics.root_search import MOST_SAMPLES, Goal, Sample, Shape, advise

NOISY, EXACT = Goal(2.0, 3.5, 0.02), Goal(2.0, 3.5, 0.02, is_exact=True)
ZERO = 2.83


def search(function, goal, rough=0.04, random=None, excess=1.0, piece=lambda place: None):
    """The last advice and the samples. As a run does, a sample never has more than the `rough` error."""
    random, samples = random or np.random.default_rng(1), []
    while probe := (advice := advise(samples, goal)).probe:
        error = 1e-9 if goal.is_exact else min(rough, probe.error or rough)
        value = function(probe.place) + excess * error * random.normal()
        samples.append(Sample(probe.place, value, error, piece(probe.place)))
    return advice, samples


@pytest.mark.parametrize(
    ("curve", "rough", "guessed"),
    [(lambda x: math.expm1(2 * x) / 2, 0.04, True), (lambda x: math.tanh(4 * x) / 4, 0.1, False)],
    ids=["convex", "saturating"],
)
def test_the_error_covers_noise_and_curvature(curve, rough, guessed):
    random, deviations = np.random.default_rng(2), []
    for zero in random.uniform(2.4, 3.1, 100):
        goal = Goal(2.0, 3.5, 0.02, guess=zero + 0.1 * random.normal() if guessed else None)
        advice, _ = search(lambda x: curve(x - zero), goal, rough, random)  # noqa: B023
        assert advice.shape is Shape.ROOT and advice.error <= goal.error
        deviations.append((advice.place - zero) / advice.error)
    # Of a hundred, the root mean square is known to 7%.
    assert 0.55 < math.sqrt(np.mean(np.square(deviations))) < 1.28
    assert abs(np.mean(deviations)) < 0.5


def test_the_work_goes_where_it_narrows_the_zero():
    _, samples = search(lambda x: x - ZERO, Goal(2.0, 3.5, 0.002))
    work = np.array([each.error**-2 for each in samples])
    near = np.array([abs(each.place - ZERO) < 0.1 for each in samples])
    # One sample on the zero, with a known slope, would be the least.
    assert work.sum() < 3 * 0.002**-2 and work[near].sum() > 0.8 * work.sum()


@pytest.mark.parametrize("goal", [EXACT, NOISY], ids=["exact", "noisy"])
@pytest.mark.parametrize("end", [0.003, -0.03])
def test_a_function_that_ends_near_its_zero(goal, end):
    advice, _ = search(lambda x: math.expm1(x - ZERO) if x < ZERO + end else math.nan, goal)
    assert advice.shape is Shape.ROOT and abs(advice.place - ZERO) < 4 * advice.error < 0.1
    assert advice.is_extrapolated or (goal.is_exact and end > 0)


def test_a_narrow_window_between_two_ways_to_be_missing():
    advice, _ = search(
        lambda x: x - ZERO if abs(x - ZERO) < 0.01 else math.nan,
        EXACT,
        piece=lambda x: 0 if abs(x - ZERO) < 0.01 else np.sign(x - ZERO),
    )
    assert advice.place == pytest.approx(ZERO, abs=1e-6) and not advice.is_extrapolated


@pytest.mark.parametrize("goal", [EXACT, NOISY], ids=["exact", "noisy"])
@pytest.mark.parametrize(
    ("function", "shape"),
    [
        (lambda x: x - 1.5, Shape.APART),
        (lambda x: 4 - x if x < ZERO else math.nan, Shape.APART),
        (lambda x: 0.0, Shape.LEVEL),
        (lambda x: max(ZERO - x, 0), Shape.LEVEL),
        (lambda x: math.nan, Shape.MISSING),
        (lambda x: 0.3 * (x - ZERO) + math.copysign(0.5, x - ZERO), Shape.JUMP),
    ],
    ids=["apart", "ends far from zero", "zero", "merges", "missing", "jumps"],
)
def test_what_is_no_zero(goal, function, shape):
    advice, samples = search(function, goal)
    assert advice.shape is shape and len(samples) < 25


def test_a_function_that_only_touches_zero_as_it_ends():
    advice, _ = search(lambda x: (ZERO - x) ** 2 if x < ZERO - 0.02 else math.nan, EXACT)
    assert advice.shape is Shape.APART


def test_a_small_jump_is_known_by_its_pieces():
    advice, _ = search(lambda x: x - ZERO + math.copysign(0.06, x - ZERO), NOISY, piece=lambda x: x > ZERO)
    assert advice.shape is Shape.JUMP and abs(advice.place - ZERO) <= advice.error


def test_a_second_zero_is_counted():
    advice, _ = search(lambda x: (x - 2.3) * (x - 3.2), EXACT)
    assert advice.place == pytest.approx(2.3, abs=1e-3) and advice.sign_changes == 2


def test_samples_that_scatter_too_much_get_a_larger_error():
    def advised(scatter):
        places = [2.0, 3.5, *[ZERO - 0.1, ZERO, ZERO + 0.1] * 4]
        signs = [0, 0, *np.repeat([1, -1, 1, -1], 3)]
        return advise(
            [Sample(x, x - ZERO + scatter * s, 0.01) for x, s in zip(places, signs, strict=True)], NOISY
        )

    assert advised(0.03).fit.probability < 1e-3 and advised(0.03).error > 2 * advised(0.0).error


def test_samples_that_never_improve_end_the_search():
    samples, random = [], np.random.default_rng(1)
    while probe := (advice := advise(samples, Goal(2.0, 3.5, 1e-4))).probe:
        samples.append(Sample(probe.place, probe.place - ZERO + 0.04 * random.normal(), 0.04))
    assert len(samples) == MOST_SAMPLES and advice.is_cut_short


@pytest.mark.parametrize("start", [2.1, 2.3, 2.5])
def test_a_stretch_of_zeros_between_two_signs_is_no_zero(start):
    def resting(x):
        return min(x - start, 0) + max(x - 3.0, 0)

    assert search(resting, EXACT)[0].shape is Shape.LEVEL
    advice, _ = search(lambda x: x - 3.2 if x > 3.0 else resting(x), EXACT)
    assert advice.shape is Shape.ROOT and advice.place == pytest.approx(3.2, abs=1e-3)
