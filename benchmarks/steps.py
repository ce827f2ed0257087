"""The step of each engine on one core, against the spinless step and against plain NumPy."""

import time
from functools import partial

import numpy as np

import socqmc
from benchmarks.timing import TIME_STEP, gas, in_turns, step_cost
from tests.kernels.harness import scatter
from tests.kernels.machine_code import pair_loop_instructions
from tests.kernels.plain import Plain

ENGINES = {
    "spinless, as DTDMC is for Weyl at ε = 0": ("dense-weyl", {"name": "dtdmc"}),
    "SIDMC, plane wave": ("dense-weyl", {"name": "sidmc"}),
    "SIDMC, stripe": ("dense-raman", {"name": "sidmc"}),
    "DTDMC, stripe, ε = 0": ("dense-raman", {"name": "dtdmc"}),
    "DTDMC, stripe, ε = 0.1": ("dense-raman", {"name": "dtdmc", "epsilon": 0.1}),
    "DTDMC, Weyl, ε = 0.1": ("dense-weyl", {"name": "dtdmc", "epsilon": 0.1}),
    "DTDMC, Weyl, ε = 0.1, Δτ = 0.01": ("dense-weyl", {"name": "dtdmc", "epsilon": 0.1, "time_step": 0.01}),
    "VMC sweep": ("dense-weyl", {"name": "vmc"}),
}
WALKERS = {1: 2048, 2: 2048, 25: 256, 50: 256, 200: 32, 500: 16}


def plain_step_cost(problem: socqmc.Problem, walkers: int) -> float:
    """SIDMC in NumPy, with its own generator and without measuring or resampling."""
    plain, random = Plain(problem, "matched"), np.random.default_rng(1)
    positions = np.concatenate([scatter(problem, seed)[0] for seed in range(walkers // 8)])
    spinors, here = plain.fixed_phase_terms(positions)[2], plain.gradient_and_energy(positions)
    began, steps = time.perf_counter(), 5
    for _ in range(steps):
        kicks = random.normal(0, np.sqrt(2 * TIME_STEP), positions.shape)
        positions, spinors, here, _ = plain.sidmc_step(positions, spinors, here, kicks, TIME_STEP, 0.2)
    return (time.perf_counter() - began) / (steps * walkers)


def main() -> None:
    print(
        f"Steps on one core at Δτ = {TIME_STEP}: ns per pair, and in brackets the ratio to the spinless step"
    )
    sizes = (50, 200, 500)
    problems = [
        (gas(example, size, **method), size) for example, method in ENGINES.values() for size in sizes
    ]
    costs = in_turns(*(partial(step_cost, problem, WALKERS[size]) for problem, size in problems))
    per_pair = 1e9 * costs.reshape(-1, len(sizes)) / [size * (size - 1) / 2 for size in sizes]
    print(" " * 42 + "".join(f"{f'N = {size}':>16}" for size in sizes))
    for name, row in zip(ENGINES, per_pair, strict=True):
        print(
            f"  {name:40}"
            + "".join(f"{a:9.2f} ({a / b:4.1f})" for a, b in zip(row, per_pair[0], strict=True))
        )

    print("Few particles: ns per step of SIDMC, DTDMC at ε = 0.1 and VMC; SIDMC against NumPy (target 10)")
    for example in ("trap-weyl", "trap-raman", "pair-rashba", "dense-weyl"):
        problem = socqmc.load(example).with_settings({"method.epsilon": 0.1})
        walkers = WALKERS[problem.system.particles]
        methods = [problem.with_settings({"method.name": name}) for name in ("sidmc", "dtdmc", "vmc")]
        jobs = [partial(step_cost, each, walkers) for each in methods]
        plain, *ours = in_turns(partial(plain_step_cost, problem, walkers), *jobs)
        costs = "".join(f"{1e9 * each:8.0f}" for each in ours)
        print(f"  {example:12} N = {problem.system.particles:<3}{costs}   {plain / ours[0]:.0f} times faster")
    print(
        "The pair loop has {} vector and {} scalar arithmetic instructions".format(*pair_loop_instructions())
    )
