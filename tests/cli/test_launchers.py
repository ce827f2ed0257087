"""What a launcher's variables do to a process. MPI itself starts only in child processes."""

import json
import os
import re
import shlex
import subprocess
import sys
import types
from pathlib import Path

import pytest

import socqmc
from socqmc.walkers import launch
from tests.api.problems import pair, saved
from tests.cli.test_ranks import LAUNCHERS, PATIENCE

SIZES = ["SLURM_STEP_NUM_TASKS", "PMI_SIZE", "OMPI_COMM_WORLD_SIZE"]


def tasks(folder, count, environment, words):
    """Processes that are told of one another, and share no MPI world. `{}` is a task's number."""
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    processes = [
        subprocess.Popen(
            [sys.executable, *(word.format(task) for word in words)],
            cwd=folder,
            env=os.environ | environment | {"SLURM_PROCID": str(task)},
            text=True,
            **pipes,
        )
        for task in range(count)
    ]
    outputs = [process.communicate(timeout=PATIENCE) for process in processes]
    return [(process.returncode, *output) for process, output in zip(processes, outputs, strict=True)]


def test_tasks_that_are_not_one_job_are_all_refused(tmp_path):
    words = ["-m", "socqmc", "run", saved(pair(), tmp_path), "-o", "out.h5"]
    for status, printed, told in tasks(tmp_path, 3, {"SLURM_STEP_NUM_TASKS": "3"}, words):
        assert (status, printed, len(told.splitlines())) == (2, "", 1)
        assert "3 tasks" in told and "srun --mpi=pmix" in told and "SOCQMC_MPI=0" in told
    assert [path.name for path in tmp_path.iterdir()] == ["problem.toml"]


def test_they_all_run_if_they_are_meant_to_be_alone(tmp_path):
    words = ["-m", "socqmc", "run", saved(pair(), tmp_path), "--json", "-o", "{}.h5", "--set=method.seed={}"]
    outcomes = tasks(tmp_path, 3, {"SLURM_STEP_NUM_TASKS": "3", "SOCQMC_MPI": "0"}, words)
    for task, (status, printed, told) in enumerate(outcomes):
        assert status == 0, told
        assert json.loads(printed)["seed"] == socqmc.open_result(tmp_path / f"{task}.h5").seed == task


@pytest.mark.parametrize(
    ("words", "status"), [("examples", 0), ("examples nonesuch", 2), ("show run.h5", 0), ("show none.h5", 2)]
)
def test_show_and_examples_never_start_mpi(tmp_path, words, status):
    socqmc.run(pair(), output=tmp_path / "run.h5")
    (outcome,) = tasks(tmp_path, 1, {"PMI_SIZE": "3"}, ["-X", "importtime", "-m", "socqmc", *words.split()])
    assert outcome[0] == status and (outcome[1] if status == 0 else "error:" in outcome[2])
    assert "socqmc.cli" in outcome[2] and "mpi4py" not in outcome[2]


def test_the_documented_slurm_script_requeues_until_the_run_has_converged(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "clusters.md").read_text(encoding="utf-8")
    script = re.search(r"```bash\n(.*?)```", page, re.DOTALL)[1].replace("=3300", "=1e-9")
    gas = pair(steps=1, equilibration_steps=0, fit_guide=False)
    (tmp_path / "gas.toml").write_text(gas.to_toml(), encoding="utf-8")
    # As under Slurm, the tasks are one job only if a plug-in is named.
    stand_ins = f"""
    srun() {{
        [[ $1 == --mpi=?* ]] || return 2
        {shlex.join([*LAUNCHERS["mpich"], "-n", "2", sys.executable, "-m"])} "${{@:2}}"
    }}
    scontrol() {{ echo "$@" >> queue; }}
    SLURM_JOB_ID=7
    """
    options = {"cwd": tmp_path, "stdin": subprocess.DEVNULL, "capture_output": True, "timeout": PATIENCE}
    statuses = [subprocess.run(["bash", "-c", stand_ins + script], **options).returncode for _ in range(2)]
    assert statuses == [1, 0]
    assert (tmp_path / "queue").read_text() == "requeue 7\n"


def test_a_library_that_cannot_be_loaded_is_named(tmp_path):
    environment = {"PMI_SIZE": "2", "MPI4PY_LIBMPI": str(tmp_path / "libmpi.so")}
    ((status, _, told),) = tasks(tmp_path, 1, environment, ["-m", "socqmc", "run", "trap-weyl"])
    assert (status, len(told.splitlines())) == (2, 1)
    assert "cannot load its MPI library" in told and "libmpi.so" in told and "extra" not in told


def test_without_mpi4py_the_extra_is_named(monkeypatch):
    monkeypatch.setenv("PMI_SIZE", "2")
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    with pytest.raises(socqmc.InputError, match="extra 'mpi'"):
        socqmc.run("trap-weyl")


@pytest.mark.parametrize(
    ("environment", "joined", "size"),
    [
        *(({name: "4"}, 4, 4) for name in SIZES),
        *(({name: "4"}, joined, None) for name in SIZES for joined in (1, 2)),
        *(({name: "1"}, None, 1) for name in SIZES),
        ({"SLURM_NTASKS": "32"}, None, 1),  # the batch script itself, without srun
        ({"SLURM_STEP_NUM_TASKS": "2", "PMI_SIZE": "64"}, 64, 64),  # mpiexec, on two nodes of a Slurm job
        ({"SLURM_STEP_NUM_TASKS": "1", "OMPI_COMM_WORLD_SIZE": "8"}, 1, None),  # another library's mpiexec
        ({"PMIX_RANK": "3"}, 4, 4),
        ({"PMIX_RANK": "0", "SLURM_STEP_NUM_TASKS": "1"}, None, 1),
        ({"PMIX_RANK": "3", "PMI_SIZE": "4", "SOCQMC_MPI": "0"}, None, 1),
        ({"SOCQMC_MPI": "no"}, None, None),
    ],
)
def test_the_size_of_the_world(monkeypatch, environment, joined, size):
    """`joined` is what MPI would say, or None if it must not be asked. A size of None is a refusal."""
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(launch, "_mpi_ranks", joined and (lambda: types.SimpleNamespace(size=joined)))
    if size is None:
        with pytest.raises(socqmc.InputError, match="SOCQMC_MPI"):
            launch.world()
    else:
        assert launch.world().size == size
