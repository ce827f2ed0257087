"""What a fixed phase does to a superfluid fraction: the curvature of the bound gap against the twist."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any, NamedTuple

from socqmc.api.bound_gap import gap_of
from socqmc.api.branches import judged, lattice_sites, left_branch
from socqmc.api.twists import Twists
from socqmc.errors import InputError, RunError
from socqmc.model import Problem
from socqmc.model.method import monte_carlo_methods
from socqmc.results.gap import MOST_DOUBT, GapEstimate
from socqmc.results.result import Result
from socqmc.statistics.curvature import Curvature, through, weights
from socqmc.trial.spinor import build_spinor

# A quarter of the twist at which another winding has the same energy.
_ANGLE, _MOST_TRIES = math.pi / 4, 3
# An exact energy may err by this share of what the fraction may. A fit that errs by more has met a kink.
_OF_THE_ERROR, _KINK = 0.05, 0.02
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
        if problem.method.bound_gap is False:
            raise _Unknown("method.bound_gap is false")
        shift = _shift(twists, untwisted, fit)
    except _Unknown as reason:
        unknown = f"What the fixed phase does to the fraction is not known, because {reason}."
        if problem.trial.kind != "mean-field" and lattice_sites(problem, axis):
            return FixedPhase(
                None, own, f"A wave's phase is rigid, and ignores the lattice. {unknown} {_CURE}"
            )
        is_declined = problem.method.bound_gap is False
        return FixedPhase(None, f"{own} {unknown}") if is_declined else FixedPhase(None, own, unknown)
    note = f"{own} The true one is estimated at {fit.value + shift:.{_decimals(fit.error)}f}."
    if abs(shift) <= fit.error:
        return FixedPhase(shift, note)
    is_uniform = (
        build_spinor(problem).is_plane_wave and not problem.trap.any() and not problem.external_potential
    )
    cure = "Check it with afqmc." if is_uniform or problem.trial.kind == "mean-field" else _CURE
    return FixedPhase(
        shift,
        note,
        f"The fixed phase moves the fraction by about {-shift:+.2g}, which the error of "
        f"{fit.error:.2g} does not cover. {cure}",
    )


class _Unknown(Exception):
    """Its text is the reason."""


def _shift(twists: Twists, untwisted: Result, fit: Curvature) -> float:
    if untwisted.details["upper_bound"] is None:
        raise _Unknown("an energy at a finite ε has no bound gap")

    def estimate(kappa: float) -> GapEstimate:
        found = gap_of(twists.at(kappa), untwisted.hamiltonian)
        if found.too_large:
            raise _Unknown("its grids would take long. method.bound_gap = true allows more")
        if found.failure:
            raise _Unknown(found.failure)
        return found

    twist = min(_ANGLE / twists.side, fit.steps[-1])
    if estimate(0.0).is_exact:
        return _exact_shift(twists, untwisted.hamiltonian, twist, fit)
    # One twist each way, because the gaps are too rough for a higher order. A soft roton makes the critical
    # velocity of a single wave small, and its gap is smooth enough to follow that.
    is_one_wave = (
        build_spinor(untwisted.problem).is_plane_wave and untwisted.problem.trial.kind != "mean-field"
    )
    for _ in range(_MOST_TRIES if is_one_wave else 1):
        places = weights([twist])
        if not any(_slides(twists.at(kappa)) or estimate(kappa).unstable for kappa in places):
            return _curvature({kappa: estimate(kappa) for kappa in places}, twist, fit)
        twist /= 4
    raise _Unknown("the mean field of this branch does not bear a twist once its phase is free")


def _exact_shift(twists: Twists, hamiltonian: str, twist: float, fit: Curvature) -> float:
    """For a pair or an ideal gas. Its gap is measured from the lowest state, which may be another branch."""
    from socqmc.grid.solve import solve

    def fraction(name: str) -> float:
        steps, samples = [twist, twist / 2], {}
        for kappa in weights(steps):
            problem = twists.at(kappa)
            solver = "ite" if problem.system.particles <= 2 else "gpe"
            method: dict[str, Any] = {"name": solver, "hamiltonian": name, "start": "trial"}
            method |= {"tolerance": _OF_THE_ERROR * fit.error * twist**2} if problem.potentials else {}
            try:
                point = judged({}, solve(problem.with_settings({"method": method})))
            except (InputError, RunError) as error:
                raise _Unknown(
                    f"the grid solvers do not take this problem ({str(error).rstrip('.')})"
                ) from None
            if point.failure:
                raise _Unknown("the exact state does not keep to this branch under a twist")
            samples[kappa] = point.estimate
        curvature = through(samples, steps)
        if curvature.truncation > max(fit.error, _KINK):
            raise _Unknown("the exact state does not keep to this branch under a twist")
        return curvature.value

    return fraction("full") - (fit.value if hamiltonian == "variational" else fraction(hamiltonian))


def _slides(problem: Problem) -> bool:
    """Whether the mean field of a stripe leaves it. Its gap would then be measured from another branch."""
    from socqmc.grid.solve import solve

    if problem.trial.kind != "stripe":
        return False
    for force in ("dressed", "bare", None):
        with suppress(InputError, RunError):
            mean_field = problem.with_settings({"method": {"name": "gpe", "start": "trial", "force": force}})
            return left_branch(solve(mean_field)) is not None
    return True


def _curvature(estimates: dict[float, GapEstimate], twist: float, fit: Curvature) -> float:
    terms = [(weight, estimates[kappa]) for kappa, weight in weights([twist]).items()]
    if all(each.true_energy is not None for _, each in terms):
        # VMC has no gap of a known size.
        return sum(weight * (each.true_energy or 0.0) for weight, each in terms) - fit.value
    # The doubt is much the same at each twist, and matters only where it is large on both counts.
    doubt = max(each.doubt for _, each in terms)
    if not doubt <= max(MOST_DOUBT * max(each.size or 0.0 for _, each in terms), fit.error * twist**2):
        raise _Unknown("the bound gap cannot be estimated well enough for this gas")
    return -sum(weight * (each.size or 0.0) for weight, each in terms)


def _is_galilean(problem: Problem, axis: int) -> bool:
    return not problem.matrices[0][axis].any() and not lattice_sites(problem, axis)


def _decimals(error: float) -> int:
    return min(max(1 - math.floor(math.log10(error or 1e-6)), 1), 4)
