"""Seed each fault in a scratch copy of the project, and report the first check that catches it."""

from __future__ import annotations

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from validation.faults import PROJECT, Fault, load_faults

_LEFT_OUT = shutil.ignore_patterns(".*", "__pycache__", "build", "dist")
# A fault can keep a run from ever converging. No sound run of the quick tier comes near this many seconds.
_PATIENCE = 120
_CASES = "validation/test_cases.py::test_case"
# The test that each patch still applies would "catch" every fault.
_TESTS = ["tests", "--ignore=tests/validation/test_faults.py"]

Stage = tuple[str, list[str]]


def first_failure(copy: Path, arguments: list[str]) -> str | None:
    environment = os.environ | {
        "PYTHONPATH": str(copy),
        "SOCQMC_CACHE_DIR": str(copy.parent / "cache"),
        "OMP_NUM_THREADS": "1",
    }
    command = [sys.executable, "-m", "pytest", "-xq", "-rfE", "-p", "no:cacheprovider", *arguments]
    done = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True)
    if done.returncode == 0:
        return None
    if done.returncode != 1 or not (failure := re.search(r"^FAILED \S+::(\S+)", done.stdout, re.MULTILINE)):
        raise RuntimeError(f"pytest broke down in {copy.name}:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    if score := re.search(r"\bz = ([+-]\S+)", done.stdout):
        return f"`{failure[1]}`, z = {score[1]}"
    return f"`{failure[1]}`" + ", no convergence" * ("did not converge" in done.stdout)


def plan_stages(clean: Path, seed: int) -> list[Stage]:
    """Run the quick tier without a fault. Its cases then come first, the cheapest at the front."""
    options, report = [f"--seed={seed}", f"--patience={_PATIENCE}"], clean.parent / "report"
    if check := first_failure(clean, ["validation", *options, f"--report={report}"]):
        raise SystemExit(f"{check} fails without any fault, so a catch would prove nothing.")
    cases = json.loads((report / "report.json").read_text(encoding="utf-8"))["cases"]
    ordered = [f"{_CASES}[{case['name']}]" for case in sorted(cases, key=lambda case: case["seconds"])]
    rest = ["validation", f"--deselect={_CASES}"]
    return [("quick tier", ordered + options), ("quick tier", rest + options), ("tests", _TESTS)]


def hunt(fault: Fault, clean: Path, stages: list[Stage]) -> tuple[str, str]:
    """The suite and the check that catch the fault. The check must pass without it."""
    copy = Path(shutil.copytree(clean, clean.parent / fault.name))
    (copy / fault.path).write_text(fault.applied(copy), encoding="utf-8")
    for suite, arguments in stages:
        if check := first_failure(copy, arguments):
            if suite == "tests" and first_failure(clean, [*arguments, "-k", re.split(r"[`\[]", check)[1]]):
                return "NOT CAUGHT", f"{check} fails without the fault too"
            return suite, check
    return "NOT CAUGHT", ""


def main() -> int:
    faults = {fault.name: fault for fault in load_faults()}
    parser = argparse.ArgumentParser(prog="python -m validation.faults", description=__doc__)
    parser.add_argument("names", nargs="*", default=list(faults), metavar="FAULT", help=", ".join(faults))
    parser.add_argument("--seed", type=int, default=1, help="the base seed")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="faults to try at once")
    options = parser.parse_args()
    if unknown := set(options.names) - set(faults):
        parser.error(f"there is no fault called {min(unknown)!r}.")
    chosen, began, suites = [faults[name] for name in dict.fromkeys(options.names)], time.perf_counter(), []
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(max(options.jobs, 1)) as pool:
        clean = Path(shutil.copytree(PROJECT, Path(folder) / "clean", ignore=_LEFT_OUT))
        for fault in chosen:
            fault.applied(clean)
        stages = plan_stages(clean, options.seed)
        print("| fault | what is wrong | caught by | first check to fail |\n|---|---|---|---|")
        hunts = pool.map(lambda fault: hunt(fault, clean, stages), chosen)
        for fault, (suite, check) in zip(chosen, hunts, strict=True):
            print(f"| {fault.name} | {fault.description} | {suite} | {check} |", flush=True)
            suites.append(suite)
    print(
        f"\nOf {len(suites)} faults the quick tier catches {suites.count('quick tier')}, and the tests "
        f"{suites.count('tests')} more, in {time.perf_counter() - began:.0f} s."
    )
    return int("NOT CAUGHT" in suites)


if __name__ == "__main__":
    sys.exit(main())
