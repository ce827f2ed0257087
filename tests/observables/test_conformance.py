"""What every file of socqmc.estimators.observables must do. A new file is picked up without a change here."""

import itertools
import pkgutil
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

import socqmc
import socqmc.estimators.observables
from socqmc.estimators.configurations import Configurations, Origin
from socqmc.estimators.observables import build_observable
from socqmc.estimators.quantity import Operator, Setting
from socqmc.propagators.guide import Guide
from tests.observables.problems import step_inputs

NAMES = [
    module.name
    for module in pkgutil.iter_modules(socqmc.estimators.observables.__path__)
    if hasattr(import_module(f"socqmc.estimators.observables.{module.name}"), "build")
]
PARTICLES, WALKERS = 4, 11
SPACES = {
    "line": {"dimensions": 1, "box": 7},
    "box": {"box": [7, 5, 6]},
    "trap": {"dimensions": 2, "trap": [0.5, 1]},
    "tube": {"box": [7, "inf", "inf"], "trap": [0, 1, 1]},
}


# A map needs x and y to be periodic.
CASES = [(name, space) for name in NAMES for space in SPACES if name != "pair_map" or space == "box"]


@pytest.fixture(params=CASES, ids="-".join)
def case(request):
    name, space = request.param
    problem = socqmc.Problem(
        system={"particles": PARTICLES} | SPACES[space], coupling={"kind": "raman", "strength": 1, "rabi": 1}
    )
    extents = np.where(np.isfinite(problem.sides), problem.sides / 2, 3.0)
    random = np.random.default_rng(1)
    sample = Configurations(
        positions=random.normal(0, 1.5, (len(extents), PARTICLES, WALKERS)),
        up=random.uniform(-0.2, 1.2, (PARTICLES, WALKERS)),
        local_energy=random.normal(size=WALKERS),
        coupling_energy=random.normal(size=WALKERS),
        interaction_energy=random.normal(size=WALKERS),
        weights=random.normal(size=(2, WALKERS)),
        origin=Origin(step_inputs(problem), clock=0),
    )
    return problem, build_observable(name, Setting(problem, extents, Guide(problem, None))), sample


def flat(observable, sample):
    return np.hstack(observable.measure(sample))


def test_each_file_is_a_switch_and_each_switch_a_file():
    declared = [name for name, field in socqmc.Observables.model_fields.items() if field.annotation is bool]
    assert set(declared) <= set(NAMES)
    assert sorted(socqmc.Observables(**dict.fromkeys(NAMES, True)).switched_on) == NAMES
    assert socqmc.Observables(bins=1).switched_on == []


def test_the_sums_have_the_declared_shapes_and_distinct_names(case):
    _, observable, sample = case
    quantities = observable.quantities
    assert [each.shape for each in observable.measure(sample)] == [(2, each.columns) for each in quantities]
    assert len({(each.name, each.part) for each in quantities}) == len(quantities)


def test_the_sums_are_those_of_single_walkers_times_their_weights(case):
    _, observable, sample = case
    singles = flat(observable, replace(sample, weights=np.eye(WALKERS)))
    assert np.abs(singles).max() > 0
    assert flat(observable, sample) == pytest.approx(sample.weights @ singles, abs=1e-10)


def test_labels_and_periodic_images_do_not_matter(case):
    problem, observable, sample = case
    # What displaces particles draws them by their labels.
    order = [0, 1, 2, 3] if observable.displaces else [2, 0, 3, 1]
    periods = np.where(np.isfinite(problem.sides), problem.sides, 0)[:, None, None]
    images = np.random.default_rng(2).integers(-2, 3, sample.positions.shape)
    positions = np.ascontiguousarray(sample.positions[:, order] + periods * images)
    moved = replace(sample, positions=positions, up=sample.up[order])
    assert flat(observable, moved) == pytest.approx(flat(observable, sample), abs=1e-9)


def test_a_spinor_gives_the_mean_over_discrete_spins(case):
    _, observable, sample = case
    total = 0
    for spins in itertools.product((0.0, 1.0), repeat=PARTICLES):
        up = np.repeat(np.array(spins)[:, None], WALKERS, axis=1)
        chance = np.where(up == 1, sample.up, 1 - sample.up).prod(axis=0)
        total += flat(observable, replace(sample, up=up, weights=sample.weights * chance))
    assert flat(observable, sample) == pytest.approx(total, abs=1e-9)


def test_what_claims_to_act_on_positions_ignores_the_spins(case):
    _, observable, sample = case
    pairs = zip(observable.measure(sample), observable.measure(replace(sample, up=sample.up**2)), strict=True)
    for quantity, (first, second) in zip(observable.quantities, pairs, strict=True):
        if quantity.operator < Operator.OFF_DIAGONAL:
            assert np.allclose(first, second) == (quantity.operator == Operator.POSITIONS), quantity
