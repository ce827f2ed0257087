import errno
import json
import os
import pty
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from typer.testing import CliRunner

import socqmc
from socqmc.cli.commands import app
from socqmc.cli.options import scan_values
from tests.api.problems import oscillator, pair, saved

ALWAYS = {"method", "particles", "energy_per_particle", "error", "converged", "warnings", "seconds"}


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(*words):
    return CliRunner().invoke(app, list(words), catch_exceptions=False)


def test_run_prints_one_json_object_and_show_repeats_it(tmp_path):
    run = command("run", saved(pair(), tmp_path), "--json", "--set", "method.walkers=24", "-o", "out.h5")
    facts = json.loads(run.stdout)
    assert run.exit_code == 0
    assert facts.keys() >= ALWAYS | {"seed", "walker_steps"}
    assert facts["walkers"] == 24
    assert run.stderr.count("warning: ") == len(facts["warnings"])
    for again in ("show", "resume"):
        repeated = command(again, "out.h5", "--json")
        assert (repeated.exit_code, json.loads(repeated.stdout)) == (0, facts)


def test_the_gpe_adds_its_chemical_potential(tmp_path):
    facts = json.loads(command("run", saved(oscillator(), tmp_path), "--method", "GPE", "--json").stdout)
    assert facts.keys() >= ALWAYS
    assert facts["chemical_potential"] == pytest.approx(0.5, abs=1e-6)


def test_a_run_out_of_time_is_marked_and_resumes(tmp_path):
    stopped = command("run", saved(pair(max_seconds=1e-9), tmp_path), "-o", "out.h5")
    assert stopped.exit_code == 1
    assert "NOT CONVERGED" in stopped.stdout
    assert "socqmc resume out.h5" in stopped.stderr
    assert command("show", "out.h5", "--plot", "figures").exit_code == 1
    finished = command("resume", "out.h5", "--set", "method.max_seconds=600")
    assert finished.exit_code == 0
    assert "fixed-phase" in finished.stdout


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("run missing.toml", "missing.toml"),
        ("run trap-weyl --set method.walker=5", "Did you mean walkers"),
        ("run trap-weyl --set walkers", "table.key=VALUE"),
        ("run trap-weyl --method dmc", "method.name"),
        ("run trap-weyl --threads 0", "threads"),
        ("run trap-weyl -o taken", "--overwrite"),
        ("run trap-weyl -o nowhere/out.h5", "folder does not exist"),
        ("run trap-weyl --plot taken/figures", "not a folder"),
        ("run dense-weyl --set system.particles=9000 --set method.walkers=1e8", "method.walkers"),
        ("show taken", "not a socqmc result file"),
        ("resume missing.h5", "cannot be read"),
        ("scan trap-weyl --over system.trap", "--over"),
        ("scan trap-weyl --over system.trap=1,,2", "--over"),
        ("scan trap-weyl --over system.trap=1 --over system.trap=2", "twice"),
        ("scan trap-weyl --over system.trap=1 -o same --csv same", "also the HDF5 output"),
        ("optimize trap-weyl -o taken", "--overwrite"),
        ("examples dense-wyl", "Did you mean dense-weyl"),
        ("run \x1b[2J.toml", "x1b"),
    ],
)
def test_bad_input_gets_one_line_and_status_two(tmp_path, words, named):
    (tmp_path / "taken").write_text("precious")
    refused = command(*words.split())
    assert (refused.exit_code, refused.stdout) == (2, "")
    assert len(refused.stderr.splitlines()) == 1
    assert named in refused.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"taken": "precious"}


def test_a_collapse_is_never_an_energy(tmp_path):
    tables = {
        "system": {"particles": 100, "dimensions": 2, "trap": 1},
        "interaction": {"kind": "contact", "g": -1},
    }
    run = command("run", saved(socqmc.Problem(**tables), tmp_path), "--method", "gpe", "--json")
    facts = json.loads(run.stdout)
    assert (run.exit_code, facts["energy_per_particle"], facts["converged"]) == (1, None, False)
    assert facts.keys() >= ALWAYS
    assert "collapse" in run.stderr


def test_a_result_that_could_not_be_stored_is_printed_with_status_one(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    run = command("run", saved(oscillator(), tmp_path), "-o", "out.h5", "--json")
    assert run.exit_code == 1
    assert json.loads(run.stdout)["energy_per_particle"] == pytest.approx(0.5)


def test_scan_prints_a_table_and_show_exports_it(tmp_path):
    words = ["scan", saved(oscillator(), tmp_path), "--over", "system.trap=1,-1,2", "-o", "scan.h5", "--json"]
    scan = command(*words, "--csv", "first.csv")
    assert scan.exit_code == 1
    assert [p["energy_per_particle"] for p in json.loads(scan.stdout)["points"]] == pytest.approx(
        [1, None, 2]
    )
    assert "failed" in command("show", "scan.h5", "--csv", "second.csv").stdout
    assert (tmp_path / "first.csv").read_text() == (tmp_path / "second.csv").read_text()


def test_scan_values_split_only_at_outer_commas():
    over = scan_values(
        ["trial.winding=[1,0],[2, 0]", 'interaction.file="a,b",c', "interaction.g={a=1,b=2},1e3"]
    )
    assert list(over.values()) == [[[1, 0], [2, 0]], ["a,b", "c"], [{"a": 1, "b": 2}, 1000]]


def test_compare_and_optimize_print_json(tmp_path):
    file = saved(oscillator(seed=1, walkers=16, steps=100).with_settings({"trial.width": 0.6}), tmp_path)
    results = json.loads(command("compare", file, "--json").stdout)["results"]
    assert [result["method"] for result in results] == ["ite", "sidmc", "dtdmc", "vmc"]
    assert json.loads(command("optimize", file, "-o", "better.toml", "--json").stdout)["improved"]
    assert command("run", "better.toml").exit_code == 0


def test_every_example_is_listed_and_prints_as_a_problem_file(tmp_path):
    names = [line.split()[0] for line in command("examples").stdout.splitlines()]
    assert names == socqmc.examples()
    for name in names:
        (tmp_path / "copy.toml").write_text(command("examples", name).stdout, encoding="utf-8")
        assert socqmc.load("copy.toml") == socqmc.load(name)


def test_sigterm_on_a_terminal_without_unicode_prints_the_partial_result(tmp_path):
    screen, terminal = pty.openpty()
    words = [sys.executable, "-m", "socqmc", "run", saved(pair(steps=10**9), tmp_path), "-o", "out.h5"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii", "TERM": "xterm"}
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=terminal, env=environment, text=True
    ) as process:
        os.close(terminal)
        try:
            shown, deadline = b"", time.monotonic() + 300
            while b"E/N" not in shown and time.monotonic() < deadline:
                shown += os.read(screen, 4096)
            process.send_signal(signal.SIGTERM)
            printed = process.communicate(timeout=300)[0]
        finally:
            process.kill()
            os.close(screen)
    assert b"sampling" in shown
    assert process.returncode == 1
    assert "+/-" in printed
    assert "NOT CONVERGED" in printed
    assert socqmc.open_result("out.h5").walker_steps > 0


def test_a_scan_with_an_unstable_point_does_not_advise_to_resume():
    Path("ring.toml").write_text(
        '[system]\nparticles = 101\ndimensions = 1\nbox = 30.0\n[interaction]\nkind = "contact"\ng = 0.04\n'
        '[method]\nname = "bogoliubov"\nstart = "zero-momentum"\n'
    )
    told = command("scan", "ring.toml", "--over", "interaction.g=0.04,-0.04", "-o", "out.h5")
    assert told.exit_code == 1 and "unstable" in told.output and "resume" not in told.output
