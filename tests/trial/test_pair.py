import math

import numpy as np
import pytest
from scipy.special import i0, i1, j0, j1, y0, y1

from socqmc.model import Interaction, Problem
from socqmc.trial import build_trial

SOFT = {"kind": "soft-sphere", "height": 8.0, "radius": 1.0}
UNEQUAL = {
    "kind": "soft-sphere",
    "height": {"up_up": 8.0, "up_down": 2.0, "down_down": 4.0},
    "radius": {"up_up": 1.0, "up_down": 1.2, "down_down": 0.6},
}
INTERACTIONS = {
    "soft": SOFT,
    "hard": {"kind": "hard-sphere", "radius": 1.0},
    "deep well": {"kind": "square-well", "depth": 60.0, "radius": 1.0},
    "gaussian": {"kind": "gaussian", "height": 2.0, "radius": 1.0},
    "lennard-jones": Interaction(function=lambda r: 4 * (r**-12.0 - r**-6.0), radius=3),
}


def trial(interaction, dimensions=3, side=None, stiffness=None, trap=1.0, **keys):
    system = {"particles": 2, "dimensions": dimensions} | ({"box": side} if side else {"trap": trap})
    return build_trial(Problem(system=system, interaction=interaction, trial=keys), stiffness)


def factor(built, r, channel=0):
    return np.exp(built.pair.log(r, channel)[0])


@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize("name", INTERACTIONS)
def test_in_free_space_the_factor_solves_the_two_body_problem(name, dimensions):
    built, r, h = trial(INTERACTIONS[name], dimensions), np.linspace(0.013, 7, 90), 1e-6
    (u, slope, curvature), above, below = (built.pair.log(r + shift) for shift in (0, h, -h))
    np.testing.assert_allclose((above[0] - below[0]) / (2 * h), slope, rtol=1e-6, atol=1e-7)
    np.testing.assert_allclose((above[1] - below[1]) / (2 * h), curvature, rtol=1e-6, atol=1e-6)
    energy = built.potentials[0](r) - 2 * (curvature + slope**2 + (dimensions - 1) * slope / r)
    bound = any("binds" in warning for warning in built.warnings)
    assert bound == (name == "deep well") and (energy[-1] < -1) == bound
    np.testing.assert_allclose(energy, energy[-1] if bound else 2e-4 * (dimensions == 2), atol=1e-7)
    assert np.isfinite([u, *built.pair.log(np.geomspace(1e-300, 1e12, 90))]).all()


@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize("keys", [{"side": 7}, {"side": 7, "boundary": "sum"}, {"pair_range": 1.7}])
@pytest.mark.parametrize("name", INTERACTIONS)
def test_a_flattened_factor_is_smooth_between_its_breaks(name, keys, dimensions):
    pair = trial(INTERACTIONS[name], dimensions, **keys).pair
    edges = np.array([0, *(r for r in pair.breaks if r < pair.valid_to), pair.valid_to])
    nodes, weights = np.polynomial.legendre.leggauss(8)
    pieces = np.linspace(edges[:-1], edges[1:], 201)
    half = np.diff(pieces, axis=0)[..., None] / 2
    _, slope, curvature = pair.log(pieces[:-1, :, None] + half * (1 + nodes))
    u, start, _ = pair.log(0.0)
    # Integrating to the end, where u = u' = 0, finds any jump or cusp on the way.
    assert u + np.sum(slope * half * weights) == pytest.approx(0, abs=1e-7)
    assert start + np.sum(curvature * half * weights) == pytest.approx(0, abs=1e-5)
    assert dimensions == 3 or abs(start) < 1e-9
    assert not np.any(pair.log(1.01 * pair.valid_to))


def test_the_product_and_the_sum_in_three_dimensions():
    def free(r):
        return np.where(r < 1, np.sinh(2 * r) / (2 * r * math.cosh(2)), 1 - (1 - math.tanh(2) / 2) / r)

    r, middle = np.linspace(0.01, 2.5, 40), free(np.array(2.5))
    np.testing.assert_allclose(factor(trial(SOFT, side=5), r), free(r) * free(5 - r) / middle**2)
    np.testing.assert_allclose(
        factor(trial(SOFT, side=5, boundary="sum"), r), (free(r) + free(5 - r)) / middle / 2
    )


def test_the_averaged_factor_has_the_mean_height_and_radius():
    r, averaged = np.linspace(0, 3, 20), trial(UNEQUAL)
    np.testing.assert_allclose(
        averaged.pair.log(r, 2)[1], trial(SOFT | {"height": 4}).pair.log(r)[1], atol=1e-14
    )
    assert averaged.pair.breaks == (1.0,) and not averaged.pair.per_channel


def test_factors_per_channel_are_scaled_alike():
    boxed, trapped = trial(UNEQUAL, side=5, pair="per-channel"), trial(UNEQUAL, pair="per-channel")
    assert [factor(boxed, 2.5, channel) for channel in range(3)] == pytest.approx([1] * 3)
    assert [factor(trapped, 1.2, channel) for channel in range(3)] == pytest.approx([1] * 3)
    assert factor(trapped, 0.0, 0) < factor(trapped, 0.0, 1)


def test_the_2d_factor_has_the_papers_momentum_until_its_node_would_matter():
    k, kappa, r = 0.01, math.sqrt(4 - 1e-4), np.array([2.0, 50.0])
    of_j, of_y = np.linalg.solve(
        [[j0(k), y0(k)], [-k * j1(k), -k * y1(k)]], [1, kappa * i1(kappa) / i0(kappa)]
    )
    np.testing.assert_allclose(factor(trial(SOFT, 2), r), of_j * j0(k * r) + of_y * y0(k * r))
    np.testing.assert_allclose(factor(trial(SOFT, 2, trap=1e-4), r), 1 + 2 * i1(2) / i0(2) * np.log(r))
    assert (np.diff(factor(trial(SOFT, 2, side=600), np.linspace(0, 300, 200))) > 0).all()


@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize(("stiffness", "side"), [(None, 9), (0.5, 50), (300, 9), (10, 2.1)])
def test_a_hard_sphere_is_softened_at_fixed_scattering_length(dimensions, stiffness, side):
    soft = trial(INTERACTIONS["hard"], dimensions, side, stiffness).potentials[0]
    assert soft.scattering_length(dimensions) == pytest.approx(1, abs=1e-12)
    assert soft.height >= 2 * (stiffness or 40) ** 2 and soft.reach < side / 2


def test_an_averaged_factor_on_unequal_steep_cores_is_flagged():
    steep = UNEQUAL | {"height": 1e4}
    assert "per-channel" in trial(steep).warnings[0]
    assert trial(steep, pair="per-channel").warnings == trial(UNEQUAL).warnings == []
    assert trial({"kind": "hard-sphere", "radius": UNEQUAL["radius"]}).pair.per_channel
