"""Draw problems over wide ranges, and compare each Monte Carlo energy with an independent solver's."""

from __future__ import annotations

import argparse
import multiprocessing
import os
import sys
import textwrap
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed

import numpy as np

from socqmc import Problem
from validation.sweep.drawing import Draw, draw
from validation.sweep.verdicts import FAILURES, Finding, Verdict, examine


def main(arguments: Sequence[str] | None = None) -> int:
    options = _options(arguments)
    if options.show is not None:
        drawn = draw(options.seed, options.show)
        print(f"# Problem {drawn.index} of base seed {options.seed}.\n")
        print(Problem.from_dict(drawn.tables).to_toml(), end="")
        return 0
    began, findings = time.perf_counter(), []
    draws = [draw(options.seed, options.first + offset) for offset in range(options.problems)]
    for drawn, finding in _examined(draws, options.patience, options.jobs):
        findings.append(finding)
        if finding.verdict != Verdict.AGREES:
            z = f", z = {finding.z:+.1f}" if np.isfinite(finding.z) else ""
            print(f"{drawn.index}: {finding.verdict}{z} ({drawn})")
            print(textwrap.indent(finding.detail, "    "), flush=True)
    counts = Counter(finding.verdict for finding in findings)
    print(f"\n{len(findings)} problems of base seed {options.seed}, in {time.perf_counter() - began:.0f} s")
    print("\n".join(f"{counts[verdict]:6} {verdict}" for verdict in Verdict))
    scores = np.array([each.z for each in findings if each.verdict == Verdict.AGREES and each.noisy])
    if len(scores) > 1:
        print(
            f"z has the mean {scores.mean():+.2f} and the spread {scores.std(ddof=1):.2f}, "
            f"over the {len(scores)} that agree and are noisier than their reference."
        )
    return int(any(counts[verdict] for verdict in FAILURES))


def _options(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m validation.sweep", description=__doc__)
    add = parser.add_argument
    add("--problems", type=int, default=100, help="how many to draw")
    add("--first", type=int, default=0, metavar="INDEX", help="the index of the first")
    add("--seed", type=int, default=1, help="the base seed")
    add("--jobs", type=int, default=os.cpu_count() or 1, help="processes")
    add("--patience", type=float, default=30.0, metavar="SECONDS", help="the time limit of each run")
    add("--show", type=int, metavar="INDEX", help="print this problem's file, and run nothing")
    options = parser.parse_args(arguments)
    if min(options.problems, options.jobs) < 1 or not 0 < options.patience < np.inf:
        parser.error("--problems and --jobs must be at least 1, and --patience a positive number.")
    if min(options.first, options.seed, options.show or 0) < 0:
        parser.error("--first, --seed and --show may not be negative.")
    return options


def _examined(draws: list[Draw], patience: float, jobs: int) -> Iterator[tuple[Draw, Finding]]:
    """Each as it finishes."""
    if jobs == 1 or len(draws) == 1:
        yield from ((drawn, examine(drawn, patience)) for drawn in draws)
        return
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
    try:
        running = {pool.submit(examine, drawn, patience): drawn for drawn in draws}
        yield from ((running[future], future.result()) for future in as_completed(running))
    finally:
        pool.shutdown(cancel_futures=True)


if __name__ == "__main__":
    sys.exit(main())
