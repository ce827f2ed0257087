"""`python -m benchmarks.release [COMMIT]`: the time to an error on one thread, against an earlier commit.

Both sides include their fit, tuning and warm-up, and neither its compilation. It needs a clone.
"""

import json
import os
import subprocess
import sys
import tempfile
import tomllib
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import socqmc
from benchmarks.timing import gas, in_turns

ROOT = Path(__file__).parent.parent
HARD_SPHERES = {
    "system": {"particles": 64, "density": 0.01},
    "interaction": {"kind": "hard-sphere", "radius": 1.0},
}
# The problem, the error to reach, the error to which the earlier commit is run, and the ratio aimed at.
PRECISE = {
    "dense-weyl-spin": ("dense-weyl-spin", 1e-4, 7e-4, 100),
    "dilute-weyl-matched": ("dilute-weyl-matched", 1e-6, 5e-6, 20),
    "64 hard spheres": (HARD_SPHERES, 5e-5, 5e-5, 5),
}
STIFF = {
    "a tiny hard core": ("small-hard-core", 2e-5),
    "a strong Rabi coupling": ("strong-rabi", 5e-3),
    "300 particles": ("large-gas", 2e-3),
}
SEEDS = (1, 2, 3, 4, 20261)
_WORKER = """
import json, sys, socqmc
result = socqmc.run(socqmc.Problem.from_dict(json.loads(sys.argv[1])), threads=1)
sampled = sum(each["steps"] * each["walkers"] for each in result.details.get("points", []) if each["used"])
print(json.dumps([result.seconds, result.error, result.converged, result.details["walker_steps"], sampled]))
"""


def timed(code: Path, source: Any, **method: Any) -> list[float]:
    """Seconds, error, whether it finished, all walker steps, and those that count in the energy."""
    tables = (socqmc.load(source) if isinstance(source, str) else socqmc.Problem.from_dict(source)).to_dict()
    tables["method"] = tables.get("method", {}) | {"seed": 1} | method
    if code != ROOT:
        tables["method"].pop("fit_guide", None)
    command, environment = [sys.executable, "-c", _WORKER, json.dumps(tables)], {"PYTHONPATH": str(code)}
    return json.loads(subprocess.check_output(command, cwd=code, env=os.environ | environment))


def scaled_time(earlier: Path, source: Any, error: float, rough: float, seed: int) -> float:
    """To the error, from a run to the rough one. It would also need shorter steps, so this is too little."""
    seconds, reached, _, steps, sampled = timed(earlier, source, target_error=rough, seed=seed)
    return seconds * (1 + sampled / steps * max((reached / error) ** 2 - 1, 0))


def precise_energies(earlier: Path) -> None:
    print("To a small error, as the mean of five seeds. The earlier time may be scaled from its variance.")
    for name, (source, error, rough, aim) in PRECISE.items():
        ours = [timed(ROOT, source, target_error=error, seed=seed)[0] for seed in SEEDS]
        theirs = [scaled_time(earlier, source, error, rough, seed) for seed in SEEDS]
        print(
            f"  {name} to {error:g}: {sum(theirs) / sum(ours):.1f} (target {aim}); "
            + " against ".join(f"{np.mean(t):.1f} s ({min(t):.1f} to {max(t):.1f})" for t in (ours, theirs)),
            flush=True,
        )


def stiff_problems(_: Path) -> None:
    print("Stiff problems, in seconds now (target 120). The earlier commit does not finish them.")
    for name, (case, error) in STIFF.items():
        tables = tomllib.loads((ROOT / "validation" / "cases" / "limits" / f"{case}.toml").read_text())
        print(f"  {name:28}{timed(ROOT, tables['problem'], target_error=error)[0]:7.1f}", flush=True)


def stripes(earlier: Path) -> None:
    print(
        "The stripes as shipped, over five seeds. An earlier run is stopped once it takes ten times as long."
    )
    for name in ("dense-raman-spin", "dilute-raman-spin"):
        ours = np.array([timed(ROOT, name, seed=seed)[0] for seed in SEEDS])
        theirs = [timed(earlier, name, seed=seed, max_seconds=10 * ours.mean())[0] for seed in SEEDS]
        print(
            f"  {name}: at least {sum(theirs) / ours.sum():.0f} (target 5); median {np.median(ours):.1f} s, "
            f"and the slowest {ours.max() / np.median(ours):.1f} times that (target 3)",
            flush=True,
        )


def paper(earlier: Path) -> None:
    print("The paper's systems as shipped, in seconds now and earlier. An earlier run is stopped at 100 s.")
    times = []
    for name in sorted(each.stem for each in (ROOT / "socqmc" / "examples").glob("*.toml")):
        if socqmc.examples(name).startswith("# arXiv"):
            times.append([timed(ROOT, name)[0], timed(earlier, name, max_seconds=100)[0]])
            print(f"  {name:28}{times[-1][0]:7.1f}{times[-1][1]:7.1f}", flush=True)
    ours, theirs = np.transpose(times)
    print(
        f"  together {ours.sum():.0f} s: at least {theirs.sum() / ours.sum():.0f} (target 5); the largest "
        f"loss is {max((ours - theirs).max(), 0):.1f} s (target 1)"
    )


def step(earlier: Path) -> None:
    fixed = {"time_step": 0.002, "walkers": 256, "resample_steps": 8, "equilibration_steps": 0}
    tables = gas("dense-weyl", 50, name="dtdmc", fit_guide=True, **fixed).to_dict()

    def cost(code: Path, steps: int) -> float:
        return timed(code, tables, steps=steps)[0]

    jobs = [partial(cost, code, steps) for code in (ROOT, earlier) for steps in (1000, 5000)]
    # The difference between two lengths leaves out the fit.
    ours, theirs = np.diff(in_turns(*jobs).reshape(2, 2))[:, 0]
    print(f"A step of 50 particles with the fitted guide, over the earlier: {ours / theirs:.2f}")


def main(commit: str = "166b707") -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "socqmc", "reference_solvers"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        for part in (step, precise_energies, stiff_problems, stripes, paper):
            part(Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:2])
