"""The form of a fitted function, and the solver, without a run."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline

import socqmc
from socqmc.fitting.correction import correction
from socqmc.fitting.samples import TermSampler
from socqmc.fitting.terms import terms_of
from socqmc.trial.fitted import spline
from socqmc.walkers.population import Choices
from socqmc.walkers.ranks import Ranks
from socqmc.walkers.workers import Workers
from tests.kernels.harness import Compiled, propagator_for, random_shape, scatter
from tests.kernels.plain import Plain


def test_the_spline_is_scipys():
    x, coefficients = np.array([0, 0.1, 0.3, 0.6, 1, 2, 3.5, 6, 10]), np.random.default_rng(1).normal(size=7)
    knots = np.concatenate([-x[3:0:-1], x, [11, 12, 13]])
    theirs, r = BSpline(knots, [coefficients[1], *coefficients, 0, 0, 0], 3), np.linspace(0, 10, 401)
    assert_allclose(
        spline(0.5 + x, coefficients, 0.5 + r), [theirs(r, order) for order in range(3)], atol=1e-9
    )
    assert not spline(x, coefficients, np.array([10.0, 20.0])).any()


@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize("kind", [{"kind": "hard-sphere"}, {"kind": "soft-sphere", "height": 3.0}])
def test_a_fitted_factor_is_flat_and_without_curvature_at_half_the_box(dimensions, kind):
    problem = socqmc.Problem(
        system={"particles": 3, "dimensions": dimensions, "box": 5.0}, interaction=kind | {"radius": 0.8}
    )
    pair = Plain(problem, "matched", random_shape(problem, 2)).trial.pair
    assert_allclose(pair.log(2.5 - 1e-9), 0, atol=1e-7)


@pytest.mark.parametrize("width", [0.05, 0.7])
def test_one_correction_widens_or_narrows_a_gaussian_to_the_oscillators(width):
    x = np.random.default_rng(3).normal(0, (2 * width) ** -0.5, 10**6)
    found = correction(width + (1 - width**2) * x**2, -(x[None] ** 2) / 2, np.array([[np.mean(x**2)]]))
    assert width + found.change[0] == pytest.approx(1, abs=0.03)
    assert found.slowest_rate == pytest.approx(4 * width, rel=0.03)


def test_a_repeated_term_does_no_harm_and_constant_ones_are_singular():
    x = np.random.default_rng(4).normal(size=10**5)
    energies, values, metric = 0.5 + 0.75 * x**2, -(x[None] ** 2) / 2, np.mean(x**2)
    once = correction(energies, values, np.full((1, 1), metric)).change
    assert correction(
        energies, np.tile(values, (2, 1)), np.full((2, 2), metric)
    ).change.sum() == pytest.approx(once[0])
    for broken in (0 * values, np.nan * values):
        with pytest.raises(np.linalg.LinAlgError):
            correction(energies, broken, np.ones((1, 1)))


def test_the_terms_and_their_metric_against_plain_numpy():
    problem = socqmc.load(
        "dense-raman-spin",
        {"system.particles": 4, "system.box": [4.5, 4.0, "inf"], "system.trap": [0, 0, 0.6]},
    )
    shape, (positions, spins, _) = random_shape(problem, 5), scatter(problem, 6)
    propagator = propagator_for(problem, shape=shape, rejects=True)
    inputs = propagator.inputs(Choices(time_step=1.0, epsilon=0.0, walkers=8, own={}))
    terms, walkers = (
        terms_of(shape, propagator),
        Compiled(problem, positions, spins, shape=shape, rejects=True).walkers,
    )
    values, metric = TermSampler(terms, propagator, inputs).sample(walkers, inputs, Workers(Ranks(), 1))

    def parts(plain):
        flips = [plain.log_guide(positions, spins ^ each) for each in np.eye(4, dtype=int)]
        value, gradient = plain.log_guide(positions, spins), plain.gradient_and_energy(positions, spins)[0]
        return np.column_stack([value, gradient.reshape(8, -1), *(flips - value)])

    plain = Plain(problem, "spins", shape)
    changed = [shape.with_coefficients(shape.coefficients + term.coefficients) for term in terms]
    found = np.array([parts(Plain(problem, "spins", each)) for each in changed]) - parts(plain)
    found[:, :, -4:] *= np.sqrt(np.maximum(-plain.elements(positions, spins, 0.0)[..., 0], 0) / 2)
    assert_allclose(values, found[:, :, 0], atol=1e-4, rtol=1e-4)
    assert_allclose(metric, np.einsum("mwr,nwr->mn", found[:, :, 1:], found[:, :, 1:]), atol=0.02, rtol=2e-3)
