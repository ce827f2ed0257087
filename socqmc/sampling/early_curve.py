"""Runs that began before state version 4 keep the spline that then joined a table's rows."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from socqmc.model import Problem, describe
from socqmc.model.origin import origin_of, with_origin
from socqmc.model.potentials import Potential, shells
from socqmc.model.summary import central_density
from socqmc.model.tabulated.curve import core_exponents
from socqmc.results.result import Result

# Of the error bar. The estimate takes the density for uniform, and a well raises it.
_NEGLIGIBLE = 0.1


def with_early_curve(problem: Problem, early: bool = True) -> Problem:
    """Every problem that `with_settings` derives from it has that curve too."""
    if problem.interaction.rows is None:
        return problem
    return with_origin(Problem.from_dict(problem.to_dict()), replace(origin_of(problem), early_curve=early))


def marked_as_early(result: Result) -> Result:
    """With the scattering length of the curve that it solved, and a warning if that curve matters."""
    if result.problem.interaction.rows is None:
        return result
    # A new run of the result's problem takes the present curve.
    early, problem = with_early_curve(result.problem), with_early_curve(result.problem, early=False)
    result = replace(result, problem=problem, details=describe(early) | result.details)
    channels = zip(early.potentials or (), problem.potentials or (), strict=True)
    gap = max(_difference(old, new, problem.system.dimensions) for old, new in channels)
    shift = gap * central_density(problem) * (1 - 1 / result.particles) / 2
    error = result.error if math.isfinite(result.error) else math.inf
    if shift <= _NEGLIGIBLE * min(error, problem.method.target_error or error):
        return result
    warning = (
        "This run began in an earlier socqmc, and keeps the spline that then joined the table's rows. A new "
        f"run takes a curve that stays within sparse rows, which may move the energy by up to about "
        f"{float(f'{shift:.1g}'):g} per particle. Start a new run to use it."
    )
    return replace(result, warnings=list(dict.fromkeys([*result.warnings, warning])))


def _difference(old: Potential, new: Potential, dimensions: int) -> float:
    """∫|ΔV|, as far as a pair gets into the core."""
    knots = new.knots
    r, volumes = shells(knots, dimensions)
    presence = np.exp(-2 * core_exponents(knots, new(knots))[1:, None])
    return float((abs(old(r) - new(r)) * presence * volumes).sum())
