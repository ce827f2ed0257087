"""`pytest validation/` and the scripts, as a user types them."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[2]
PYTHON = shlex.quote(sys.executable)
SOLVER = f"{PYTHON} {shlex.quote(str(Path(__file__).with_name('dense_solver.py')))}"
MARKUP = "<script>alert(1)</script>"
LINE = f"""
problem.system = {{ particles = 1, dimensions = 1, trap = 0.4 }}
problem.coupling = {{ kind = "raman", strength = 1.0, rabi = 0.5 }}
method = "ite"
sigma = 1e-6
name = "{MARKUP}"
note = "{MARKUP}"
reference = {{ value = 0.359143, error = 2e-6, method = "ite", source = "{MARKUP}" }}
paper = {{ table = "I", row = "{MARKUP}", column = "{MARKUP}", value = 0.3, error = 0.001, why = "{MARKUP}" }}
"""
PROBLEM = """
system = { particles = 1, dimensions = 2, trap = 0.5 }
coupling = { kind = "rashba", strength = 0.8 }
method = { target_error = 2e-3 }
"""


def python(*words):
    return subprocess.run(
        [sys.executable, "-m", *words], cwd=PROJECT, capture_output=True, text=True, timeout=600
    )


@pytest.fixture
def judge(tmp_path):
    def run(text, *options):
        (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
        return python("pytest", "validation/", "--cases", str(tmp_path / "mine.toml"), "-q", *options)

    return run


def test_a_correct_program_passes_and_markup_stays_text_in_the_report(judge, tmp_path):
    done = judge(LINE, "--engine", SOLVER, "--report", str(tmp_path / "report"))
    assert done.returncode == 0, done.stdout
    assert "1 passed" in done.stdout
    page = (tmp_path / "report/report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert page.count("&lt;script&gt;") == 6
    record = json.loads((tmp_path / "report/report.json").read_text(encoding="utf-8"))
    assert record["cases"][0]["energy_per_particle"] == pytest.approx(0.359143, abs=2e-6)


def test_a_wrong_program_fails_with_a_command_that_repeats_the_failure(judge):
    done = judge(LINE.replace(MARKUP, "line"), "--engine", f"{SOLVER} --wrong", "--seed", "7")
    assert done.returncode == 1
    assert all(part in done.stdout for part in ("result      0.2", "reference   0.35914", "z = -", "seed 7"))
    command = next(line for line in done.stdout.splitlines() if line.startswith("pytest "))
    again = python(*shlex.split(command))
    assert again.returncode == 1
    assert "1 failed" in again.stdout


def test_a_program_that_declines_everything_does_not_pass(judge):
    done = judge(LINE.replace("dimensions = 1", "dimensions = 2"), "--engine", SOLVER)
    assert done.returncode == 1
    assert "nothing was judged" in done.stdout


def test_a_bare_problem_file_is_judged_and_socqmc_follows_its_own_protocol(judge):
    done = judge(PROBLEM, "--engine", f"{PYTHON} -m socqmc run {{file}} --json")
    assert done.returncode == 0, done.stdout
    assert "3 passed" in done.stdout


def test_a_malformed_case_fails_at_collection(judge):
    done = judge(LINE.replace("sigma =", "sigmas ="))
    assert done.returncode == pytest.ExitCode.INTERRUPTED
    assert "mine.toml" in done.stdout
    assert "sigmas" in done.stdout


def test_a_reference_that_cannot_be_computed_fails(judge):
    done = judge(LINE.replace('2e-6, method = "ite"', '2e-6, method = "radial"'))
    assert done.returncode == 1
    assert "The radial equation needs two particles" in done.stdout


def test_the_export_holds_problems_and_references():
    (case, _) = json.loads(python("validation.export", "validation/cases/limits/gaussian-pair.toml").stdout)
    assert case["problem"]["interaction"]["kind"] == "gaussian"
    assert f"target_error = {case['sigma']}" in case["problem_file"]
    assert case["references"][0]["value"] == pytest.approx(1.526702, abs=2e-6)
    assert case["references"][0]["tolerance"] == pytest.approx(4 * case["sigma"], abs=1e-6)


def test_the_calibration_objects_to_an_error_bar_that_says_nothing():
    # This run is exact, so every seed gives the same z and their spread is zero.
    done = python("validation.calibrate", "trap-weyl/dtdmc", "--seeds", "3", "--jobs", "1")
    assert done.returncode == 1
    assert "FAILED" in done.stdout
