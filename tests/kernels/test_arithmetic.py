"""Random numbers, elementary functions and the machine code."""

import numba
import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

from socqmc.kernels.noise import Noise, fill_normals
from socqmc.kernels.simd.functions import cos_sin, exp, log, single_cos_sin
from socqmc.kernels.simd.operations import counting_from, rows_of, widen
from tests.kernels import plain_noise
from tests.kernels.machine_code import pair_loop_instructions


@numba.njit
def _elementary(values, results):
    given, found = rows_of(values, 0), rows_of(results, 0)
    for row in range(len(values)):
        found[6 * row], found[6 * row + 1] = exp(given[row]), log(given[row] * given[row])
        found[6 * row + 2], found[6 * row + 3] = cos_sin(given[row])
        cos, sin = single_cos_sin(given[row])
        found[6 * row + 4], found[6 * row + 5] = widen(cos), widen(sin)


def test_elementary_functions():
    values = np.random.default_rng(1).choice([-1, 1], (500, 8)) * np.geomspace(1e-8, 600, 4000).reshape(-1, 8)
    results = np.zeros((500, 6, 8))
    _elementary(values, results)
    angles = 2 * np.pi * (values - np.rint(values))
    assert_allclose(results[:, 0], np.exp(values), rtol=1e-13)
    assert_allclose(results[:, 1], np.log(values**2), rtol=1e-14, atol=1e-14)
    assert_allclose(results[:, 2] + 1j * results[:, 3], np.exp(1j * angles), atol=1e-14)
    assert_allclose(results[:, 4] + 1j * results[:, 5], np.exp(1j * angles), atol=1e-6)


def test_exp_keeps_nan_and_does_not_overflow():
    results = np.zeros((1, 6, 8))
    _elementary(np.array([[np.nan, 1e6, -1e6, 0, 0, 0, 0, 0]]), results)
    assert np.isnan(results[0, 0, 0])
    assert 1e300 < results[0, 0, 1] < np.inf
    assert 0 < results[0, 0, 2] < 1e-300


@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [  # the known answers published with Random123
        ([0] * 4, 0, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
        ([0xFFFFFFFF] * 4, 2**64 - 1, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
    ],
)
def test_the_plain_generator_is_philox(counter, key, expected):
    assert_array_equal(plain_noise.philox(counter, key), expected)


@numba.njit
def _normals(seed, step, numbers):
    fill_normals(Noise(seed, counting_from(0), step), rows_of(numbers, 0), len(numbers))
    return numbers


def test_the_compiled_generator_is_the_plain_one():
    seed, step = 2**63 - 5, 3 * 2**32 + 11
    assert_allclose(
        _normals(seed, step, np.zeros((12, 8))).T, plain_noise.normals(seed, (8, 12), step), atol=1e-12
    )


def test_normals_are_normal_and_neighbouring_streams_share_nothing():
    streams = [_normals(seed, step, np.zeros((4000, 8))).ravel() for seed, step in [(1, 0), (2, 0), (1, 1)]]
    assert scipy.stats.kstest(np.concatenate(streams), "norm").pvalue > 1e-4
    assert len(np.unique(streams)) == np.size(streams)
    assert abs(np.corrcoef(streams) - np.eye(3)).max() < 4.5 / np.sqrt(len(streams[0]))


def test_the_pair_loop_is_vector_code():
    packed, scalar = pair_loop_instructions()
    assert packed > 20 * scalar
    assert packed > 50
