"""Threads and peak memory."""

import tracemalloc
from functools import partial

import socqmc
from benchmarks.timing import TIME_STEP, gas, in_turns, step_cost


def peak_memory(particles: int, walkers: int) -> int:
    """Of the arrays that a run allocates, its checkpoint included."""
    problem = gas(
        "dense-weyl", particles, time_step=TIME_STEP, walkers=walkers, steps=2, equilibration_steps=0
    )
    tracemalloc.start()
    socqmc.run(problem)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    print("Two threads against one (target 1.8)")
    for example, particles, walkers in (
        ("dense-raman", 50, 256),
        ("dense-raman", 50, 2048),
        ("dense-weyl", 200, 128),
    ):
        one, two = in_turns(
            *(partial(step_cost, gas(example, particles), walkers, threads) for threads in (1, 2))
        )
        print(f"  {example}, N = {particles}, {walkers} walkers: {one / two:.2f}")
    peak_memory(50, 64)  # loads the kernels, which would count as memory
    print("Peak memory, in bytes per particle and walker")
    for particles, walkers in ((50, 1024), (50, 10240), (500, 1024)):
        peak = peak_memory(particles, walkers)
        print(f"  N = {particles}, {walkers} walkers: {peak / (particles * walkers):.0f}")
