"""`socqmc crossing`, on problems that take milliseconds."""

import json
import math
import signal
from dataclasses import replace

import h5py
import pytest

import socqmc
from socqmc.api import scan_runner
from socqmc.results.gap import UNSTABLE
from tests.api.problems import oscillator, saved
from tests.api.test_resume import after_write
from tests.cli.test_commands import command

# One particle on a ring of length 2π has the energy (n + θ/2π)², so windings 0 and −1 cross at θ = π.
RING = socqmc.Problem(system={"particles": 1, "dimensions": 1, "box": 2 * math.pi}, method={"name": "ite"})
WINDINGS, TWIST = {"trial.winding": [0, -1]}, {"system.twist": [1.0, 4.5]}
GAS = socqmc.Problem(
    system={"particles": 50, "dimensions": 1, "box": 9.5},
    coupling={"kind": "raman", "strength": 1.0, "rabi": 1.0},
    interaction={"kind": "contact", "g": {"up_up": 0.05, "up_down": 0.04, "down_down": 0.05}},
)
# Two opposite waves are mirror images at zero detuning.
WAVES = socqmc.Problem(
    system={"particles": 3, "dimensions": 1, "box": 7.0},
    coupling={"kind": "raman", "strength": 1.0, "rabi": 1.0},
    interaction={"kind": "soft-sphere", "radius": 1.0, "height": 1.0},
    method={"name": "vmc", "seed": 1, "bound_gap": False},
)
OPPOSITE, DETUNING = {"trial.winding": [1, -1]}, {"coupling.detuning": [-0.2, 0.3]}


@pytest.fixture
def calculated(monkeypatch):
    """The problems whose runs have ended."""
    problems, calculate = [], scan_runner.calculate

    def noted(problem, *rest):
        result = calculate(problem, *rest)
        problems.append(problem)
        return result

    monkeypatch.setattr(scan_runner, "calculate", noted)
    return problems


def changing_results(monkeypatch, change):
    calculate = scan_runner.calculate
    monkeypatch.setattr(scan_runner, "calculate", lambda *given: change(calculate(*given)))


def is_first(result):
    return result.problem.trial.winding == 0


def test_the_command_prints_stores_and_draws_a_boundary(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = "--between trial.winding=0,-1 --along system.twist=1,4.5 --over system.box=3,30 --method ite"
    run = command(
        "crossing", saved(RING, tmp_path), *words.split(), "--method", "gpe", "--json", "-o", "out.h5"
    )
    facts = json.loads(run.stdout)
    assert run.exit_code == 0 and facts["warnings"] == []
    assert [(each["method"], each["settings"]) for each in facts["crossings"]] == [
        (method, {"system.box": box}) for method in ("ite", "gpe") for box in (3, 30)
    ]
    assert all(abs(each["value"] - math.pi) < 4 * each["error"] < 1e-2 for each in facts["crossings"])
    for again in ("show", "resume"):
        assert json.loads(command(again, "out.h5", "--json").stdout) == facts
    assert "3.14159" in command("show", "out.h5").stdout
    figures = socqmc.plot("out.h5")
    assert list(figures) == ["crossing-ite", "crossing-gpe", "boundary"]
    assert figures["boundary"].axes[0].get_xscale() == "log"


def test_monte_carlo_resumes_to_the_same_bits_and_repeats_no_run(tmp_path, monkeypatch, calculated):
    whole = socqmc.crossing(WAVES, OPPOSITE, DETUNING, error=0.01)
    (found,), count, path = whole.crossings, len(calculated), tmp_path / "out.h5"
    assert found.status == "found" and abs(found.value) < 4 * 0.01
    assert len({problem.method.seed for problem in calculated}) == count
    calculated.clear()
    # Each run writes twice, so this is the first checkpoint of the fourth.
    after_write(monkeypatch, 7, lambda: signal.raise_signal(signal.SIGTERM))
    monkeypatch.setattr(scan_runner, "_QUICK_WRITE_SECONDS", math.inf)
    with pytest.raises(socqmc.Interrupted):
        socqmc.crossing(WAVES, OPPOSITE, DETUNING, error=0.01, output=path)
    stored = socqmc.open_result(path)
    assert stored.crossings[0].status == "unfinished" and stored.runs[3].status == "not converged"
    assert socqmc.resume(path).crossings == [found] and len(calculated) == count


def test_a_run_that_is_cut_short_leaves_its_search_unfinished():
    (found,) = socqmc.crossing(WAVES, OPPOSITE, DETUNING, target_error=1e-9, max_seconds=0.01).crossings
    assert (found.status, found.value) == ("unfinished", None) and "stopped short" in found.reason


def test_the_same_call_may_add_to_its_file_but_not_change_it(tmp_path, calculated):
    path = tmp_path / "out.h5"
    first = socqmc.crossing(RING, WINDINGS, {"system.twist": [1, 2]}, output=path)
    assert first.crossings[0].value is None and "trial.winding = 0 is lower" in first.warnings[0]
    wider = socqmc.crossing(RING, WINDINGS, TWIST, method=["ite", "gpe"], output=path)
    assert wider.converged and len(calculated) == len(wider.runs) > len(first.runs)
    before = path.read_bytes()
    for change, cause in [
        ({"settings": {"system.box": 3.0}}, "another system.box"),
        ({"between": {"trial.winding": [0, 1]}}, "other branches"),
        ({"along": {"system.twist": [2, 4.5]}}, "does not cover"),
        ({"method": "ite"}, "by gpe"),
    ]:
        with pytest.raises(socqmc.InputError, match=cause):
            given = {"between": WINDINGS, "along": TWIST, "method": ["ite", "gpe"]}
            socqmc.crossing(RING, **given | change, output=path)
    with pytest.raises(socqmc.InputError, match="holds a search for crossings"):
        socqmc.scan(oscillator(), {"system.trap": [1]}, output=path)
    assert path.read_bytes() == before
    with h5py.File(path, "r+") as file:
        file.attrs["crossing_version"] = 2
    with pytest.raises(socqmc.InputError, match="Upgrade"):
        socqmc.open_result(path)


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"between": {"trial.winding": [0, 1, 2]}}, "between"),
        ({"between": {"trial.winding": [1, 1]}}, "between"),
        ({"between": {"trial.kind": ["plane-wave", "strip"]}}, "trial.kind"),
        ({"between": {"method.name": ["ite", "gpe"]}}, "between"),
        ({"along": {"system.twist": ["a", "b"]}}, "along"),
        ({"along": {"system.twist": [0, math.inf]}}, "along"),
        ({"along": {"system.twst": [0, 1]}}, "system.twst"),
        ({"along": {"system.particles": [1, 9]}}, "along"),
        ({"over": {"system.twist": [1]}}, "over"),
        ({"over": {"system.box": [1, 1.0]}}, "over"),
        ({"error": 0}, "error"),
        ({"method": ["ite", "dmc"]}, "method.name"),
        ({"problem": GAS, "method": ["gpe", "dtdmc"]}, "interaction.kind"),
    ],
)
def test_bad_input_is_refused_before_any_run(change, key, calculated):
    with pytest.raises(socqmc.InputError) as refusal:
        socqmc.crossing(**{"problem": RING, "between": WINDINGS, "along": TWIST} | change)
    assert refusal.value.key == key and not calculated


def test_a_refused_point_loses_no_other():
    found = socqmc.crossing(RING, WINDINGS, TWIST, {"system.box": [-1.0, 3.0]})
    assert [each.status for each in found.crossings] == ["failed", "found"] and not found.converged
    assert "system.box" in found.crossings[0].reason


def test_a_branch_that_ends_before_the_crossing_is_extrapolated(monkeypatch):
    def ended(result):
        if is_first(result) and result.problem.system.twist > 3:
            raise socqmc.RunError("It is unstable.")
        return result

    changing_results(monkeypatch, ended)
    (found,) = socqmc.crossing(RING, WINDINGS, TWIST).crossings
    assert found.extrapolated and found.value == pytest.approx(math.pi, abs=1e-4)
    assert "trial.winding = 0 has no energy" in found.warnings[0] and "unstable" in found.warnings[0]


def test_past_a_slide_the_error_covers_the_whole_extrapolation(monkeypatch):
    def slid(result):
        is_past = is_first(result) and result.problem.system.twist > 3
        return replace(result, details=result.details | {"phase": "stripe"}) if is_past else result

    changing_results(monkeypatch, slid)
    (found,) = socqmc.crossing(RING, WINDINGS, TWIST).crossings
    assert found.status == "imprecise" and found.error > math.pi - 3


@pytest.mark.parametrize(
    ("between", "settings", "words"),
    [
        ({"method.start": ["trial", "plane-wave"]}, {}, "one state"),
        ({"trial.amplitudes": [[1.0, 0.7], [1.0, 0.0]]}, {"trial.kind": "stripe"}, "stripe slid"),
    ],
)
def test_a_branch_that_is_or_becomes_the_other_has_no_crossing(between, settings, words):
    (found,) = socqmc.crossing(GAS, between, {"coupling.rabi": [3.0, 3.2]}, settings=settings).crossings
    assert found.value is None and words in found.reason


def test_a_winding_that_changes_is_no_crossing():
    """The default momentum follows the detuning, and with it the spin that the force sees."""
    forces = [{"up_up": up, "up_down": 0.1, "down_down": down} for up, down in ((0.05, 0.04), (0.04, 0.05))]
    (found,) = socqmc.crossing(GAS, {"interaction.g": forces}, DETUNING).crossings
    assert found.value is None and "jump" in found.reason and "winding changes" in found.reason


def test_the_bound_gap_shift_is_where_the_lowered_energies_cross(monkeypatch):
    def with_gap(result):
        return replace(result, details=result.details | {"bound_gap": 0.03 if is_first(result) else 0.01})

    changing_results(monkeypatch, with_gap)
    found = socqmc.crossing(RING, WINDINGS, TWIST)
    # θ/π − 1 = 0.03 − 0.01
    assert found.crossings[0].bound_gap_shift == pytest.approx(0.02 * math.pi, rel=1e-4)
    assert "+0.063" in found.text()
    changing_results(monkeypatch, lambda r: replace(r, details=r.details | {"bound_gap_note": UNSTABLE}))
    assert socqmc.crossing(RING, WINDINGS, TWIST).crossings[0].bound_gap_shift is None


@pytest.mark.parametrize("third_state", [False, True])
def test_each_warning_comes_once_and_the_other_branch_is_none(monkeypatch, third_state):
    def warned(result):
        twist = result.problem.system.twist
        warnings = [f"The run is too short: {twist * result.problem.sides[0]} steps."]
        if third_state or is_first(result) == (twist > math.pi):
            warnings.append(f"This is not the ground state: a cluster has an energy of about {twist}.")
        return replace(result, warnings=warnings)

    changing_results(monkeypatch, warned)
    assert len(socqmc.crossing(RING, WINDINGS, TWIST, {"system.box": [3, 4]}).warnings) == 1 + third_state


@pytest.mark.parametrize("ends", [[0.1, 2], [0.2, 1.6]])
def test_a_wave_that_becomes_the_stripe_in_a_lattice_is_no_crossing(ends):
    """Left free, the GPE turns from the stripe to the polarised wave between 0.77 and 0.78."""
    gas = socqmc.Problem(
        system={"particles": 10, "dimensions": 1, "box": 4 * math.pi},
        coupling={"kind": "raman", "strength": 1, "rabi": 2.4},
        external={"kind": "lattice", "depth": 1.88, "period": 2 * math.pi / 3},
        interaction={"kind": "contact", "g": 1.0},
    )
    found = socqmc.crossing(gas, {"trial.kind": ["stripe", "plane-wave"]}, {"interaction.g.up_down": ends})
    assert 0.77 < found.crossings[0].value < 0.78
