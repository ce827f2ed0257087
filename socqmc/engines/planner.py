"""What to do next. It depends on the state alone, not on wall time or workers, so a resumed run is exact."""

from __future__ import annotations

import math

import numpy as np

from socqmc.engines import tuning
from socqmc.engines.analysis import Estimate, Ladder, fit_epsilons, fit_ladder, fit_ladders
from socqmc.engines.run import Run, as_tuple
from socqmc.engines.state import Point
from socqmc.errors import RunError

RELEASE_REMAINDER = 0.25
POPULATION_CORRECTION = 1.5
LOWEST_SIGNAL = 0.005
_FADING_SIGNAL, _SHORTER_RELEASE, _MOST_RESTARTS = 0.035, 0.75, 30
_COARSE_ERROR = 2.0
_FEWEST_BLOCKS = 40
_MOST_HALVINGS = 12
_MOST_RELEASE_DOUBLINGS = 3


def plan(run: Run) -> bool:
    """Set the next task, or return False if the run has met its stopping rule."""
    if any(_plan_ladder(run, epsilon) for epsilon in run.epsilons):
        return True
    return run.method.steps is None and _approach_target(run)


def _assign(run: Run, point: Point, task: str, steps: float, whole_blocks: bool = True) -> bool:
    state = run.state
    state.current = next(index for index, each in enumerate(state.points) if each is point)
    state.task = task
    state.steps_left = (
        math.ceil(steps / point.resample_steps) * point.resample_steps if whole_blocks else int(steps)
    )
    return True


def _plan_ladder(run: Run, epsilon: float) -> bool:
    if not run.state.ladder(epsilon):
        tuning.add_first_point(run, epsilon)
        return True
    while True:
        if any(_start(run, point) for point in run.state.ladder(epsilon)):
            return True
        ladder = fit_ladder(run, epsilon)
        assert ladder is not None
        if run.method.steps is None:
            if _signal_is_fading(run, ladder):
                _restart(run, ladder, _SHORTER_RELEASE)
                continue
            if any(_lengthen(run, estimate) for estimate in ladder.estimates):
                return True
            if _repair(run, ladder):
                continue
        if not _add_step(run, ladder):
            return False


def _start(run: Run, point: Point) -> bool:
    """Tune, warm up, and take the steps that every point takes."""
    method = run.method
    if steps := tuning.round_steps(run, point):
        return _assign(run, point, "tuning", steps, method.equilibration_steps is None)
    point.tuned = True
    if not point.warm:
        point.warm = True
        if method.equilibration_steps is None:
            slow_steps = run.scales[point.epsilon].slow_time / point.time_step
            return _assign(run, point, "warming", len(point.growth) * point.resample_steps + slow_steps)
        given = method.equilibration_steps
        steps = given - point.tuning_rounds * tuning.given_round_steps(given)
        # The correction for the population needs its whole memory filled before the first measurement.
        point.growth = point.growth[: steps // point.resample_steps]
        if steps:
            return _assign(run, point, "warming", steps, False)
    if method.steps is not None:
        return point.steps < method.steps and _assign(
            run, point, "sampling", method.steps - point.steps, False
        )
    fewest = _FEWEST_BLOCKS * point.resample_steps
    return point.steps < fewest and _assign(run, point, "sampling", fewest - point.steps)


def _lengthen(run: Run, estimate: Estimate) -> bool:
    """Until the error bar can be believed, and is small enough to judge the step's bias by."""
    if estimate.exact:
        return False
    point, target = estimate.point, run.method.target_error or math.inf
    missing = tuning.shortest_time(run, estimate) / estimate.time - 1
    lost = not estimate.signal > LOWEST_SIGNAL
    if lost and estimate.time > tuning.SHORTEST_RUN_IN_SLOW_TIMES * run.scales[point.epsilon].slow_time:
        raise RunError(
            f"The signal under release fell to {estimate.signal:.2g}, which leaves no energy to report. "
            "Use a shorter method.release, or 0 for an upper bound, or the method dtdmc."
        )
    missing = 1.0 if lost else max(missing, (estimate.error / (_COARSE_ERROR * target)) ** 2 - 1)
    return missing > 0 and _assign(run, point, "sampling", point.steps * np.clip(missing, 0.1, 1.0))


def _goal(run: Run, error: float) -> float:
    """Biases are weighed against the error that will be reported, which can be far below the target."""
    return min(error, run.method.target_error or math.inf)


def _signal_is_fading(run: Run, ladder: Ladder) -> bool:
    """The short tuning rounds can overrate the signal. An automatic age is then cut."""
    point = ladder.finest.point
    shortened = sum(
        each.release > point.release for each in run.state.points if each.epsilon == point.epsilon
    )
    fading = point.release > 0 and not ladder.finest.signal > _FADING_SIGNAL
    return fading and run.method.release is None and shortened < _MOST_RESTARTS


def _restart(run: Run, ladder: Ladder, release_factor: float) -> None:
    coarsest = ladder.estimates[0].point
    point = run.descend_from(coarsest, coarsest.time_step)
    point.release, point.tuned = release_factor * point.release, run.method.equilibration_steps is not None
    point.clear_series()
    for estimate in ladder.estimates:
        estimate.point.retire()


def _repair(run: Run, ladder: Ladder) -> bool:
    """Start again where the release age or the population has proved too small."""
    method, finest = run.method, ladder.finest
    epsilon = finest.point.epsilon
    releases = {point.release for point in run.state.points if point.epsilon == epsilon}
    short = finest.release_remainder() > RELEASE_REMAINDER * _goal(run, finest.error)
    affordable = finest.young_fraction**2 > tuning.FEWEST_YOUNG
    if short and affordable and method.release is None and len(releases) <= _MOST_RELEASE_DOUBLINGS:
        _restart(run, ladder, 2.0)
        return True
    for estimate in ladder.estimates if method.walkers is None else ():
        excess = abs(estimate.population_correction) / _goal(run, estimate.error)
        old = estimate.point
        if (
            excess > POPULATION_CORRECTION
            and not estimate.exact
            and (factor := tuning.affordable(run, old, 2 * excess)) > 1
        ):
            run.enlarge(run.descend_from(old, old.time_step), factor)
            old.retire()
            return True
    return False


def _add_step(run: Run, ladder: Ladder) -> bool:
    """Go to the next time step of the user's list, or halve the step while its bias is too large."""
    method, longest, parent = run.method, ladder.finest.longer or ladder.estimates[0], ladder.finest.point
    if not run.diffusing:
        return False
    if method.time_step is not None:
        time_step = max((each for each in as_tuple(method.time_step) if each < parent.time_step), default=0.0)
    elif len(ladder.estimates) < run.scales[parent.epsilon].law.steps:
        time_step = parent.time_step / 2
    else:
        halvings = math.log2(run.scales[parent.epsilon].largest_step / parent.time_step)
        descend = method.steps is None and halvings < _MOST_HALVINGS and _steps_too_coarse(run, ladder)
        time_step = parent.time_step / 2 if descend else 0.0
    if not time_step:
        return False
    point = run.descend_from(parent, time_step)
    tuning.set_blocks(
        run, point, parent.resample_steps * parent.time_step / time_step, longest.correlation_time
    )
    if method.time_step is None and len(ladder.estimates) == run.scales[parent.epsilon].law.steps:
        ladder.estimates[0].point.retire()
    return True


def _steps_too_coarse(run: Run, ladder: Ladder) -> bool:
    """Judged by the error reached, or by the target where another halving would be dear."""
    finest, target = ladder.finest.point, run.method.target_error
    goal = target if run.is_dear(finest) and target else _goal(run, ladder.noise)
    bias = max(abs(ladder.predicted_bias), abs(ladder.finest_bias) / 2)
    too_large = bias > run.scales[finest.epsilon].law.finest_bias * goal
    return not ladder.finest.exact and (ladder.fit.is_poor or too_large)


def _approach_target(run: Run) -> bool:
    """Lengthen the point that lowers the final error most for its cost."""
    ladders = fit_ladders(run)
    fit = fit_epsilons(ladders)
    excess = fit.error**2 - (run.method.target_error or math.inf) ** 2
    shares = [
        ((outer * inner * estimate.error) ** 2, estimate.point)
        for outer, ladder in zip(fit.weights, ladders.values(), strict=True)
        for inner, estimate in zip(ladder.fit.weights, ladder.estimates, strict=True)
        if not estimate.exact
    ]
    if excess <= 0 or not shares:
        return False
    share, point = max(shares, key=lambda each: each[0] / (each[1].steps * each[1].walkers))
    growth = 1.05 * excess / (share - excess) if share > 3 * excess else 0.5
    return _assign(run, point, "sampling", point.steps * max(growth, 0.05))
