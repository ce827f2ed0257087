"""From made-up batches to an energy, an error and the next step."""

from types import SimpleNamespace

import numpy as np
import pytest

from reference_solvers.many_body.projection.batch import ENERGY, LOG_WEIGHT, SIGNED
from reference_solvers.many_body.projection.estimate import estimated
from reference_solvers.many_body.projection.model import Mesh
from reference_solvers.many_body.projection.plan import PLAIN, TWINS, Attempt, Plan

PLAN = Plan(Mesh([6], [5.0], 0.01), walkers=64, duration=1.0)
MODEL = SimpleNamespace(start=SimpleNamespace(scale=1.0), short_range_error=0.0)


class Foreseen:
    lifetime = np.inf

    def __init__(self, size=0.0):
        self.size = size

    def __call__(self, times):
        return self.size * np.ones_like(times)


def batches(energies, count=64, noise=1e-3, signal=1.0):
    """`energies` are [lattice, bin]."""
    energies = energies + noise * np.random.default_rng(1).normal(size=(count, 1, np.shape(energies)[1]))
    records = np.zeros((*energies.shape, 3))
    records[..., SIGNED], records[..., ENERGY] = signal, signal * energies
    return records


def estimate(plain, twins=(), foreseen=0.0, target=1e-3):
    attempt = Attempt(PLAN, records={PLAIN: list(plain), TWINS: list(twins)})
    return estimated(attempt, Foreseen(foreseen), MODEL, target, True)


FLAT = np.ones((1, len(PLAN.times)))


def test_the_noise_is_that_of_independent_batches():
    found = estimate(batches(FLAT, count=400))
    assert found.is_exact and found.error == pytest.approx(1e-3 / np.sqrt(400 * FLAT.size / 2), rel=0.15)
    assert found.budget["grid"] is None and found.energy == pytest.approx(1.0, abs=4 * found.error)


def test_batches_count_by_their_weights():
    records = batches(FLAT, noise=0.0)
    records[::2, ..., LOG_WEIGHT], records[::2, ..., ENERGY] = np.log(3), 2.0
    assert estimate(records).energy == pytest.approx(1.75)


def test_the_twins_remove_a_bias_in_the_square_of_the_step_and_the_cube_of_the_spacing():
    def biased(mesh):
        return 1 + 30 * mesh.time_step**2 - 0.2 / mesh.points[0] ** 3

    twins = batches(np.outer([biased(mesh) for mesh in PLAN.meshes(TWINS)], np.ones(10)))
    found = estimate(batches(biased(PLAN.mesh) * FLAT, noise=0.0), twins)
    assert found.energy == pytest.approx(1.0, abs=1e-12)
    assert (found.budget["time_step"], found.budget["grid"]) == pytest.approx((3e-3 / 4, 0.2 / 216))


def test_a_batch_that_takes_over_ends_the_window():
    records = batches(FLAT)
    records[7, 0, 12:, LOG_WEIGHT], records[7, 0, 12:, ENERGY] = 9.0, 0.5
    found = estimate(records)
    assert found.window.stop == 12 and found.energy == pytest.approx(1.0, abs=4 * found.error)


def test_a_batch_that_overflows_ends_the_window():
    records = batches(FLAT)
    records[7, 0, 12:] = np.nan
    assert estimate(records).window.stop == 12
    records[7] = np.nan
    assert estimate(records) is None


def test_a_weak_signal_ends_the_window():
    assert estimate(batches(FLAT, signal=np.where(np.arange(FLAT.size) < 14, 0.31, 0.29))).window.stop == 14


def test_a_small_remainder_is_subtracted_and_a_large_one_makes_a_bound():
    small, large = (estimate(batches(FLAT, noise=0.0), foreseen=size) for size in (5e-4, 7e-4))
    assert (small.is_exact, small.energy, small.budget["projection"]) == (
        True,
        pytest.approx(1 - 5e-4),
        pytest.approx(5e-4),
    )
    assert (large.is_exact, large.energy, large.remainder) == (False, pytest.approx(1.0), pytest.approx(7e-4))


def test_a_fall_that_theory_did_not_foresee_makes_a_bound():
    found = estimate(batches(1 + 0.01 / PLAN.times[None]))
    assert not found.is_exact and found.remainder == pytest.approx(found.energy - 1, rel=0.3)
