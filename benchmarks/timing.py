"""The cost of one step of one walker, resampling and bookkeeping included."""

import time
from collections.abc import Callable

import numpy as np

import socqmc
from socqmc.sampling.driver import simulate
from socqmc.sampling.monitor import Monitor

TIME_STEP = 0.002
_BLOCK, _ROUNDS, _SECONDS = 8, 5, 0.25


class _Stopwatch(Monitor):
    """Starts after the first block, so that the set-up stays out."""

    def __init__(self) -> None:
        self.times: list[float] = []

    def wants_stop(self) -> bool:
        self.times.append(time.perf_counter())
        return self.times[-1] - self.times[0] > _SECONDS


def gas(example: str, particles: int, **method: object) -> socqmc.Problem:
    """An example at its own density, with the momentum that then fits the box."""
    problem = socqmc.load(example)
    stretch = (particles / problem.system.particles) ** (1 / 3)
    waves = round(stretch) if problem.trial.kind == "plane-wave" else int(stretch)
    winding = [waves, 0, 0] if problem.trial.kind == "plane-wave" else waves
    settings = {
        "system.particles": particles,
        "system.box": problem.sides[0] * stretch,
        "trial.winding": winding,
    }
    return problem.with_settings(settings | {f"method.{key}": value for key, value in method.items()})


def step_cost(problem: socqmc.Problem, walkers: int, threads: int = 1) -> float:
    fixed = {
        "walkers": walkers,
        "steps": 10**9,
        "equilibration_steps": 0,
        "resample_steps": _BLOCK,
        "seed": 1,
        "fit_guide": False,  # the stopwatch would count its rounds as blocks
    }
    fixed["time_step"] = problem.method.time_step or TIME_STEP
    problem, watch = (
        problem.with_settings({f"method.{key}": value for key, value in fixed.items()}),
        _Stopwatch(),
    )
    simulate(problem, threads=threads, monitor=watch)
    return float(np.diff(watch.times).mean()) / (_BLOCK * walkers)


def in_turns(*jobs: Callable[[], float]) -> np.ndarray:
    """Each job's least time. They take turns, so that a busy spell of the machine hits them all."""
    return np.min([[job() for job in jobs] for _ in range(_ROUNDS)], axis=0)
