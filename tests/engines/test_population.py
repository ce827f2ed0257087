import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from socqmc.engines.population import Workers, tiles_for
from socqmc.engines.team import Team
from socqmc.kernels.layout import AGE, POSITION, WEIGHT
from tests.kernels.harness import quick

weight_lists = st.lists(st.sampled_from([0.0, 1.0]) | st.floats(1e-3, 50), min_size=1, max_size=30).filter(
    any
)


def resampled(weights, clock, ages=None):
    """Each slot's parent and the weight that it carries on, in units of the mean weight."""
    size, workers = len(weights), Workers(Team(), 1)
    tiles = np.ones((tiles_for(size), POSITION + 1, 8))
    tiles[:, POSITION] = np.arange(tiles[:, POSITION].size).reshape(-1, 8)
    if ages is None:
        workers.resample(tiles, weights, 7, clock)
    else:
        tiles[:, AGE] = np.resize(ages, (len(tiles), 8))
        workers.resample_keeping_young(tiles, weights, 7, clock)
    return tiles[:, POSITION].ravel()[:size].astype(int), tiles[:, WEIGHT].ravel()[:size]


@quick(100)
@given(weight_lists, st.integers(0, 2**40))
def test_resampling_keeps_the_total_weight_and_leaves_survivors_in_place(weights, clock):
    weights = np.array(weights)
    parents, carried = resampled(weights, clock)
    copies = np.bincount(parents, minlength=len(weights))
    assert carried.sum() * weights.mean() == pytest.approx(weights.sum())
    assert (abs(copies - weights / weights.mean()) < 1 + 1e-9).all()
    assert not copies[weights == 0].any()
    assert (parents[copies > 0] == np.flatnonzero(copies)).all()


@quick(10)
@given(weight_lists, st.booleans())
def test_resampling_is_unbiased(weights, under_release):
    weights, draws = np.array(weights), 1000
    ages = np.arange(len(weights)) % 7 if under_release else None
    total = sum(np.bincount(*resampled(weights, clock, ages), len(weights)) for clock in range(draws))
    # A count varies by at most one, and a carried weight is at most 4/3.
    assert total / draws == pytest.approx(weights / weights.mean(), abs=4.5 * (2 / 3) / np.sqrt(draws))


def test_young_walkers_keep_their_share_of_the_slots():
    weights, ages = np.r_[1e-6, np.ones(63)], np.r_[0, np.ones(63)]
    parents, carried = resampled(weights, 0, ages)
    assert np.sum(parents == 0) in (15, 16, 17)
    assert carried[0] < 1e-6
