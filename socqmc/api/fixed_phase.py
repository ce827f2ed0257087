"""What a fixed phase does to a superfluid fraction: the curvature of the bound gap against the twist."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from socqmc.api.bound_gap import gap_of
from socqmc.api.twists import Twists
from socqmc.model import Problem
from socqmc.model.method import monte_carlo_methods
from socqmc.results.gap import MOST_DOUBT, GapEstimate
from socqmc.results.result import Result
from socqmc.statistics.curvature import Curvature, through, weights

# Half of the twist at which another winding has the same energy.
_ANGLE, _MOST_TRIES = math.pi / 2, 4
_CURE = 'Use trial.kind = "mean-field", whose phase follows the twist, or afqmc.'


class FixedPhase(NamedTuple):
    shift: float | None
    note: str | None = None
    warning: str | None = None


def fixed_phase_effect(twists: Twists, axis: int, untwisted: Result, fit: Curvature) -> FixedPhase:
    problem = twists.at(0.0)
    if untwisted.hamiltonian == "full":
        return FixedPhase(0.0)
    if _is_galilean(problem, axis):
        return FixedPhase(
            0.0, "Along this axis the gas can move as a whole, so a fixed phase costs the twist nothing."
        )
    own = f"This is the fraction of the {untwisted.hamiltonian} Hamiltonian, with the trial's phase."
    if problem.method.name not in monte_carlo_methods():
        return FixedPhase(None, f'{own} method.hamiltonian = "full" gives the true one.')
    try:
        shift = _shift(twists, untwisted, fit)
    except _Unknown as reason:
        unknown = f"What the fixed phase does to the fraction is not known, because {reason}."
        if problem.trial.kind != "mean-field" and _lattice_depth(problem, axis):
            return FixedPhase(
                None, own, f"A wave's phase is rigid, and ignores the lattice. {unknown} {_CURE}"
            )
        is_declined = problem.method.bound_gap is False
        return FixedPhase(None, f"{own} {unknown}") if is_declined else FixedPhase(None, own, unknown)
    note = f"{own} The bound gaps estimate the true one at {fit.value + shift:.{_decimals(fit.error)}f}."
    if abs(shift) <= fit.error:
        return FixedPhase(shift, note)
    cure = "Check it with afqmc." if problem.trial.kind == "mean-field" else _CURE
    return FixedPhase(
        shift,
        note,
        f"The fixed phase moves the fraction by about {-shift:+.2g}, which the error of "
        f"{fit.error:.2g} does not cover. {cure}",
    )


class _Unknown(Exception):
    """Its text is the reason."""


def _shift(twists: Twists, untwisted: Result, fit: Curvature) -> float:
    if twists.at(0.0).method.bound_gap is False:
        raise _Unknown("method.bound_gap is false")
    if untwisted.details["upper_bound"] is None:
        raise _Unknown("an energy at a finite ε has no bound gap")
    steps, estimates = _stable_estimates(
        twists, untwisted.hamiltonian, min(_ANGLE / twists.side, fit.steps[0])
    )
    has_sizes = all(each.size is not None for each in estimates.values())
    values = {kappa: each.size if has_sizes else each.true_energy for kappa, each in estimates.items()}
    curvature = through({kappa: (math.nan if y is None else y, 0.0) for kappa, y in values.items()}, steps)
    shift = -curvature.value if has_sizes else curvature.value - fit.value
    # The doubt is much the same at each twist, and matters only where it is large on both counts.
    doubt = max(each.doubt * (not each.is_exact) for each in estimates.values())
    largest = max(each.size or 0.0 for each in estimates.values()) if has_sizes else math.inf
    is_sound = doubt <= max(MOST_DOUBT * largest, fit.error * steps[0] ** 2)
    if not (is_sound and curvature.truncation <= max(abs(shift), fit.error)):
        raise _Unknown("the bound gap cannot be estimated well enough for this gas")
    return shift


def _stable_estimates(
    twists: Twists, hamiltonian: str, twist: float
) -> tuple[list[float], dict[float, GapEstimate]]:
    """At a twist below the true gas's critical velocity, which a soft roton makes small."""

    def estimate(kappa: float) -> GapEstimate:
        found = gap_of(twists.at(kappa), hamiltonian)
        if found.too_large:
            raise _Unknown("its grids would take long. method.bound_gap = true allows more")
        if found.failure:
            raise _Unknown(found.failure)
        return found

    for _ in range(0 if estimate(0.0).unstable else _MOST_TRIES):
        steps = [twist, twist / 2]
        if not any(estimate(kappa).unstable for kappa in weights(steps)):
            return steps, {kappa: estimate(kappa) for kappa in weights(steps)}
        twist /= 4
    raise _Unknown("the branch is unstable once its phase is free")


def _is_galilean(problem: Problem, axis: int) -> bool:
    return not problem.matrices[0][axis].any() and not _lattice_depth(problem, axis)


def _lattice_depth(problem: Problem, axis: int) -> float:
    """How much the external potential varies along the axis."""
    if problem.external_potential is None:
        return 0.0
    line = np.random.default_rng(0).uniform(0, problem.sides[axis], 64)
    position = [line if each == axis else np.full(64, 0.1) for each in range(problem.system.dimensions)]
    return float(np.ptp(problem.external_potential(*position)))


def _decimals(error: float) -> int:
    return min(max(1 - math.floor(math.log10(error or 1e-6)), 1), 4)
