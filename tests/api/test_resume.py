import errno
import os
import signal

import pytest

import socqmc
from benchmarks.endurance import kill_and_resume, same_bits
from socqmc.storage.output_file import OutputFile
from tests.api.problems import oscillator, pair

AUTOMATIC = dict.fromkeys(("time_step", "steps", "equilibration_steps", "release")) | {"target_error": 0.05}


def after_write(monkeypatch, number, action):
    """Do something once the output has been written this many times."""
    write, count = OutputFile.write, []

    def counted(self, content):
        write(self, content)
        count.append(1)
        if len(count) == number:
            action()

    monkeypatch.setattr(OutputFile, "write", counted)


@pytest.mark.parametrize("example", ["pair-rashba", "pair-rashba-spin"])
def test_sigkill_at_any_moment_changes_no_bit(tmp_path, example):
    problem = pair(example, steps=200, resample_steps=2)
    survivor, struck = kill_and_resume(problem, tmp_path / "out.h5", 4)
    assert struck > 0
    assert same_bits(survivor, socqmc.run(problem))
    assert [path.name for path in tmp_path.iterdir()] == ["out.h5"]


@pytest.mark.parametrize("example", ["pair-rashba", "pair-rashba-spin"])
def test_automatic_choices_survive_stops(tmp_path, example):
    problem, path = pair(example, walkers=64, **AUTOMATIC), tmp_path / "out.h5"
    result = socqmc.run(problem, output=path, max_seconds=1e-9)
    assert not result.converged
    limit = 1e-3
    while not result.converged:
        limit *= 1.5
        result = socqmc.resume(path, max_seconds=limit)
    assert same_bits(result, socqmc.run(problem))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_checkpoints_and_is_not_swallowed(tmp_path, monkeypatch, number):
    path, handler = tmp_path / "out.h5", signal.getsignal(number)
    after_write(monkeypatch, 1, lambda: signal.raise_signal(number))
    with pytest.raises(socqmc.Interrupted) as stop:
        socqmc.run(pair(), output=path)
    assert signal.getsignal(number) == handler
    assert not stop.value.result.converged
    assert same_bits(socqmc.open_result(path), stop.value.result)
    assert same_bits(socqmc.resume(path), socqmc.run(pair()))


def test_a_drawn_seed_is_stored_and_repeats_the_run(tmp_path):
    first = socqmc.run(pair(seed=None), output=tmp_path / "out.h5", max_seconds=1e-9)
    assert same_bits(socqmc.resume(tmp_path / "out.h5", max_seconds=None), socqmc.run(pair(seed=first.seed)))


def test_a_finished_run_is_extended_to_a_smaller_error(tmp_path):
    first = socqmc.run(pair(steps=None, target_error=0.02), output=tmp_path / "out.h5")
    second = socqmc.resume(tmp_path / "out.h5", target_error=first.error / 2)
    assert second.converged
    assert second.error <= first.error / 2
    assert socqmc.open_result(tmp_path / "out.h5").error == second.error


def test_a_fixed_run_is_extended_by_steps_and_not_by_an_error(tmp_path):
    socqmc.run(pair(), output=tmp_path / "out.h5")
    with pytest.raises(socqmc.InputError, match=r"Raise method\.steps"):
        socqmc.resume(tmp_path / "out.h5", target_error=1e-4)
    assert socqmc.resume(tmp_path / "out.h5", steps=240).points[0]["steps"] == 240


@pytest.mark.parametrize("problem", [pair(), oscillator()], ids=["sidmc", "ite"])
def test_a_finished_file_is_only_read(tmp_path, problem):
    path = tmp_path / "out.h5"
    result, before = socqmc.run(problem, output=path), path.stat()
    assert same_bits(socqmc.resume(path), result)
    assert (path.stat().st_ino, path.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)


def test_an_unfinished_grid_run_starts_again(tmp_path):
    problem = socqmc.load("trap-raman", {"system.dimensions": 1, "method.name": "ite"})
    assert not socqmc.run(problem, output=tmp_path / "out.h5", max_seconds=1e-9).converged
    assert socqmc.resume(tmp_path / "out.h5", max_seconds=None).converged


@pytest.mark.parametrize(
    "setting",
    [
        {"coupling.strength": 2},
        {"interaction.height.up_up": 3},
        {"method.seed": 2},
        {"method.time_step": 0.2},
    ],
    ids=lambda setting: next(iter(setting)),
)
def test_a_change_of_physics_is_refused_and_costs_nothing(tmp_path, setting):
    path = tmp_path / "out.h5"
    socqmc.run(pair(), output=path, max_seconds=1e-9)
    before = path.read_bytes()
    with pytest.raises(socqmc.InputError, match="cannot change") as refusal:
        socqmc.resume(path, settings=setting)
    assert next(iter(setting)).startswith(refusal.value.key)
    assert path.read_bytes() == before


def test_a_run_resumes_after_its_potential_table_is_gone(tmp_path):
    table = tmp_path / "potential.txt"
    table.write_text("".join(f"{r / 10} {2 * (1 - r / 20) ** 2}\n" for r in range(21)))
    problem = pair().with_settings({"interaction": {"kind": "table", "file": str(table)}})
    socqmc.run(problem, output=tmp_path / "out.h5", max_seconds=1e-9)
    table.unlink()
    assert same_bits(socqmc.resume(tmp_path / "out.h5", max_seconds=None), socqmc.run(problem))


def test_a_full_disk_keeps_the_last_checkpoint_and_the_result(tmp_path, monkeypatch, capsys):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path, expected = tmp_path / "out.h5", socqmc.run(pair())
    with monkeypatch.context() as patch:
        after_write(patch, 2, lambda: patch.setattr(os, "fsync", full))
        result = socqmc.run(pair(), output=path, checkpoint_seconds=0)
    assert result.converged
    assert result.energy_per_particle == expected.energy_per_particle
    assert "No space left" in result.warnings[-1]
    assert capsys.readouterr().err.count("No space left") == 1
    assert not socqmc.open_result(path).converged
    assert same_bits(socqmc.resume(path), expected)
