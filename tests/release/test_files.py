"""Files that release 0.1.0 wrote. Every later release opens them whole and resumes them.

Never write them again. Commit 166b707 made each with `socqmc.run` or `socqmc.scan`, from the problem
that it holds, and a stop as by SIGTERM was injected between two blocks:

- `sidmc-sampling`: a Rashba pair under automatic release, with aged walkers and extrapolated estimates;
- `sidmc-tuning`: a Rashba particle with every choice automatic, half-way through its second tuning round;
- `dtdmc-observables`: a Raman pair with discrete spins and five observables, its forward walking under way;
- `vmc`: a Raman stripe with discrete spins, while sampling;
- `frozen-spins`: a Weyl pair in DTDMC at ε = 0, in the second of two time steps;
- `hard-spheres`: a trapped pair with softened cores, in the fourth of its automatic time steps;
- `sidmc-many`: 130 Weyl particles with free spinors, stopped by `max_seconds` after one step;
- `scan`: a finished point, one that is a third done, and one that waits;
- `grid`: a finished ITE result, with no stop.

A later release may give other bits after a resume, so none are compared.
"""

import json
import shutil
from typing import NamedTuple

import h5py
import numpy as np
import pytest

import socqmc
from tests.release.surface import FOLDER, command


class Goal(NamedTuple):
    energy: float
    tolerance: float
    keywords: dict


# The energies are ITE's for the run's own Hamiltonian, and for VMC the trial function's on a grid. A
# tolerance is about five standard deviations, and less than half the gap from the variational energy.
RUNS = {
    "sidmc-sampling": Goal(1.0466, 0.022, {}),
    "sidmc-tuning": Goal(0.2390, 0.016, {}),
    "dtdmc-observables": Goal(0.3194, 0.014, {"steps": 40000}),
    "vmc": Goal(1.0053, 0.0045, {}),
    "frozen-spins": Goal(0.5300, 0.018, {"steps": 60000}),
    "hard-spheres": Goal(3.4487, 0.012, {}),  # from the radial equation
}
SCAN_ENERGIES, SCAN_TOLERANCE = [0.9084, 0.7485, 0.5790], 0.0065
FIGURES = {
    "sidmc-sampling": {"trace", "blocking", "release", "observables"},
    "sidmc-tuning": set(),
    "dtdmc-observables": {"trace", "observables", "density-x", "pair-distribution", "structure-factor-x"},
    "vmc": {"trace", "blocking", "observables"},
    "frozen-spins": {"trace", "blocking", "time-step"},
    "hard-spheres": {"trace", "blocking", "time-step"},
    "scan": {"scan"},
    "grid": {"density", "momentum", "pair-distance"},
}


def path(name):
    return FOLDER / "files" / f"{name}.h5"


@pytest.fixture(scope="module")
def resumed(tmp_path_factory):
    results = {}

    def resume(name):
        if name not in results:
            copy = shutil.copy(path(name), tmp_path_factory.mktemp(name))
            # A stored time limit would make the outcome depend on the machine's speed.
            results[name] = socqmc.resume(copy, max_seconds=None, **RUNS[name].keywords)
            assert socqmc.open_result(copy).to_dict() == results[name].to_dict()
        return results[name]

    return resume


def assert_holds(actual, stored):
    """Equal, except that a mapping may have gained keys."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(actual[key], value)
    elif isinstance(stored, list):
        for item, value in zip(actual, stored, strict=True):
            assert_holds(item, value)
    else:
        np.testing.assert_equal(actual, stored)


def assert_is_whole(result, group):
    for key, value in group.attrs.items():
        if key not in ("format", "format_version", "kind"):
            np.testing.assert_equal(
                getattr(result, key), value.decode() if isinstance(value, bytes) else value
            )
    assert result.problem.to_dict() == json.loads(group["problem"][()])
    assert result.warnings == json.loads(group["warnings"][()])
    for key, value in json.loads(group["details"][()]).items():
        assert_holds(result.details[key], value)
        assert_holds(getattr(result, key), value)

    def compare(name, node):
        if isinstance(node, h5py.Dataset):
            np.testing.assert_array_equal(result.arrays[name], node[...], strict=True)

    group["arrays"].visititems(compare)


def assert_went_on(before, after):
    """After one more block. A restart with the same seed would end alike, but would not be this far yet."""
    assert not after.converged and after.seed == before.seed and after.seconds > before.seconds
    assert before.walker_steps < after.walker_steps < 1.2 * before.walker_steps
    for index, point in enumerate(before.details.get("points", [])):
        assert after.points[index]["steps"] >= point["steps"]
        for name in (f"series/{index}/time", f"series/{index}/energy"):
            early = before.arrays[name][:-1]
            assert after.arrays[name][: len(early)] == pytest.approx(early)
    # One block cannot move an estimate by much, but the loss of its sums would.
    for name, estimates in before.details.get("observables", {}).get("values", {}).items():
        for label, old in estimates.items():
            new = after.observables["values"][name][label]
            assert new["value"] == pytest.approx(old["value"], abs=2 * old["error"] + 1e-9), (name, label)


@pytest.mark.parametrize("name", [*RUNS, "sidmc-many", "grid"])
def test_a_run_opens_whole(name):
    with h5py.File(path(name)) as file:
        assert_is_whole(socqmc.open_result(path(name)), file)


def test_a_scan_opens_whole():
    scan = socqmc.open_result(path("scan"))
    assert [point.status for point in scan.points] == ["converged", "not converged", "waiting"]
    with h5py.File(path("scan")) as file:
        assert scan.problem.to_dict() == json.loads(file["problem"][()])
        assert scan.over == json.loads(file["over"][()])
        np.testing.assert_array_equal(scan.energies, file["energy_per_particle"])
        np.testing.assert_array_equal(scan.errors, file["error"])
        for index, point in enumerate(scan.points):
            assert point.settings == json.loads(file[f"points/{index}/settings"][()])
        for index in (0, 1):
            assert_is_whole(scan.points[index].result, file[f"points/{index}"])


@pytest.mark.parametrize("name", FIGURES)
def test_a_file_prints_and_plots(name):
    stored = socqmc.open_result(path(name))
    status, text = command("show", path(name))
    assert status == (0 if name == "grid" else 1)
    word = "coupling.rabi" if name == "scan" else stored.hamiltonian
    assert word in text and word in repr(stored) and word in stored._repr_html_()
    assert socqmc.plot(stored).keys() >= FIGURES[name]


@pytest.mark.parametrize("name", RUNS)
def test_a_run_goes_on_from_where_it_stopped(name, tmp_path):
    after = socqmc.resume(shutil.copy(path(name), tmp_path), max_seconds=1e-9)
    assert_went_on(socqmc.open_result(path(name)), after)


@pytest.mark.parametrize("name", RUNS)
def test_a_run_resumes_to_the_right_energy(name, resumed):
    result, goal = resumed(name), RUNS[name]
    assert result.converged and result.error < goal.tolerance / 2
    assert result.energy_per_particle == pytest.approx(goal.energy, abs=goal.tolerance)


def test_release_and_its_second_population_go_on(resumed):
    result = resumed("sidmc-sampling")
    assert result.release > 0 and 0 < result.signal < 1
    # The trial's ⟨A·p⟩ is −ηk, and ITE gives −1.27. Extrapolation overshoots that by 0.08.
    coupling = result.observables["values"]["coupling_energy"]
    assert coupling["variational"]["value"] == pytest.approx(-1.5 * np.hypot(0.5, 0.1))
    assert coupling["extrapolated"]["value"] == pytest.approx(-1.27, abs=0.16)


def test_many_spinors_that_began_free_stay_free(tmp_path):
    """A new run of this problem would hold them."""
    copy = shutil.copy(path("sidmc-many"), tmp_path)
    assert socqmc.resume(copy, max_seconds=1e-9).walker_steps == 16
    with h5py.File(copy) as file:
        assert b'"softness"' in file["state/values"][()]


def test_forward_walking_goes_on(resumed):
    """The values are ITE's. The mixed estimates, −0.16 and 0.36, would fail."""
    values = resumed("dtdmc-observables").observables["values"]
    assert values["polarisation"]["pure"]["value"] == pytest.approx(-0.3328, abs=0.07)
    assert values["polarisation"]["extrapolated"]["value"] == pytest.approx(-0.3328, abs=0.07)
    assert values["interaction_energy"]["pure"]["value"] == pytest.approx(0.2572, abs=0.025)


def test_a_scan_keeps_continues_and_starts_its_points(tmp_path):
    before = socqmc.open_result(path("scan"))
    brief = socqmc.resume(shutil.copy(path("scan"), tmp_path), max_seconds=1e-9)
    assert_went_on(before.points[1].result, brief.points[1].result)
    after = socqmc.resume(shutil.copy(path("scan"), tmp_path))
    assert after.converged
    assert after.points[0].result.to_dict() == before.points[0].result.to_dict()
    assert after.energies == pytest.approx(SCAN_ENERGIES, abs=SCAN_TOLERANCE)


def test_the_same_scan_again_adopts_the_file(tmp_path):
    before, copy = socqmc.open_result(path("scan")), shutil.copy(path("scan"), tmp_path)
    after = socqmc.scan(before.problem, before.over, output=copy, max_seconds=1e-9)
    assert after.points[0].result.to_dict() == before.points[0].result.to_dict()
    assert_went_on(before.points[1].result, after.points[1].result)


def test_a_finished_grid_result_is_only_read(tmp_path):
    shutil.copy(path("grid"), copy := tmp_path / "grid.h5")
    stored = socqmc.resume(copy)
    assert copy.read_bytes() == path("grid").read_bytes()
    assert socqmc.run(stored.problem).energy_per_particle == pytest.approx(stored.energy_per_particle)
