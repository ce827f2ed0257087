"""Turn the state of a run, finished or not, into a result."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from socqmc.engines.analysis import Estimate, Ladder, fit_epsilons, fit_ladders
from socqmc.engines.doubts import doubts
from socqmc.engines.methods import HAMILTONIANS
from socqmc.engines.observing.results import Observed
from socqmc.engines.run import Run
from socqmc.engines.state import STEPS
from socqmc.result import Result
from socqmc.statistics.blocking import blocking_curve


def report(run: Run, converged: bool) -> Result:
    state, name = run.state, run.method.name
    ladders = fit_ladders(run)
    energy, error = math.nan, math.nan
    details: dict[str, Any] = {
        "seed": run.method.seed,
        "walker_steps": state.walker_steps,
        "upper_bound": True,
    }
    arrays: dict[str, np.ndarray] = {}
    if ladders:
        fit = fit_epsilons(ladders)
        energy, error = fit.value, fit.error
        in_use = {id(each.point): each for ladder in ladders.values() for each in ladder.estimates}
        estimates = [in_use.get(id(each)) or Estimate(run, each) for each in state.points if each.is_measured]
        details |= _diagnostics(run, ladders) | {"points": [_describe(run, each) for each in estimates]}
        for index, estimate in enumerate(estimates):
            arrays |= _curves(index, estimate)
    warnings = [*run.trial_warnings, *doubts(run, ladders)]
    if run.observer and ladders:
        observed = Observed(run.observer, ladders)
        details["observables"] = observed.details
        arrays |= observed.arrays
        warnings += observed.warnings
    return Result(
        run.problem,
        name,
        HAMILTONIANS[name],
        energy,
        error,
        converged,
        state.seconds,
        warnings,
        details,
        arrays,
    )


def _diagnostics(run: Run, ladders: dict[float, Ladder]) -> dict[str, Any]:
    """Those of the smallest ε and time step, which weighs most."""
    ladder = ladders[min(ladders)]
    finest = ladder.finest
    point = finest.point
    details = {
        "walkers": point.walkers,
        "variance": finest.variance,
        "correlation_time": finest.correlation_time,
    }
    if run.diffusing:
        details |= {"population_correction": finest.population_correction, "time_step_power": ladder.power}
    if run.method.name == "sidmc":
        ages = np.linspace(0, point.release, point.ages).tolist()
        curve = (
            [_entry(*finest.at_age(index), age=age) for index, age in enumerate(ages)]
            if point.release
            else []
        )
        return details | {
            "dropped_fraction": finest.dropped_fraction,
            "release": point.release,
            "signal": finest.signal,
            "release_curve": curve,
        }
    if run.method.name == "dtdmc":
        details["epsilon"] = point.epsilon if len(ladders) == 1 else 0.0
    if len(run.epsilons) > 1:
        return details | {
            "epsilon_points": [
                _entry(each.fit.value, each.fit.error, epsilon=key) for key, each in ladders.items()
            ]
        }
    return details


def _entry(energy: float, error: float, **labels: Any) -> dict[str, Any]:
    return {**labels, "energy_per_particle": energy, "error": error}


def _describe(run: Run, estimate: Estimate) -> dict[str, Any]:
    point = estimate.point
    entry = _entry(estimate.energy, estimate.error, time_step=point.time_step if run.diffusing else None)
    return entry | {
        "epsilon": point.epsilon,
        "steps": point.steps,
        "walkers": point.walkers,
        "used": point.used,
    }


def _curves(index: int, estimate: Estimate) -> dict[str, np.ndarray]:
    point = estimate.point
    bins = point.series.filled
    lengths, errors = blocking_curve(estimate.shares(point.ages - 1))
    return {
        f"series/{index}/time": np.cumsum(bins[:, STEPS]) * point.time_step,
        f"series/{index}/energy": (point.reference_energy + bins[:, -2] / bins[:, -1]) / estimate.particles,
        f"series/{index}/weight": bins[:, -1] / bins[:, -1].mean(),
        f"blocking/{index}/block_time": lengths * estimate.bin_time,
        f"blocking/{index}/error": errors,
    }
