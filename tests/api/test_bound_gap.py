"""When a run estimates its bound gap, where the estimate shows, and that it never costs the run."""

import csv
import itertools
import math
import re
import signal
from pathlib import Path
from types import SimpleNamespace

import pytest

import socqmc
from socqmc.api import bound_gap
from socqmc.grid import gap
from socqmc.results.gap import GapEstimate
from tests.api.problems import SHORT

ADVICE = 'add kind = "mean-field" under [trial]'
SOLVE = gap.estimate_gap


def line(particles=1, **method):
    """A Raman gas in a 1D trap."""
    return socqmc.Problem(
        system={"particles": particles, "dimensions": 1, "trap": 0.4},
        coupling={"kind": "raman", "strength": 1.0, "rabi": 2.0},
        interaction={"kind": "gaussian", "radius": 1.0, "height": 2.0},
        method=SHORT | {"name": "dtdmc", "bound_gap": True} | method,
    )


def exact(problem, hamiltonian):
    return socqmc.run(problem, method="ite", hamiltonian=hamiltonian, tolerance=1e-6).energy_per_particle


@pytest.fixture
def solver(monkeypatch):
    """Puts a function in the solver's place, with nothing remembered."""

    def use(function):
        monkeypatch.setattr(bound_gap, "_known", {})
        monkeypatch.setattr(gap, "estimate_gap", function)

    return use


def never(*_):
    pytest.fail("it was solved")


def test_it_stands_by_the_energy_and_in_every_file(tmp_path):
    result = socqmc.run(line(), output=tmp_path / "run.h5")
    assert result.bound_gap == pytest.approx(exact(line(), "effective") - exact(line(), "full"), abs=1e-5)
    assert re.search(rf"energy per particle .*\n  bound gap +about {result.bound_gap:.2g} ", result.text())
    assert ADVICE in " ".join(result.text().split()) and not any("trial" in each for each in result.warnings)
    assert socqmc.open_result(tmp_path / "run.h5").to_dict()["bound_gap"] == result.bound_gap
    socqmc.scan(line(), {"method.bound_gap": [True, False]}, csv=tmp_path / "scan.csv")
    with open(tmp_path / "scan.csv", encoding="utf-8") as file:
        assert [row["bound_gap"] for row in csv.DictReader(file)] == [str(result.bound_gap), ""]


def test_the_advice_removes_the_gap():
    result = socqmc.run(line(), settings={"trial.kind": "mean-field"})
    assert 0 <= result.bound_gap < 1e-5 and result.bound_gap_note is None


def test_vmc_is_measured_from_its_own_energy():
    result = socqmc.run(line(2, name="vmc", steps=1000))
    assert result.energy_per_particle - result.bound_gap == pytest.approx(0.3271, abs=1e-3)


@pytest.mark.parametrize(
    ("method", "reason"),
    [
        ({"bound_gap": False}, "is false"),
        ({"bound_gap": None}, "so few steps"),
        ({"epsilon": 0.3}, "no bound"),
    ],
)
def test_where_it_is_left_out_the_output_says_why(method, reason, solver):
    solver(never)
    result = socqmc.run(line(), **method)
    assert result.bound_gap is None and reason in result.bound_gap_note
    assert "not estimated" in result.text() and reason in " ".join(result.text().split())


def test_an_exact_method_has_no_gap_and_no_coupling_has_no_key(solver):
    solver(never)
    assert socqmc.run(line(), settings={"coupling.strength": 0}).bound_gap == 0
    assert "bound_gap" not in socqmc.run(line(), settings={"coupling": None}).details


def test_a_resumed_run_solves_nothing_again(tmp_path, solver):
    first = socqmc.run(line(), output=tmp_path / "run.h5")
    solver(never)
    assert socqmc.resume(tmp_path / "run.h5", steps=200).bound_gap == first.bound_gap > 0


def test_a_failure_costs_only_the_estimate(solver):
    solver(lambda *_: 1 / 0)
    result = socqmc.run(line())
    assert result.converged and result.bound_gap is None and "ZeroDivisionError" in result.bound_gap_note


def test_ctrl_c_stops_it_and_a_resume_makes_it_up(tmp_path, solver):
    def interrupted(problem, hamiltonian, work, orbital, poll):
        signal.raise_signal(signal.SIGINT)
        return SOLVE(problem, hamiltonian, work, orbital, poll)

    problem, path = line(checkpoint_seconds=0), tmp_path / "run.h5"
    problem = problem.with_settings({"trial.kind": "mean-field"})
    solver(interrupted)
    with pytest.raises(socqmc.Interrupted) as stop:
        socqmc.run(problem, output=path)
    assert stop.value.result.bound_gap is None and not stop.value.result.converged
    solver(SOLVE)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("socqmc.grid.trial.mean_field_orbital", never)
        assert socqmc.resume(path).bound_gap is not None


def test_it_does_not_outlast_max_seconds(solver, monkeypatch):
    def endless(problem, hamiltonian, work, orbital, poll):
        for _ in range(10**8):
            poll()
        pytest.fail("it was not stopped")

    solver(endless)
    monkeypatch.setattr(bound_gap, "_GRACE_SECONDS", 0.01)
    assert "not reached" in socqmc.run(line(max_seconds=0.01)).bound_gap_note


def test_it_gets_no_time_that_the_mean_field_has_used(solver, monkeypatch):
    """The mean field takes all the time allowed, and a tenth as much passes before the estimate starts."""
    solver(never)
    for module, step in [("calculation", 1000.0), ("bound_gap", 100.0)]:
        clock = SimpleNamespace(monotonic=itertools.count(step=step).__next__)
        monkeypatch.setattr(f"socqmc.api.{module}.time", clock)
    problem = line(max_seconds=1000.0).with_settings({"trial.kind": "mean-field"})
    assert "not reached" in socqmc.run(problem).bound_gap_note


@pytest.mark.parametrize("work", [1e3, 1e5])
def test_too_much_work_is_refused_in_silence(work, capfd):
    """The second allowance ends inside the compiled integrator that dresses the force."""
    details = SOLVE(line(3), "effective", work).details(0.0, 0.0)
    assert details["bound_gap"] is None and "bound_gap = true" in details["bound_gap_note"]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("estimate", "size", "advises"),
    [
        (GapEstimate(size=0.1, doubt=0.01, of_orbital=0.08), 0.1, True),
        (GapEstimate(size=0.1, doubt=0.01, of_orbital=0.03), 0.1, False),
        (GapEstimate(size=0.1, doubt=0.07, of_orbital=0.08), None, True),
        (GapEstimate(size=0.0, doubt=0.0), None, False),
        (GapEstimate(size=-1e-9, doubt=1e-7, is_exact=True), 0.0, False),
        (GapEstimate(true_energy=0.9, doubt=0.01), 0.1, False),
        (GapEstimate(true_energy=0.999, doubt=1e-5, is_exact=True), None, False),
    ],
)
def test_only_a_resolved_gap_is_given(estimate, size, advises):
    details = estimate.details(1.0, 0.001)
    assert details["bound_gap"] == size and (ADVICE in (details["bound_gap_note"] or "")) == advises
    assert estimate.true_energy is None or estimate.details(math.nan, math.nan)["bound_gap"] is None


def test_the_page_prints_what_it_shows(capsys):
    page = (Path(__file__).parents[2] / "docs" / "bound-gap.md").read_text(encoding="utf-8")
    (code, shown), *others = re.findall(r"```python\n(.*?)```\s*```text\n(.*?)```", page, re.DOTALL)
    exec(code, {})
    assert capsys.readouterr().out == shown and not others


def test_the_condensate_fraction_says_what_its_fixed_phase_leaves_out():
    ring = socqmc.Problem(
        system={"particles": 3, "dimensions": 1, "box": 5},
        coupling={"kind": "raman", "strength": 1, "rabi": 6},
        interaction={"kind": "gaussian", "radius": 0.5, "height": 1},
        observables={"density_matrix": True, "bins": 1},
        method={
            "name": "dtdmc",
            "steps": 400,
            "walkers": 256,
            "time_step": 0.05,
            "seed": 1,
            "bound_gap": True,
        },
    )
    own, true = (
        socqmc.run(ring, method="ite", hamiltonian=h).condensate_fraction for h in ("effective", "full")
    )
    (warning,) = (each for each in socqmc.run(ring).warnings if "those of the fixed phase" in each)
    assert float(warning.split()[-2]) == pytest.approx(own - true, rel=0.5)
    assert any("several times" in each for each in socqmc.run(ring, bound_gap=False).warnings)
    assert not any("fixed phase" in each for each in socqmc.run(ring, settings={"coupling.rabi": 0}).warnings)
