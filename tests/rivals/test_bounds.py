"""The rivals alone, against an energy that a run might have given."""

import math

import numpy as np
import pytest
from scipy.integrate import dblquad

import socqmc
from socqmc.engines import engine_for
from socqmc.rivals.pair import Distances, Pair
from tests.rivals import problems
from tests.rivals.problems import gaussian, raman
from validation.case_files import load_cases
from validation.references import radial


def rivals_of(tables, settings=None):
    return engine_for(socqmc.Problem.from_dict(tables, settings)).rivals


@pytest.mark.parametrize("dimensions", [1, 2, 3])
@pytest.mark.parametrize(
    "force",
    [problems.BARRIER, gaussian(-30.0), {"kind": "hard-sphere", "radius": 0.01}],
    ids=["barrier", "well", "hard"],
)
def test_the_level_of_a_pair_is_a_tight_bound(force, dimensions):
    problem = socqmc.Problem(system=problems.LINE | {"dimensions": dimensions}, interaction=force)
    exact, error = radial.energy(problem)
    level = Pair.of(problem).level(problem.potentials[0]).energy / 2 + dimensions
    assert -error - 1e-9 <= level - exact < 2e-4


def test_distances_in_a_slab_follow_their_definition():
    potential = socqmc.Problem(system=problems.LINE, interaction=gaussian(1.0)).potentials[0]
    widths, sides = np.array([0.0, 1.0, 40.0]), np.array([9.0, np.inf, np.inf])
    within = Distances([potential], 1.0).chances(widths, sides).sum()

    def chord(z, y):
        density = math.sqrt(40) / (2 * math.pi) * math.exp(-(y * y + 40 * z * z) / 2)
        return density * 2 * math.sqrt(max(1 - y * y - z * z, 0)) / 9

    edge = lambda y: math.sqrt(1 - y * y)  # noqa: E731
    assert within == pytest.approx(4 * dblquad(chord, 0, 1, 0, edge)[0], rel=1e-6)


def test_a_cluster_with_hard_cores_is_found_although_no_pair_is_bound():
    liquid = {"system": {"particles": 24, "box": 60.0}, "interaction": problems.lennard_jones(9.0)}
    assert not socqmc.Problem(**liquid).potentials[0].binds(3)
    lowest, (warning,) = rivals_of(liquid).judge(0.0, 1e-3, {})
    assert not lowest and "a cluster" in warning


def test_too_few_particles_for_a_cluster_get_no_warning():
    assert rivals_of(problems.CLUSTER, {"system.particles": 5}).judge(-0.008, 1e-4, {}) == (True, [])


def test_a_gas_outside_its_barriers_is_doubted_or_beaten():
    gas = {"system": {"particles": 3, "trap": 1.0}, "interaction": problems.BARRIER}
    lowest, (warning,) = rivals_of(gas).judge(7.372, 0.004, {})
    assert lowest and "may not be the ground state: a gas with one pair inside" in warning
    assert not rivals_of(gas, {"system.dimensions": 1, "system.particles": 4}).judge(8.5, 0.01, {})[0]


def test_an_interacting_gas_is_held_against_the_lowest_orbital():
    gas = problems.EXCITED_TRIAL | {"interaction": gaussian(1.0)}
    assert not rivals_of(gas, {"system.particles": 4}).judge(-2.98, 0.001, {})[0]
    assert rivals_of(gas, {"system.particles": 4, "trial": None}).judge(-3.92, 0.001, {}) == (True, [])


@pytest.mark.parametrize("particles", [3, 4, 6])
def test_spins_that_seldom_flip_start_mixed(particles):
    start = rivals_of(problems.SPIN_SECTOR, {"system.particles": particles}).start()
    assert min(start["trial.magnitudes"]) > 0.5


def test_spins_that_flip_freely_keep_the_trial():
    settings = {"system.particles": 6, "coupling": raman(0.2, 4.0, 0.3)}
    assert rivals_of(problems.SPIN_SECTOR | {"interaction": gaussian(2, 1, 2)}, settings).start() == {}


def test_no_case_of_the_paper_has_a_rival():
    cases = [case for case in load_cases() if case.paper and case.method in ("sidmc", "dtdmc")]
    for case in cases:
        rivals = engine_for(case.problem).rivals
        assert rivals.start() == {}
        assert rivals.judge(case.sources[0].table.value, case.sigma, {}) == (True, []), case.name
    assert len(cases) > 20


# Mean-field theory far overrates these tall cores, and would start at the other spin.
@pytest.mark.parametrize("rabi", [0.0, 0.5])
def test_tall_cores_stay_in_the_lower_spin(rabi):
    tables = {"system": problems.LINE | {"particles": 3}, "interaction": gaussian(30, 30, 0.1)}
    rivals = rivals_of(tables | {"coupling": raman(0.0, rabi, -4.0)})
    assert rivals.start() == {} and rivals.judge(1.608 - rabi / 20, 0.003, {}) == (True, [])


def test_a_trimer_near_its_threshold_is_doubted():
    """Three of these bind, at −0.02, although no Gaussian does."""
    trimer = {"system": {"particles": 3, "box": 200.0}, "interaction": gaussian(-4.55, radius=1.0)}
    lowest, (warning,) = rivals_of(trimer).judge(-1.82e-5, 1e-7, {})
    assert lowest and "may not be the ground state: a cluster" in warning


def test_walkers_that_have_formed_the_cluster_get_no_warning():
    trapped = rivals_of(problems.CLUSTER, {"system.box": None, "system.trap": 0.01, "trial.width": 1.4})
    assert trapped.judge(-0.31, 0.003, {}) == (True, [])


@pytest.mark.parametrize(
    ("force", "words"),
    [
        (
            {"kind": "hard-sphere", "radius": problems.channels(0.5, 1, 0.5)},
            "in the order in which they start",
        ),
        (gaussian(0.1, 1, 0.1), "tend to separate"),
        (gaussian(1, 0.1, 1), None),
    ],
)
def test_a_mixture_that_would_lie_otherwise_is_doubted(force, words):
    system = {"particles": 12, "dimensions": 1, "box": 24.0, "populations": [6, 6]}
    lowest, warnings = rivals_of({"system": system, "interaction": force}).judge(0.0, 0.01, {})
    assert lowest and [words in warning for warning in warnings] == [True] * bool(words)


def test_the_spin_that_the_default_momentum_punishes_is_named():
    tables = {"system": problems.LINE | {"particles": 10}, "interaction": gaussian(0.1, 3, 3)}
    rivals = rivals_of(tables | {"coupling": raman(1.0, 0.0, 1.0)})
    warnings = rivals.judge(3.505, 0.01, rivals.start())[1]
    assert "system.populations = [10, 0]" in warnings[-1]
