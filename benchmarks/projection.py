"""The auxiliary-field projection: its step against its FFTs, its threads, and its time to an error."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pyfftw

import socqmc
from benchmarks.timing import in_turns
from reference_solvers.many_body.projection.batch import GROUP, Schedule, run_batch
from reference_solvers.many_body.projection.model import Mesh
from reference_solvers.many_body.projection.step import Step
from socqmc.grid import projection

POINTS, WALKERS, BATCHES = 16, 32, 4
SCHEDULE = Schedule(steps=5, measurements=1, bins=16)


def step_of(example: str, particles: int) -> Step:
    """The example's mean field is shared among this many particles."""
    problem = socqmc.load(example)
    weaker = (problem.system.particles - 1) / (particles - 1)
    heights = problem.interaction.to_dict()["height"]
    heights = (
        {key: weaker * each for key, each in heights.items()}
        if isinstance(heights, dict)
        else weaker * heights
    )
    settings = {"system.particles": particles, "interaction.height": heights, "method.name": "afqmc"}
    request = projection.request(problem.with_settings(settings), None)
    return Step(
        *request.model(request.find_start()).lattice(Mesh([POINTS] * 3, problem.sides.tolist(), 0.005))
    )


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def batches(step: Step, threads: int) -> float:
    """With their noise, measurements and resampling."""

    def run(batch: int) -> object:
        return run_batch([step], SCHEDULE, WALKERS, (1, 0, batch), lambda: False)

    with ThreadPoolExecutor(threads) as pool:
        return seconds(lambda: list(pool.map(run, range(BATCHES))))


def bare_transforms(step: Step, planning: str) -> Callable[[], float]:
    """Of the same steps: each spin and each channel, there and back."""
    group = GROUP // step.trial.size
    plans = []
    for fields in (len(step.trial), step.channels):
        values = pyfftw.empty_aligned((group, fields, *step.grid.shape), np.complex64, n=64)
        plans += [
            pyfftw.FFTW(values, values, (2, 3, 4), way, (planning,))
            for way in ("FFTW_FORWARD", "FFTW_BACKWARD")
        ]
        values[...] = 0
    # The projection's own plans must not profit from this timing.
    pyfftw.forget_wisdom()
    repeats = BATCHES * WALKERS // group * SCHEDULE.steps * SCHEDULE.bins
    return partial(seconds, lambda: [plan.execute() for _ in range(repeats) for plan in plans])


def side_by_side(jobs: list[Callable[[], float]]) -> float:
    with ThreadPoolExecutor(len(jobs)) as pool:
        return seconds(lambda: list(pool.map(lambda job: job(), jobs)))


def main() -> None:
    print(f"An auxiliary-field step on {POINTS}³ points")
    for example in ("dense-weyl", "dense-weyl-spin"):
        few, many = (step_of(example, particles) for particles in (25, 10_000))
        batches(few, 1)
        one, two, large, bare, tuned, both = in_turns(
            partial(batches, few, 1),
            partial(batches, few, 2),
            partial(batches, many, 1),
            *(bare_transforms(few, planning) for planning in ("FFTW_ESTIMATE", "FFTW_MEASURE")),
            partial(side_by_side, [bare_transforms(few, "FFTW_ESTIMATE") for _ in range(2)]),
        )
        print(f"  {example}: {one / bare:.2f} × bare FFTs (target 2), {one / tuned:.2f} × tuned ones")
        print(f"    N = 10⁴ over N = 25: {large / one:.2f}")
        print(f"    one thread over two: {one / two:.2f} (target 1.8), bare FFTs {2 * bare / both:.2f}")
    print("Seconds to an error on two threads, with five seeds (target 120)")
    for example, error in (("dense-weyl", 0.002), ("dense-weyl-trap", 0.003)):
        runs = [
            socqmc.run(example, method="afqmc", target_error=error, seed=seed, threads=2) for seed in range(5)
        ]
        shown = ", ".join(f"{run.energy_per_particle:.4f} in {run.seconds:.0f} s" for run in runs)
        print(f"  {example} to {error}: {shown}")
