"""Are the error bars honest? Run cases with many seeds, and look at (result − reference) / reported error."""

from __future__ import annotations

import argparse
import multiprocessing
import os
import sys
import time
from functools import partial

import numpy as np

import socqmc
from socqmc import Problem
from validation.case import is_stochastic
from validation.case_files import load_cases
from validation.engines import Engine, seed_for
from validation.references import resolve

CASES = [
    "trap-weyl/sidmc",
    "trap-weyl/dtdmc-0.4",
    "ring/dtdmc",
    "soft-pair/dtdmc",
    "narrow-core/sidmc",
    "stripe-gas/dtdmc",
    "spinless-dense/dtdmc",
    "raman-pairs/2-unequal",
    "projection/ring",
]
LARGEST_MEAN, SPREADS = 0.3, (0.8, 1.25)


def _z_score(problem: Problem, exact: float, seed: int) -> float:
    result = socqmc.run(problem, seed=seed, threads=1, bound_gap=False)
    return (result.energy_per_particle - exact) / result.error


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation.calibrate", description=__doc__)
    parser.add_argument("names", nargs="*", default=CASES, metavar="CASE", help="names of shipped cases")
    parser.add_argument("--seeds", type=int, default=200, help="runs of each case")
    parser.add_argument("--seed", type=int, default=1, help="the base seed")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes")
    options = parser.parse_args()
    cases = {case.name: case for case in load_cases() if is_stochastic(case.method) and not case.optimize}
    if unknown := set(options.names) - set(cases):
        parser.error(f"no Monte Carlo case is called {min(unknown)!r}. Choose from {', '.join(cases)}.")
    if options.seeds < 2 or options.jobs < 1:
        parser.error("--seeds must be at least 2, and --jobs at least 1.")

    print("| case | seeds | mean z | spread | largest | seconds | verdict |\n|---|---|---|---|---|---|---|")
    honest = []
    with multiprocessing.get_context("spawn").Pool(options.jobs) as pool:
        for name in options.names:
            case, began = cases[name], time.perf_counter()
            exact = resolve(case, case.sources[0], Engine(options.seed)).value
            target = case.problem.method.target_error or case.sigma
            problem = case.problem.with_settings({"method.target_error": target})
            seeds = [seed_for(options.seed, f"{name} {index}") for index in range(options.seeds)]
            z = np.array(pool.map(partial(_z_score, problem, exact), seeds, 1))
            mean, spread = z.mean(), z.std(ddof=1)
            honest.append(abs(mean) <= LARGEST_MEAN and SPREADS[0] <= spread <= SPREADS[1])
            print(
                f"| {name} | {len(z)} | {mean:+.2f} | {spread:.2f} | {z[abs(z).argmax()]:+.1f} "
                f"| {time.perf_counter() - began:.0f} | {'passed' if honest[-1] else 'FAILED'} |",
                flush=True,
            )
    return 0 if all(honest) else 1


if __name__ == "__main__":
    sys.exit(main())
