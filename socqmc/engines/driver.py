"""The one run loop of VMC, SIDMC and DTDMC."""

from __future__ import annotations

import math
import os
import secrets
import time

import numpy as np

from socqmc.engines import planner, tuning
from socqmc.engines.analysis import fit_epsilons, fit_ladders
from socqmc.engines.monitor import Monitor, Progress, SavedState
from socqmc.engines.population import Workers
from socqmc.engines.report import report
from socqmc.engines.run import Run
from socqmc.engines.state import State, restore_state, save_state
from socqmc.engines.team import Team
from socqmc.model import Problem
from socqmc.result import Result
from socqmc.trial import check

_GO_ON, _CHECKPOINT, _STOP = range(3)
_SECONDS_BETWEEN_DISPLAYS = 0.5


def simulate(
    problem: Problem,
    *,
    saved: SavedState | None = None,
    threads: int | None = None,
    monitor: Monitor | None = None,
    team: Team | None = None,
) -> Result:
    """Run a problem, or continue it from a saved state. Every rank calls this and gets the result."""
    check(problem)
    team, monitor = team or Team(), monitor or Monitor()
    if problem.method.seed is None:
        problem = problem.with_settings({"method.seed": team.broadcast(secrets.randbits(32))})
    workers = Workers(team, threads or _default_threads(team))
    try:
        saved = team.broadcast(saved)
        run = Run(problem, State() if saved is None else restore_state(saved, workers), workers)
        run.compile()
        # A lost signal gives NaN, which the planner and the result deal with.
        with np.errstate(all="ignore"):
            return _save(run, monitor, _loop(run, monitor))
    finally:
        workers.close()


def _default_threads(team: Team) -> int:
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if os.environ.get(name, "").isdecimal():
            return max(int(os.environ[name]), 1)
    if team.size > 1:
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _loop(run: Run, monitor: Monitor) -> bool:
    """Return whether the run met its stopping rule."""
    state, team = run.state, run.workers.team
    started = shown = time.perf_counter()
    earlier_seconds = state.seconds
    while state.steps_left or planner.plan(run):
        _advance(run)
        now = time.perf_counter()
        state.seconds = earlier_seconds + now - started
        order = team.broadcast(_order(run, monitor, now - started) if team.rank == 0 else None)
        if order == _STOP:
            return not (state.steps_left or planner.plan(run))
        if order == _CHECKPOINT:
            _save(run, monitor, False)
        if team.rank == 0 and now - shown > _SECONDS_BETWEEN_DISPLAYS:
            monitor.show(_progress(run))
            shown = now
    return True


def _advance(run: Run) -> None:
    state = run.state
    if state.task == "thermalising":
        run.thermalise()
    else:
        run.take_block()
    if state.steps_left == 0 and state.task in ("thermalising", "tuning"):
        choose = tuning.tune if state.task == "tuning" else tuning.guess
        choose(run, state.points[state.current])


def _order(run: Run, monitor: Monitor, elapsed: float) -> int:
    if elapsed >= (run.method.max_seconds or math.inf) or monitor.wants_stop():
        return _STOP
    return _CHECKPOINT if monitor.wants_checkpoint() else _GO_ON


def _save(run: Run, monitor: Monitor, converged: bool) -> Result:
    result, saved = report(run, converged), save_state(run.state, run.workers)
    if run.workers.team.rank == 0:
        monitor.save(result, saved)
    return result


def _progress(run: Run) -> Progress:
    """The fraction is that of the current time step, since the number of steps to come is not known."""
    state = run.state
    point = state.points[state.current]
    stage = state.task if state.task in ("tuning", "sampling") else "equilibrating"
    if run.diffusing:
        stage += f" at Δτ = {point.time_step:.3g}"
    fit = fit_epsilons(ladders) if (ladders := fit_ladders(run)) else None
    fraction = point.steps / (point.steps + state.steps_left) if state.task == "sampling" else 0.0
    if fit and run.method.steps is None and run.method.target_error and fit.error > run.method.target_error:
        fraction = min(fraction, (run.method.target_error / fit.error) ** 2)
    return Progress(stage, fraction, fit.value if fit else math.nan, fit.error if fit else math.nan)
