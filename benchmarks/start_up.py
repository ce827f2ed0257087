"""How long a user waits before anything happens, once the kernels are in the cache."""

import subprocess
import sys
import time
from functools import partial

from benchmarks.timing import in_turns

ONE_STEP = [f"--set=method.{key}" for key in ("steps=1", "equilibration_steps=0", "time_step=0.01")]


def wall_time(*arguments: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - began


def main() -> None:
    commands = (
        ["-c", "import numba"],
        ["-m", "socqmc", "--help"],
        ["-m", "socqmc", "run", "dense-weyl", *ONE_STEP],
    )
    numba, usage, step = in_turns(*(partial(wall_time, *command) for command in commands))
    print(f"Start-up, against {numba:.2f} s for importing numba")
    print(f"  socqmc --help: {usage / numba:.1f} times, {usage:.2f} s (target 0.5 s)")
    print(f"  a run of one step: {step / numba:.1f} times, {step:.2f} s (target 3 s)")
