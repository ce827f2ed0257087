import pytest

import socqmc
from tests.observables.problems import PAIR, RASHBA, STRIPE, TRAPPED, observing, warns

QUICK = {"time_step": 0.1, "steps": 300, "walkers": 256, "equilibration_steps": 40}
DILUTE = {
    "system": {"particles": 2, "box": 50},
    "interaction": {"kind": "soft-sphere", "height": 1, "radius": 1},
}
PURE, EXTRAPOLATED = {"estimates": "pure"}, {"estimates": ["mixed", "extrapolated"]}


@pytest.mark.parametrize(
    ("tables", "name", "options", "method", "key", "cure"),
    [
        (TRAPPED, "polarisation", PURE, {"name": "sidmc"}, "estimates", "dtdmc"),
        (RASHBA, "density", PURE, {"name": "sidmc"}, "estimates", "method.release"),
        (STRIPE, "density", PURE, {"name": "sidmc", "release": 0}, "estimates", "method.release"),
        (STRIPE, "density", EXTRAPOLATED, {"name": "sidmc", "guide": "uniform"}, "estimates", "matched"),
        (TRAPPED, "density", {"estimates": "pur"}, {}, "estimates", "Did you mean pure"),
        (TRAPPED, "pair_distribution", {}, {}, "pair_distribution", "Remove"),
        (PAIR, "pair_distribution", {"max_distance": 2.1}, {}, "max_distance", "Lower"),
        (PAIR, "structure_factor", {"max_momentum": 1e9}, {}, "max_momentum", "Lower"),
        (RASHBA, "density", {"extent": [1, 2, 3]}, {}, "extent", "one per axis"),
        (PAIR, "density", {"bins": 0}, {}, "bins", "from 1"),
        (PAIR, "density", {"forward_time": -1}, {}, "forward_time", "positive"),
        (PAIR, "densty", {}, {}, "densty", "Did you mean density"),
    ],
)
def test_a_refusal_names_the_key_and_the_cure(tables, name, options, method, key, cure):
    with pytest.raises(socqmc.InputError, match=cure) as refusal:
        socqmc.run(observing(tables, name, options=options, **method))
    assert refusal.value.key == f"observables.{key}"


def test_the_release_that_a_refusal_suggests_is_accepted():
    problem = observing(RASHBA, "density", options=PURE | {"forward_time": 1.004}, name="sidmc", **QUICK)
    with pytest.raises(socqmc.InputError) as refusal:
        socqmc.run(problem)
    release = float(str(refusal.value).split("method.release to ")[1].split()[0])
    result = socqmc.run(problem, release=release)
    assert result.observables["curves"]["density_x"]["parts"] == {"total": ["pure"]}
    assert warns(result, "no pure estimate of an operator that acts on spin")


def test_by_default_only_the_valid_estimates_are_given_and_the_rest_are_explained():
    def labels(tables, **method):
        result = socqmc.run(observing(tables, "polarisation", "energy_terms", **QUICK | method))
        values = result.observables["values"]
        pure = {name.removesuffix("_energy") for name in values if "pure" in values[name]}
        return pure, list(values["polarisation"]), result.observables["withheld"]

    positions = {"kinetic_and_coupling", "potential", "interaction"}
    pure, estimates, withheld = labels(TRAPPED, name="dtdmc")
    assert pure == positions | {"polarisation"} and len(withheld) == 1
    assert estimates == ["variational", "mixed", "extrapolated", "pure"]
    assert labels(TRAPPED, name="sidmc")[0] == positions
    assert labels(RASHBA, name="dtdmc")[0] == positions | {"polarisation", "kinetic", "coupling"}
    pure, estimates, withheld = labels(RASHBA, name="sidmc", guide="uniform")
    assert (pure, estimates, len(withheld)) == (set(), ["mixed"], 3)
    assert labels(TRAPPED, name="vmc") == (set(), ["variational"], [])


@pytest.mark.parametrize(
    ("tables", "name", "options", "method", "words"),
    [
        (TRAPPED, "polarisation", {"forward_time": 0.4}, {}, "still changing"),
        (PAIR, "stripe_contrast", {"forward_time": 0.4}, {}, "short against the slowest relaxation"),
        (TRAPPED, "polarisation", {}, {"walkers": 16}, "ancestors"),
        (TRAPPED, "polarisation", {"forward_time": 1e9}, {}, "some estimates are missing"),
        (TRAPPED, "polarisation", {}, {"steps": 1}, "some estimates are missing"),
        (TRAPPED, "polarisation", {}, {}, "error bars may be too small"),
        (TRAPPED, "polarisation", {}, {"name": "sidmc"}, "extrapolated ones may be off"),
        (DILUTE, "energy_terms", {}, {"walkers": 8}, "too rarely"),
        (TRAPPED, "density", {"extent": 1}, {}, "observables.extent"),
        (TRAPPED, "stripe_contrast", {}, {}, "hardly wider than one stripe"),
        (TRAPPED, "polarisation", {}, {"time_step": 0.3}, "not in the observables' error bars"),
        (TRAPPED, "energy_terms", {}, {"time_step": [0.9, 0.7], "walkers": 2048}, "Extrapolating to zero"),
        (RASHBA, "energy_terms", {}, {"name": "sidmc", "release": 0.4, "walkers": 8192}, "no plateau for"),
    ],
)
def test_a_doubtful_estimate_is_warned_of(tables, name, options, method, words):
    assert warns(
        socqmc.run(observing(tables, name, options=options, **{"name": "dtdmc"} | QUICK | method)), words
    )


def test_a_sound_run_has_no_warning():
    result = socqmc.run(observing(TRAPPED, "density", "polarisation", name="dtdmc", walkers=512))
    assert result.warnings == []


def test_the_bins_widen_for_a_cloud_that_repulsion_has_swollen():
    tables = {
        "system": {"particles": 12, "dimensions": 1, "trap": 1},
        "interaction": {"kind": "gaussian", "radius": 0.5, "height": 20},
    }
    result = socqmc.run(observing(tables, "density", options={"bins": 8}, name="vmc", steps=20, walkers=64))
    assert result.arrays["observables/density_x/points"][-1] > 4 and not warns(result, "observables.extent")
