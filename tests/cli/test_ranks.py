"""Real MPI ranks, on the loopback interface."""

import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
import pytest

import socqmc
from benchmarks.endurance import same_bits
from benchmarks.launchers import launchers
from tests.api.problems import pair, saved
from tests.projection.gases import ring

PATIENCE = 300
LAUNCHERS = launchers()
on_each_library = pytest.mark.parametrize("library", LAUNCHERS)

MANY_CALLS = """
import socqmc
from mpi4py import MPI

socqmc.resume("begun.h5", max_seconds=None)
socqmc.run("problem.toml", seed=2, output="seed-2.h5")
socqmc.run("problem.toml", method="dtdmc", output="dtdmc.h5")
socqmc.run("problem.toml", walkers=8, output="few.h5")
socqmc.run("fitted/problem.toml", output="fitted.h5")
scan = socqmc.scan("problem.toml", {"method.name": ["gpe", "vmc"]}, seed=None, output="scan.h5")
assert [point.status for point in scan.points] == ["failed", "converged"]
try:
    socqmc.run("problem.toml", output="few.h5")
except socqmc.InputError:
    print("refused on", MPI.COMM_WORLD.Get_size(), "ranks")

# The first rank gives up within a block, of which each is made to count as long.
from socqmc.sampling.timetable import Timetable
from socqmc.walkers import workers

polls = iter(range(10**6))
workers._LONG_WORK, Timetable.gives_up = 1, lambda self: next(polls) == 5
assert not socqmc.run("problem.toml", output="given-up.h5").converged
socqmc.resume("given-up.h5")
"""

ONE_RANK_FAILS = """
import socqmc
from mpi4py import MPI
from socqmc.api import ranks
from socqmc.sampling.run import Run

def fail(self):
    raise MemoryError("only here")

ranks._PATIENCE_SECONDS = 0.2
if MPI.COMM_WORLD.Get_rank() == 1:
    Run.advance = fail
socqmc.run("problem.toml")
"""


@contextmanager
def launched(library, ranks, folder, *words):
    command = [*LAUNCHERS[library], "-n", str(ranks), sys.executable, *words]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=folder, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def finish(library, ranks, folder, *words):
    with launched(library, ranks, folder, *words) as process:
        printed, told = process.communicate(timeout=PATIENCE)
    return process.returncode, printed, told


@on_each_library
def test_two_ranks_give_the_bits_of_one(library, tmp_path):
    saved(pair(), tmp_path)
    (tmp_path / "fitted").mkdir()
    saved(fitted := pair(fit_guide=True), tmp_path / "fitted")
    socqmc.run(pair(), output=tmp_path / "begun.h5", max_seconds=1e-9)
    status, printed, told = finish(library, 2, tmp_path, "-c", MANY_CALLS)
    assert (status, printed.count("refused")) == (0, 2), told
    stored = {path.stem: socqmc.open_result(path) for path in tmp_path.glob("*.h5")}
    alone = {"begun": pair(), "seed-2": pair(seed=2), "dtdmc": pair(name="dtdmc"), "few": pair(walkers=8)}
    assert stored["fitted"].fit == "kept"
    for name, problem in (alone | {"fitted": fitted, "given-up": pair()}).items():
        assert same_bits(stored[name], socqmc.run(problem)), name
    assert stored["begun"].energy_per_particle != stored["seed-2"].energy_per_particle


@on_each_library
def test_a_terminated_job_prints_once_and_resumes_on_one_rank(library, tmp_path):
    # Left automatic, the fit would be made for the endless run and skipped for the short one.
    path, problem = tmp_path / "out.h5", saved(pair(steps=10**9, fit_guide=False), tmp_path)
    with launched(library, 3, tmp_path, "-m", "socqmc", "run", problem, "--json", "-o", path.name) as process:
        while not path.exists() and process.poll() is None:
            time.sleep(0.01)
        # Open MPI's launcher would drop the output, so its ranks get the signal as from a scheduler.
        for target in psutil.Process(process.pid).children() if library == "open-mpi" else [process]:
            target.send_signal(signal.SIGTERM)
        printed, told = process.communicate(timeout=PATIENCE)
    assert json.loads(printed) == socqmc.open_result(path).to_dict()
    assert told.count("socqmc resume") == 1
    steps = 100 * (json.loads(printed)["walker_steps"] // 4000 + 2)
    assert same_bits(socqmc.resume(path, steps=steps), socqmc.run(pair(steps=steps, fit_guide=False)))


def test_two_ranks_project_with_the_bits_of_one(tmp_path):
    saved(ring(), tmp_path)
    socqmc.run(ring(), output=tmp_path / "begun.h5", target_error=1.0)
    calls = "import socqmc; socqmc.run('problem.toml', output='whole.h5')"
    calls += "; socqmc.resume('begun.h5', target_error=1e-3)"
    status, _, told = finish(next(iter(LAUNCHERS)), 2, tmp_path, "-c", calls)
    assert status == 0, told
    assert same_bits(socqmc.open_result(tmp_path / "whole.h5"), socqmc.run(ring()))
    assert socqmc.open_result(tmp_path / "begun.h5").error <= 1e-3


@on_each_library
def test_a_failure_on_one_rank_ends_them_all(library, tmp_path):
    saved(pair(), tmp_path)
    status, _, told = finish(library, 2, tmp_path, "-c", ONE_RANK_FAILS)
    assert status != 0
    assert "rank 1 failed" in told


@on_each_library
def test_bad_input_is_reported_once(library, tmp_path):
    status, printed, told = finish(
        library, 2, tmp_path, "-m", "socqmc", "run", "trap-weyl", "--set", "method.walker=1"
    )
    ours, _, _launchers_own = told.partition("-" * 20)
    assert (status, printed, len(ours.splitlines()), told.count("error:")) == (2, "", 1, 1)
