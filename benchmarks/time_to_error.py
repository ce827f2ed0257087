"""The default settings against the paper's, both on this kernel and on one thread."""

import numpy as np

import socqmc

PAPER = {"method.time_step": 0.001, "method.epsilon": 0.1, "trial.boundary": "sum", "method.walkers": 1000}
# The example, the error to reach, the ratio aimed at, and the steps that measure the slow side's variance.
CASES = (("dilute-weyl-matched", 1e-5, 1000, 6000), ("dense-weyl-spin", 1e-3, 20, 6000))


def main() -> None:
    print("Time to a fixed error: the paper's settings, scaled from a short run, over the defaults")
    for example, error, target, steps in CASES:
        problem = socqmc.load(example).with_settings({"method.name": "dtdmc", "method.target_error": error})
        ours = [socqmc.run(problem, threads=1, seed=seed) for seed in (1, 2, 3)]
        seconds, reached = np.median([[each.seconds, each.error] for each in ours], axis=0)
        warm_up = steps // 6
        paper = socqmc.run(
            problem.with_settings(PAPER), threads=1, seed=1, steps=steps, equilibration_steps=warm_up
        )
        # The slow side is spared its warm-up and its extrapolations in the step and in ε.
        slow = paper.seconds * steps / (steps + warm_up) * (paper.error / error) ** 2
        print(
            f"  {example} to {error:g}: {slow / seconds:.0f} (target {target}). "
            f"The defaults took {seconds:.1f} s and reached {reached:.1e}, against {slow:.0f} s"
        )
