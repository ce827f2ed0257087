"""`socqmc superfluid`: its branch, its file and its refusals. `validation/` holds its numbers."""

import json
import math

import pytest
from typer.testing import CliRunner

import socqmc
from socqmc.api import scan_runner
from socqmc.cli.commands import app

# The force prefers up, whose wave runs along −x, whereas the default trial runs along +x.
FORCE = {"kind": "contact", "g": {"up_up": 0.3, "up_down": 0.6, "down_down": 0.6}}
WAVE = socqmc.Problem(
    system={"particles": 10, "dimensions": 2, "density": 0.2},
    coupling={"kind": "raman", "strength": 1.0, "rabi": 2.0},
    interaction=FORCE,
    trial={"periods": 1},
)
SAMPLED = socqmc.Problem(
    system={"particles": 3, "dimensions": 1, "box": 4.0},
    interaction={"kind": "gaussian", "radius": 0.5, "height": 1.0},
    method={"name": "dtdmc", "seed": 1},
)


def gpe(problem, **keys):
    return socqmc.superfluid(problem, method="gpe", **keys)


@pytest.mark.parametrize("branch", [{"method.start": "plane-wave"}, {"trial.kind": "mean-field"}])
def test_a_named_start_keeps_the_wave_that_it_finds_without_a_twist(branch):
    up, down = gpe(WAVE, settings={"trial.momentum": -WAVE.momentum}), gpe(WAVE)
    assert abs(up.superfluid_fraction - down.superfluid_fraction) > 1e-3
    assert gpe(WAVE, settings=branch).superfluid_fraction == pytest.approx(up.superfluid_fraction, abs=1e-5)


def test_two_degenerate_waves_give_no_kink():
    even = WAVE.with_settings({"interaction.g": 0.5})
    assert gpe(even, start="plane-wave").superfluid_fraction == pytest.approx(0.75, abs=1e-5)


def test_the_curvature_is_taken_about_the_problems_own_twist():
    ideal = WAVE.with_settings({"interaction": None, "system.twist": 1.0})
    exact = 1 - 2 / (4 * ideal.momentum[0] ** 2 + 1) ** 1.5
    assert gpe(ideal).superfluid_fraction == pytest.approx(exact, abs=1e-5)


def test_a_branch_that_slides_away_gives_a_reason_and_no_fraction():
    found = gpe("stripe-boundary", settings={"coupling.rabi": 3.4})
    assert found.superfluid_fraction is None and not found.converged
    assert "stripe slid" in found.warnings[0]
    assert socqmc.plot(found) == {}


def test_no_shift_is_taken_from_a_mean_field_that_has_left_the_stripe():
    settings = {"coupling.rabi": 3.3, "system.particles": 8, "trial.periods": 1}
    found = socqmc.superfluid(
        "stripe-boundary", settings=settings, steps=40, walkers=16, time_step=0.1, seed=1
    )
    assert found.superfluid_fraction is not None and found.fixed_phase_shift is None
    assert any("does not bear a twist" in each for each in found.warnings)


def test_a_wave_in_a_lattice_is_not_mistaken_for_its_mirror_image():
    """Beyond a twist of about 1 the band at −k lies lower. The value is the curvature of the band at +k."""
    lattice = socqmc.Problem(
        system={"particles": 1, "dimensions": 1, "box": 7 * math.pi},
        coupling={"kind": "raman", "strength": 1, "rabi": 2.06},
        external={"kind": "lattice", "depth": 2, "period": math.pi / 2},
    )
    assert gpe(lattice).superfluid_fraction == pytest.approx(0.72449, abs=2e-5)


def test_a_lattice_keeps_its_winding_past_a_twist_of_pi():
    lattice = socqmc.Problem(
        system={"particles": 1, "dimensions": 1, "box": 4, "twist": 3},
        external={"kind": "lattice", "depth": 10, "period": 1},
    )
    named = gpe(lattice, settings={"trial.winding": 0, "trial.kind": "mean-field"})
    assert gpe(lattice).superfluid_fraction == pytest.approx(named.superfluid_fraction, abs=1e-4)
    assert 0.9 < named.superfluid_fraction < 0.96879


@pytest.mark.parametrize("populations", [[5, 5], [8, 2], [10, 0]])
def test_conserved_spins_flow_freely_in_any_box(populations):
    system = {"particles": 10, "dimensions": 1, "box": 9, "populations": populations}
    gas = socqmc.Problem(system=system, coupling={"kind": "raman", "strength": 1}, interaction=FORCE)
    assert gpe(gas, settings={"interaction.g.up_down": 0.1}).superfluid_fraction == pytest.approx(1, abs=1e-6)


def test_it_names_its_branch_and_warns_if_the_default_one_lies_above_a_stripe():
    striped = WAVE.with_settings({"interaction.g": {"up_up": 1, "up_down": 0.3, "down_down": 1}})
    unnamed, stripe = gpe(striped), gpe(striped, settings={"trial.kind": "stripe"})
    assert unnamed.branch == "plane wave at k = (0.866, 0)" and "is a stripe" in unnamed.warnings[0]
    assert stripe.branch == "stripe at k = (0.866, 0) and (-0.866, 0)" and not stripe.warnings


def test_an_exact_trial_has_no_shift_although_other_windings_lie_as_low():
    rashba = socqmc.Problem(
        system={"particles": 1, "dimensions": 2, "box": 8 * math.pi},
        coupling={"kind": "rashba", "strength": 1},
    )
    found = socqmc.superfluid(rashba, method="dtdmc", seed=1)
    assert found.superfluid_fraction == pytest.approx(1) and abs(found.fixed_phase_shift or 0) < 1e-6


def test_a_tube_whose_momentum_across_is_only_rounding_stays_on_its_branch():
    tube = socqmc.Problem(
        system={"particles": 1, "dimensions": 2, "box": [10, "inf"], "trap": [0, 0.5]},
        coupling={"kind": "rashba", "strength": 2},
        trial={"kind": "mean-field"},
    )
    sampled = socqmc.superfluid(tube, seed=1)
    assert sampled.superfluid_fraction == pytest.approx(gpe(tube).superfluid_fraction, abs=0.01)


def test_a_state_that_any_twist_topples_has_no_fraction():
    """The lattice joins the stripe's two waves, so only the energy shows the slide."""
    stripe = socqmc.Problem(
        system={"particles": 10, "dimensions": 1, "box": 4 * math.pi},
        coupling={"kind": "raman", "strength": 1, "rabi": 3},
        external={"kind": "lattice", "depth": 2, "period": math.pi},
        interaction={"kind": "contact", "g": {"up_up": 0.3, "up_down": 0.15, "down_down": 0.3}},
        trial={"kind": "stripe"},
    )
    found = gpe(stripe)
    assert found.superfluid_fraction is None and "slid" in found.warnings[0]


def test_the_command_prints_stores_and_draws_the_fraction(tmp_path):
    (file := tmp_path / "gas.toml").write_text(WAVE.to_toml())
    stored, options = str(tmp_path / "out.h5"), ["--json", "--plot", str(tmp_path)]
    ran = CliRunner().invoke(app, ["superfluid", str(file), "--axis", "y", "-o", stored, *options])
    printed = json.loads(ran.stdout)
    assert ran.exit_code == 0 and (tmp_path / "superfluid.png").exists()
    assert printed["superfluid_fraction"] == pytest.approx(1, abs=1e-6) and printed["error"] < 1e-5
    assert socqmc.open_result(stored).to_dict() == printed == socqmc.resume(stored).to_dict()
    with pytest.raises(socqmc.InputError, match="overwrite"):
        socqmc.superfluid(WAVE, output=stored)


def test_a_stopped_calculation_resumes_to_the_same_answer_and_repeats_no_run(tmp_path, monkeypatch):
    whole, calculate, twists = socqmc.superfluid(SAMPLED, error=0.05), scan_runner.calculate, []

    def stopping(problem, *others):
        twists.append(problem.system.twist)
        if len(twists) == 3:
            raise KeyboardInterrupt
        return calculate(problem, *others)

    monkeypatch.setattr(scan_runner, "calculate", stopping)
    with pytest.raises(socqmc.Interrupted) as stop:
        socqmc.superfluid(SAMPLED, error=0.05, output=tmp_path / "out.h5")
    assert stop.value.result.superfluid_fraction is None
    resumed = socqmc.resume(tmp_path / "out.h5")
    assert (resumed.superfluid_fraction, resumed.error) == (whole.superfluid_fraction, whole.error)
    assert len(twists) == len(whole.runs) + 1
    assert len({run.result.seed for run in whole.runs}) == len(whole.runs)


def test_the_problems_own_target_serves_each_energy():
    found = socqmc.superfluid(SAMPLED, target_error=2e-3)
    assert {run.result.problem.method.target_error for run in found.runs} == {2e-3}
    assert abs(found.superfluid_fraction - 1) < 0.15


@pytest.mark.parametrize(
    ("problem", "keys", "cause"),
    [
        ("trap-weyl", {}, "x is trapped"),
        (WAVE, {"axis": "z"}, "no axis of this gas"),
        (WAVE, {"axis": "xy"}, "no axis of this gas"),
        (WAVE, {"error": -1}, "error"),
        (WAVE, {"method": "dtdmc"}, "contact force"),
        ("dense-weyl", {"settings": {"trial.winding": 0}}, "kink"),
    ],
)
def test_bad_input_is_refused_before_any_file_is_written(problem, keys, cause, tmp_path):
    with pytest.raises(socqmc.InputError, match=cause):
        socqmc.superfluid(problem, output=tmp_path / "out.h5", **keys)
    assert not list(tmp_path.iterdir())
