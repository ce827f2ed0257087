import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose

from socqmc.statistics.blocking import blocking_curve, error_of_mean, ratio_of_sums, residuals
from socqmc.statistics.equilibration import transient_length
from socqmc.statistics.extrapolation import extrapolate
from socqmc.statistics.series import Series


def correlated(random, size, memory):
    """A stationary series of mean 0, whose mean over n terms has the variance 1 / (n (1 − memory)²)."""
    return scipy.signal.lfilter([1], [1, -memory], random.normal(size=size + 500))[500:]


def test_blocks_of_unequal_weight_are_not_averaged_as_equals():
    values, weights = np.array([1.0, 3.0]), np.array([3.0, 1.0])
    assert ratio_of_sums(values * weights, weights) == 1.5


@pytest.mark.parametrize("memory", [0.0, 0.7, 0.9])
def test_error_bars_are_calibrated(memory):
    random, scores = np.random.default_rng(1), []
    for _ in range(400):
        weights = random.uniform(0.5, 1.5, 2000)
        sums = weights * (5 + correlated(random, 2000, memory))
        scores.append((ratio_of_sums(sums, weights) - 5) / error_of_mean(residuals(sums, weights)))
    assert abs(np.mean(scores)) < 0.2
    assert 0.82 < np.std(scores) < 1.2


def test_a_weak_slow_mode_is_counted_when_its_time_is_known():
    random, weights = np.random.default_rng(2), np.ones(2000)
    shares = [
        residuals(random.normal(size=2000) + 0.02 * correlated(random, 2000, 0.98), weights)
        for _ in range(100)
    ]
    blind, informed = (
        np.mean([error_of_mean(each, shortest) ** 2 for each in shares]) for shortest in (1, 150)
    )
    assert informed == pytest.approx(2 / 2000, rel=0.25)
    assert blind < 0.85 * informed


def test_one_bin_has_no_error_bar():
    assert error_of_mean(np.zeros(1)) == np.inf


def test_the_blocking_curve_rises_to_the_true_error():
    lengths, errors = blocking_curve(
        residuals(correlated(np.random.default_rng(3), 2**15, 0.8), np.ones(2**15))
    )
    assert errors[lengths == 128] == pytest.approx(5 / 2**7.5, rel=0.2)
    assert errors[0] < 0.4 * errors[lengths == 128]


def test_a_transient_is_cut_and_a_stationary_series_is_not():
    random, weights = np.random.default_rng(4), np.ones(1000)
    series = [correlated(random, 1000, 0.5) for _ in range(200)]
    assert sum(transient_length(each, weights) > 0 for each in series) <= 6
    drift = 30 * np.exp(-np.arange(1000) / 40)
    assert all(drift[transient_length(each + drift, weights) :].mean() < 0.07 for each in series[:20])


def test_a_series_keeps_its_sums_in_bounded_memory():
    series, rows = Series.empty(2, capacity=16), np.random.default_rng(5).random((1001, 2))
    for row in rows:
        series.add(row)
    assert len(series.bins) == 16
    assert_allclose(series.filled[0], rows[: series.entries_per_bin].sum(axis=0))
    assert_allclose(series.filled.sum(axis=0), rows.sum(axis=0))


def test_extrapolation_recovers_the_limit_and_propagates_errors():
    fit = extrapolate([0.2, 0.1], [1 + 3 * 0.04, 1 + 3 * 0.01], [0.03, 0.03], [2])
    assert (fit.value, fit.slopes[0]) == pytest.approx((1, 3))
    assert fit.error == pytest.approx(0.01 * np.sqrt(17))


def test_extrapolation_notices_a_wrong_power():
    steps = np.array([0.4, 0.2, 0.1])
    assert extrapolate(steps, steps, [1e-3] * 3, [2]).is_poor
    assert not extrapolate(steps, steps**2, [1e-3] * 3, [2]).is_poor
