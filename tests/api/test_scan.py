import signal

import numpy as np
import pytest

import socqmc
from benchmarks.endurance import same_bits
from socqmc.api import scan_runner
from tests.api.problems import oscillator, pair
from tests.api.test_resume import after_write


@pytest.fixture
def calculated(monkeypatch):
    """The problems that scans have run."""
    problems, calculate = [], scan_runner.calculate

    def noted(problem, *rest):
        problems.append(problem)
        return calculate(problem, *rest)

    monkeypatch.setattr(scan_runner, "calculate", noted)
    return problems


def test_keys_make_a_grid_or_go_in_step():
    over = {"system.trap": np.array([0.5, 2.0]), "system.dimensions": range(1, 3)}
    assert socqmc.scan(oscillator(), over).energies == pytest.approx([0.5, 1, 2, 4], abs=1e-5)
    assert socqmc.scan(oscillator(), over, in_step=True).energies == pytest.approx([0.5, 4], abs=1e-5)


def test_points_have_independent_seeds_that_repeat_them():
    scan = socqmc.scan(pair(), {"system.trap": [0.4, 0.4]})
    other = socqmc.scan(pair(seed=2), {"system.trap": [0.4, 0.4]})
    assert len({*scan.energies, *other.energies}) == 4
    result = scan.points[1].result
    assert same_bits(result, socqmc.run(pair(seed=result.seed)))
    assert [p.result.seed for p in socqmc.scan(pair(), {"method.seed": [5, 6]}).points] == [5, 6]


def test_failed_points_do_not_lose_the_rest(tmp_path):
    over = {"method.name": ["nonsense", "sidmc", "vmc"]}
    socqmc.scan(pair("pair-rashba-spin"), over, output=tmp_path / "scan.h5")
    scan = socqmc.open_result(tmp_path / "scan.h5")
    assert [point.status for point in scan.points] == ["failed", "failed", "converged"]
    assert "DTDMC" in scan.points[1].failure
    assert not scan.converged


@pytest.mark.parametrize(
    ("over", "in_step", "cause"),
    [
        ({"system.trapp": [1, 2]}, False, "Did you mean trap"),
        ({"system.trap": []}, False, "no values"),
        ({"system.trap": 1.0}, False, "list of values"),
        ({}, False, "no key"),
        ({"system.trap": [1, 2], "system.particles": [1]}, True, "equally many"),
        ({"system.trap": range(1, 200), "method.seed": range(200)}, False, "limit"),
    ],
)
def test_a_bad_plan_is_refused_before_any_work(tmp_path, calculated, over, in_step, cause):
    with pytest.raises(socqmc.InputError, match=cause):
        socqmc.scan(oscillator(), over, in_step=in_step, output=tmp_path / "scan.h5")
    assert calculated == list(tmp_path.iterdir()) == []


def test_a_stopped_scan_goes_on_without_redoing_points(tmp_path, monkeypatch, calculated):
    path, over = tmp_path / "scan.h5", {"system.trap": [0.3, 0.4, 0.5]}
    expected = socqmc.scan(pair(), over)
    # The first point writes twice, so this is the first checkpoint of the second.
    after_write(monkeypatch, 3, lambda: signal.raise_signal(signal.SIGTERM))
    monkeypatch.setattr(scan_runner, "_QUICK_WRITE_SECONDS", np.inf)
    with pytest.raises(socqmc.Interrupted):
        socqmc.scan(pair(), over, output=path)
    assert [point.status for point in socqmc.open_result(path).points] == [
        "converged",
        "not converged",
        "waiting",
    ]
    calculated.clear()
    scan = socqmc.resume(path)
    assert [problem.system.trap for problem in calculated] == [0.4, 0.5]
    assert all(same_bits(a.result, b.result) for a, b in zip(scan.points, expected.points, strict=True))


def test_the_same_call_with_more_values_runs_only_those(tmp_path, calculated):
    files = {"output": tmp_path / "scan.h5", "csv": tmp_path / "scan.csv"}
    first = socqmc.scan(pair(seed=None), {"system.trap": [1, 0.4]}, **files)
    second = socqmc.scan(pair(seed=None), {"system.trap": [0.4, 0.7, 1.0]}, **files)
    assert [problem.system.trap for problem in calculated] == [1, 0.4, 0.7]
    assert list(second.energies[[2, 0]]) == list(first.energies)
    assert len(files["csv"].read_text().splitlines()) == 4


def test_a_finished_scan_is_extended(tmp_path):
    socqmc.scan(pair(), {"system.trap": [0.3, 0.4]}, output=tmp_path / "scan.h5")
    scan = socqmc.resume(tmp_path / "scan.h5", steps=200)
    assert [point.result.points[0]["steps"] for point in scan.points] == [200, 200]
    assert list(socqmc.resume(tmp_path / "scan.h5", steps=50).energies) == list(scan.energies)


def test_another_scan_does_not_overwrite_the_file(tmp_path):
    path = tmp_path / "scan.h5"
    socqmc.scan(oscillator(), {"system.trap": [1, 2]}, output=path)
    before = path.read_bytes()
    with pytest.raises(socqmc.InputError, match="leaves out"):
        socqmc.scan(oscillator(), {"system.trap": [1, 3]}, output=path)
    with pytest.raises(socqmc.InputError, match=r"another method\.name"):
        socqmc.scan(oscillator(name="gpe"), {"system.trap": [1, 2]}, output=path)
    with pytest.raises(socqmc.InputError, match="already exists"):
        socqmc.scan(oscillator(), {"system.trap": [1, 2]}, csv=path)
    assert path.read_bytes() == before
    assert len(socqmc.scan(oscillator(), {"system.trap": [3]}, output=path, overwrite=True).points) == 1


def test_each_point_can_be_optimised_first():
    poor = oscillator(name="vmc", steps=50, walkers=16, seed=1).with_settings({"trial.width": 3.0})
    scan = socqmc.scan(poor, {"system.trap": [0.5, 1.0]}, optimize=True)
    assert scan.energies == pytest.approx([0.5, 1.0], abs=1e-4)


def test_sizes_at_one_density_extrapolate_to_the_hartree_energy():
    # Without a pair factor, E/N = (n/2)(1 − 1/N) ∫V exactly.
    problem = socqmc.Problem(
        system={"particles": 4, "dimensions": 1, "density": 1.0},
        interaction={"kind": "soft-sphere", "height": 1.0, "radius": 1.0},
        trial={"pair": "none"},
        method={"name": "vmc", "walkers": 64, "steps": 400, "seed": 1},
    )
    (limit,) = socqmc.scan(problem, {"system.particles": [3, 6, 12]}).limits
    assert limit.energy_per_particle == pytest.approx(1.0, abs=0.015)
    assert limit.slope == pytest.approx(-1.0, abs=0.08)
