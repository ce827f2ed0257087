"""The loop of every Monte Carlo method."""

from __future__ import annotations

import math
import secrets
import time
from typing import Any

import numpy as np

from socqmc.engines import engine_for
from socqmc.errors import RunError
from socqmc.estimators.extrapolation import fit_epsilons
from socqmc.model import Problem
from socqmc.results.result import Result
from socqmc.sampling.checkpoint import restore_state, save_state
from socqmc.sampling.early_curve import marked_as_early, with_early_curve
from socqmc.sampling.migration import beginning
from socqmc.sampling.monitor import Monitor, Progress, SavedState
from socqmc.sampling.report import report
from socqmc.sampling.run import Run
from socqmc.walkers.ranks import Ranks
from socqmc.walkers.workers import Workers

_GO_ON, _CHECKPOINT, _STOP = range(3)
_SECONDS_BETWEEN_DISPLAYS = 0.5


def simulate(
    problem: Problem,
    *,
    saved: SavedState | None = None,
    threads: int = 1,
    memory: float = math.inf,
    monitor: Monitor | None = None,
    ranks: Ranks | None = None,
) -> Result:
    """Run a problem, or continue it from the first rank's saved state. Every rank gets the result."""
    ranks, monitor = ranks or Ranks(), monitor or Monitor()
    if problem.method.seed is None:
        problem = problem.with_settings({"method.seed": ranks.broadcast(secrets.randbits(32))})
    workers = Workers(ranks, threads)
    try:
        run = _begin(problem, ranks.broadcast(saved and beginning(saved)), workers, memory)
        restore_state(run, saved)
        run.compile()
        # A lost signal gives NaN, which the planner and the result deal with.
        with np.errstate(all="ignore"):
            return _save(run, monitor, _loop(run, monitor))
    except RunError as error:
        # The seed repeats the failure.
        vars(error)["details"] = {"seed": problem.method.seed}
        raise
    finally:
        workers.close()


def _begin(problem: Problem, stored: dict[str, Any] | None, workers: Workers, memory: float) -> Run:
    if stored is None:
        engine = engine_for(problem)
        return Run(engine, workers, memory, engine.start())
    solved = with_early_curve(problem) if stored["early_curve"] else problem
    return Run(engine_for(solved), workers, memory, stored["start"])


def _loop(run: Run, monitor: Monitor) -> bool:
    """Return whether the run met its stopping rule."""
    state, ranks = run.state, run.workers.ranks
    started = shown = time.perf_counter()
    earlier_seconds = state.seconds
    while run.find_work():
        run.advance()
        now = time.perf_counter()
        state.seconds = earlier_seconds + now - started
        order = ranks.broadcast(_order(run, monitor, now - started) if ranks.rank == 0 else None)
        if order == _STOP:
            return not run.find_work()
        if order == _CHECKPOINT:
            _save(run, monitor, False)
        if ranks.rank == 0 and now - shown > _SECONDS_BETWEEN_DISPLAYS:
            monitor.show(_progress(run))
            shown = now
    return True


def _order(run: Run, monitor: Monitor, elapsed: float) -> int:
    if elapsed >= (run.problem.method.max_seconds or math.inf) or monitor.wants_stop():
        return _STOP
    return _CHECKPOINT if monitor.wants_checkpoint() else _GO_ON


def _save(run: Run, monitor: Monitor, converged: bool) -> Result:
    result, saved = report(run, converged), save_state(run.state, run.workers.ranks)
    if run.state.early_curve:
        result = marked_as_early(result)
    if run.workers.ranks.rank == 0:
        monitor.save(result, saved)
    return result


def _progress(run: Run) -> Progress:
    """The fraction is that of the current time step, since the number of steps to come is not known."""
    if not run.state.populations:
        return Progress("fitting the guide", 0.0, math.nan, math.nan)
    state, method, population = run.state, run.problem.method, run.state.population
    stage = state.task if state.task in ("tuning", "sampling") else "equilibrating"
    at = f" at Δτ = {population.choices.time_step:.3g}" if run.engine.projects else ""
    fit = fit_epsilons(fits) if (fits := run.summary().fits()) else None
    fraction = population.steps / (population.steps + state.steps_left) if state.task == "sampling" else 0.0
    if fit and method.steps is None and method.target_error and fit.error > method.target_error:
        fraction = min(fraction, (method.target_error / fit.error) ** 2)
    return Progress(stage + at, fraction, fit.value if fit else math.nan, fit.error if fit else math.nan)
