import numpy as np
import pytest

from socqmc.statistics.curvature import best_curvature, errors_for, through, weights


def sampled(function, steps, error=0.0):
    return {x: (function(x), error) for x in weights(steps)}


def test_odd_terms_and_the_quartic_one_drop_out_and_the_last_is_reported():
    fit = through(sampled(lambda x: 3 - x + 0.7 * x**2 + 5 * x**3 - 2 * x**4, [0.4, 0.2]), [0.4, 0.2])
    assert fit.value == pytest.approx(0.7, abs=1e-12)
    assert fit.truncation == pytest.approx(2 * 0.2**2)


@pytest.mark.parametrize("width", [0.3, 1.0, 5.0])
def test_the_error_covers_a_function_that_is_no_polynomial(width):
    steps = [0.4, 0.2, 0.1, 0.05]
    fit = best_curvature(sampled(lambda x: np.hypot(x, width), steps), steps)
    assert abs(fit.value - 0.5 / width) < fit.error < 1e-2 / width


def test_the_planned_errors_give_the_noise_that_repeats_show():
    steps, random = [0.4, 0.2], np.random.default_rng(1)
    errors = errors_for(steps, 0.01)
    fits = [
        through({x: (x**2 + random.normal() * e, e) for x, e in errors.items()}, steps) for _ in range(2000)
    ]
    assert fits[0].noise == pytest.approx(0.01)
    assert np.std([fit.value for fit in fits]) == pytest.approx(0.01, rel=0.07)


def test_short_steps_that_noise_swamps_are_left_out():
    steps = [0.4 / 2**n for n in range(6)]
    assert best_curvature(sampled(np.cos, steps, 1e-6), steps).steps[-1] >= 0.1


def test_a_kink_between_the_steps_is_not_taken_for_noise():
    steps = [0.4, 0.2, 0.1]
    fit = best_curvature(sampled(lambda x: x**2 - 0.01 * max(x - 0.12, 0), steps, 1e-12), steps)
    assert fit.steps[-1] == 0.1 and abs(fit.value - 1) < fit.error


def test_a_narrow_bend_is_not_hidden_by_the_smooth_curve_around_it():
    steps = [0.4 / 2**n for n in range(6)]
    fit = best_curvature(sampled(lambda x: x**2 - 1e-6 * np.exp(-((x / 0.02) ** 2)), steps, 1e-12), steps)
    assert fit.value == pytest.approx(1.0025, abs=3 * fit.error) and fit.value > 1.002
