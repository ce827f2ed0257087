"""Turn the state of a run, finished or not, into a result."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from socqmc.estimators.energy import Estimate
from socqmc.estimators.extrapolation import StepFit, fit_epsilons
from socqmc.estimators.observed import Observed
from socqmc.fitting.fitter import FAILED
from socqmc.planning import budget
from socqmc.planning.energy_warnings import energy_warnings
from socqmc.planning.sources import error_budget
from socqmc.results.details import energy_entry
from socqmc.results.result import Result
from socqmc.sampling.run import Run
from socqmc.statistics.blocking import blocking_curve


def report(run: Run, converged: bool) -> Result:
    engine, method, summary = run.engine, run.problem.method, run.summary()
    energy, error = math.nan, math.nan
    details: dict[str, Any] = {
        "seed": method.seed,
        "walker_steps": run.state.walker_steps,
        "upper_bound": engine.upper_bound,
        "ground_state": True,
    }
    if run.state.start:
        details["start"] = run.state.start
    if run.state.mean_field:
        details["mean_field"] = run.state.mean_field.facts
    arrays: dict[str, np.ndarray] = {}
    warnings = list(run.propagators.least_biased.guide.trial.warnings)
    if guide_fit := run.state.fit:
        details["fit"] = guide_fit.outcome or None
        if guide_fit.outcome == FAILED:
            warnings.append(
                f"The fit of the guide failed, because {guide_fit.failure}. The run used the plain pair "
                "factor instead."
            )
    if fits := summary.fits():
        limit = fit_epsilons(fits)
        energy, error = limit.value, limit.error
        fitted = {each.history.index: each for fit in fits.values() for each in fit.estimates}
        estimates = [
            fitted.get(each.index) or summary.estimate(each) for each in summary.histories if each.is_measured
        ]
        details |= _diagnostics(fits[min(fits)], engine.projects) | engine.details(fits)
        details["points"] = [_describe(each, engine.projects) for each in estimates]
        for index, estimate in enumerate(estimates):
            arrays |= _curves(index, estimate)
        sources = error_budget(summary, run.control)
        details["error_budget"] = budget.sizes(sources)
        warnings += energy_warnings(fits, run.propagators) + budget.warnings(sources) + engine.warnings(fits)
        if rivals := run.posed.rivals:
            details["ground_state"], doubts = rivals.judge(energy, error, run.state.start, converged)
            warnings += doubts
            if doubts and details["upper_bound"] is False:
                details["upper_bound"] = True
        if run.observer:
            observed = Observed(run.observer, fits)
            details["observables"] = observed.details
            arrays |= observed.arrays
            warnings += observed.warnings
    return Result(
        run.posed.problem,
        method.name,
        engine.hamiltonian,
        energy,
        error,
        converged,
        run.state.seconds,
        warnings,
        details,
        arrays,
    )


def _diagnostics(fit: StepFit, projects: bool) -> dict[str, Any]:
    """Those of the smallest time step, which weighs most."""
    finest = fit.finest
    details = {
        "walkers": finest.choices.walkers,
        "variance": finest.variance,
        "correlation_time": finest.correlation_time,
    }
    if projects:
        details |= {"population_correction": finest.population_correction, "time_step_power": fit.power}
        details["acceptance"] = finest.acceptance
    return details


def _describe(estimate: Estimate, projects: bool) -> dict[str, Any]:
    choices, history = estimate.choices, estimate.history
    entry = energy_entry(estimate.energy, estimate.error, time_step=choices.time_step if projects else None)
    return entry | {
        "epsilon": choices.epsilon,
        "steps": history.steps,
        "walkers": choices.walkers,
        "used": history.used,
    }


def _curves(index: int, estimate: Estimate) -> dict[str, np.ndarray]:
    choices, column = estimate.choices, estimate.history.column
    weight = column("signed_weight")
    lengths, errors = blocking_curve(estimate.shares(estimate.all_walkers))
    return {
        f"series/{index}/time": np.cumsum(column("steps")) * choices.time_step,
        f"series/{index}/energy": (choices.reference_energy + column("signed_energy") / weight)
        / estimate.particles,
        f"series/{index}/weight": weight / weight.mean(),
        f"blocking/{index}/block_time": lengths * estimate.bin_time,
        f"blocking/{index}/error": errors,
    }
