"""The mean-field trial against a plane wave: the cost of a step, and the time to a fixed error."""

import math
import time
from collections.abc import Callable

import numpy as np

import socqmc
from benchmarks.timing import in_turns
from socqmc.engines import engine_for
from socqmc.grid.mean_field_trial import mean_field_orbital
from socqmc.propagators.guide import Guide
from socqmc.walkers.population import Choices
from socqmc.walkers.ranks import Ranks
from socqmc.walkers.workers import Workers

# The particles, the walkers and the largest ratio aimed at.
SIZES = ((30, 256, 4.0), (200, 32, 1.5))
ERROR = 1e-5


def stepper(problem: socqmc.Problem, walkers: int) -> Callable[[], float]:
    """It times Metropolis steps of DTDMC, which is what both trials take once their guide is fitted."""
    guide = Guide(problem, math.inf, rejects=True, mean_field=mean_field_orbital(problem))
    propagator, workers = engine_for(problem).propagator(guide, 0.0), Workers(Ranks(), 1)
    choices = Choices(time_step=0.01, epsilon=0.0, walkers=walkers, own={})
    kernel = propagator.kernel(choices)
    population = propagator.new_walkers(workers, walkers, kernel.rows)
    workers.advance(propagator.sweeping_kernel(choices), population, 0, 50)
    workers.advance(kernel, population, 0, 0)

    def cost() -> float:
        began = time.perf_counter()
        workers.advance(kernel, population, 50, 100)
        return (time.perf_counter() - began) / (100 * walkers)

    return cost


def main() -> None:
    print("A step with the mean-field trial, over one with a plane wave, in a 3D trap")
    for example in ("dense-weyl-trap", "rubidium-trap"):
        for particles, walkers, target in SIZES:
            problem = socqmc.load(example, {"system.particles": particles, "method.name": "dtdmc"})
            kinds = (problem.with_settings({"trial.kind": kind}) for kind in ("mean-field", "plane-wave"))
            ours, wave = in_turns(*(stepper(each, walkers) for each in kinds))
            print(
                f"  {example}, N = {particles}: {ours / wave:.2f} (target {target}), at {1e6 * ours:.1f} µs"
            )

    def seconds(kind: str, seed: int) -> float:
        # A new width of the trap, in its twelfth digit, makes each run solve for its own orbital.
        trap = [140 + 1e-9 * seed, 140, 200]
        settings = {"trial.kind": kind, "units.trap_hz": trap}
        began = time.perf_counter()
        socqmc.run("rubidium-trap", settings=settings, target_error=ERROR, seed=seed, threads=1)
        return time.perf_counter() - began

    ours, wave = np.median(
        [[seconds(kind, seed) for kind in ("mean-field", "plane-wave")] for seed in (1, 2, 3)], 0
    )
    print(
        f"rubidium-trap to {ERROR:g}, set-up included: {ours:.1f} s, against {wave:.1f} s with a plane wave"
    )
