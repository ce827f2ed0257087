"""Keeping a calculation on one branch, such as the stripe, even where another lies lower."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from reference_solvers.spectra.stationary import SADDLE
from socqmc.model.method import GRID, MEAN_FIELD, PROJECTION, monte_carlo_methods
from socqmc.model.problem import periodic_momentum
from socqmc.results.result import Result
from socqmc.results.scan import ScanPoint
from socqmc.trial.spinor import build_spinor

if TYPE_CHECKING:
    from socqmc.model import Problem

_ONE_WAVE = ("plane-wave", "zero-momentum")
# A prime, so that no lattice looks flat on them.
_POINTS = 4099
# A squared momentum below this share of the trap's ω has no direction.
_AT_REST = 1e-2
# A wave with less of the particles is no part of a stripe.
_FAINT = 0.02
_INTO_A_STRIPE = "the single wave slid into a stripe"
_LOWER_STATE = re.compile(r"not (be )?the ground state: .*(has an energy of|may lie as low|another branch)")


def held_to_branch(problem: Problem) -> Problem:
    """The problem, such that its method stays on the trial's branch, or on the one that `method.start` names.

    Call it after every other change, since it writes down values that follow from the other keys.
    """
    method = problem.method
    if method.start not in (None, "trial") and not _takes_named_start(problem):
        problem = problem.with_settings(_as_trial(problem) | {"method.start": None})
    trial = problem.trial
    settings: dict[str, Any] = {}
    if trial.kind == "mean-field" and trial.start is None and (trial.winding, trial.momentum) != (None, None):
        settings["trial.start"] = "trial"
    if method.name in (*GRID, PROJECTION):
        settings["method.start"] = problem.method.start or "trial"
    elif _may_get_other_spins(problem):
        settings["trial.magnitudes"] = abs(build_spinor(problem).forward).tolist()
    return problem.with_settings(settings)


def left_branch(result: Result) -> str | None:
    """Why the result of a problem that was `held_to_branch` is not on that branch, as a clause, or None.

    It needs the result's arrays. A fixed phase cannot leave its branch, but its mean-field trial can.
    """
    problem, details = result.problem, result.details
    if problem.trial.kind != "mean-field":
        for key in details.get("start", {}).keys() & {"trial.magnitudes", "system.populations"}:
            return f"the walkers started from {key} = {details['start'][key]}"
    if details.get("plateau") is False and details.get("bound_gap") == math.inf:
        return "the state is unstable, and the projection decays from it"
    start = start_of(problem)
    if start is None:
        return None
    if start != "trial":
        return _other_phase(result, start)
    return _other_phase(result, start) or _other_momentum(result) or _other_waves(result)


def orbital_left_branch(problem: Problem) -> str | None:
    """As `left_branch`, but before any sampling, for a mean-field trial."""
    from socqmc.grid.mean_field_trial import mean_field_orbital

    if problem.method.name not in monte_carlo_methods() or not (orbital := mean_field_orbital(problem)):
        return None
    details = {"mean_field": orbital.facts}
    return left_branch(Result(problem, problem.method.name, "", math.nan, math.nan, False, 0.0, [], details))


def judged(settings: dict[str, Any], result: Result) -> ScanPoint:
    """A run that left its branch has failed. The arrays go, since a file holds hundreds of runs."""
    failure = None
    if result.converged and (reason := left_branch(result)):
        failure = f"{reason[0].upper()}{reason[1:]}."
    elif not result.converged and result.method in GRID:
        failure = next(iter(result.warnings), "It did not converge.")
    return ScanPoint(settings, replace(result, arrays={}), failure)


def is_about_a_lower_state(warning: str) -> bool:
    """Which is no news where a branch is held on purpose."""
    return warning == SADDLE or bool(_LOWER_STATE.search(warning))


def winding(problem: Problem) -> tuple[int, ...]:
    """The trial's wavelengths along each periodic axis, if its momentum sets the branch."""
    if start_of(problem) != "trial":
        return ()
    periodic = np.isfinite(problem.sides)
    turns = periodic_momentum(problem)[periodic] * problem.sides[periodic] / (2 * np.pi)
    return tuple(round(each) for each in turns.tolist())


def start_of(problem: Problem) -> str | None:
    """A named start, or "trial" for the trial's waves, or None for the lowest mean field."""
    if problem.method.start not in (None, "trial") and _takes_named_start(problem):
        return problem.method.start
    return problem.trial.start if problem.trial.kind == "mean-field" else "trial"


def _takes_named_start(problem: Problem) -> bool:
    name = problem.method.name
    return name in (*MEAN_FIELD, PROJECTION) or (name in GRID and problem.system.particles <= 2)


def _as_trial(problem: Problem) -> dict[str, Any]:
    """The trial function that stands for `method.start`."""
    start = problem.method.start
    if problem.trial.kind == "mean-field":
        return {"trial.start": start}
    if start == "zero-momentum":
        return {"trial.kind": "plane-wave", "trial.momentum": 0.0}
    return {"trial.kind": start}


def _may_get_other_spins(problem: Problem) -> bool:
    """A Monte Carlo run chooses the polarisation that it starts with, unless one is given."""
    is_open = problem.trial.magnitudes is None and problem.system.populations is None
    return problem.trial.kind == "plane-wave" and is_open and problem.spin_dependent


def _has_exact_pairs(result: Result) -> bool:
    return result.method == "ite" and result.problem.system.particles > 1


def _other_phase(result: Result, start: str) -> str | None:
    problem = result.problem
    phase = result.details.get("mean_field", result.details).get("phase")
    # The peaks that name a phase also come from two conserved spins, and from the pairs of an exact state.
    if phase is None or _has_exact_pairs(result) or problem.system.populations:
        return None
    if start == "stripe" or (start == "trial" and not build_spinor(problem).is_plane_wave):
        return None if phase == "stripe" else f"the stripe slid into the {phase} phase"
    # A lattice gives one wave several peaks too.
    if phase in _ONE_WAVE or problem.external_potential is not None:
        return None
    return f"the single wave slid into the {phase} phase"


def _other_momentum(result: Result) -> str | None:
    """By the peak of the momentum density. A lattice may move that, but only by its own wave numbers."""
    problem, peak = result.problem, _peak(result)
    if peak is None:
        return None
    spinor, periodic = build_spinor(problem), np.isfinite(problem.sides)
    waves = [problem.twist_momentum + sign * spinor.momentum for sign in (1, -1)]
    axes = np.flatnonzero(periodic).tolist()
    for wave in waves[: 1 if spinor.is_plane_wave else 2]:
        keeps_winding = all(_is_same_wave(problem, axis, (peak - wave)[axis]) for axis in axes)
        # In a trap the momentum relaxes, and only its direction tells the branch.
        along = peak[~periodic] @ wave[~periodic]
        keeps_direction = problem.external_potential is not None or along >= -_AT_REST * problem.trap.max()
        if keeps_winding and keeps_direction:
            return None
    before, after = (", ".join(f"{k:.4g}" for k in each) for each in (waves[0], peak))
    return f"the momentum slid from ({before}) to ({after})"


def _other_waves(result: Result) -> str | None:
    """In a lattice a wave has many peaks, so the weights of all the peaks of each wave tell the phase."""
    problem, density = result.problem, result.arrays.get("grid/momentum_density")
    if (
        density is None
        or problem.external_potential is None
        or problem.system.populations
        or _has_exact_pairs(result)
    ):
        return None
    spinor, periodic = build_spinor(problem), np.flatnonzero(np.isfinite(problem.sides)).tolist()
    mesh = np.meshgrid(*(result.arrays[f"grid/k{axis}"] for axis in "xyz"[: density.ndim - 1]), indexing="ij")
    masks, twist = [], problem.twist_momentum
    for wave in (twist + sign * spinor.momentum for sign in (1, -1)):
        fits = [_is_same_wave(problem, axis, mesh[axis] - wave[axis]) for axis in periodic]
        masks.append(np.all([np.full(density.shape[1:], True), *fits], axis=0))
    if (masks[0] & masks[1]).any():
        # The lattice itself joins the two, and only a state that moves neither way is surely no single wave.
        along = sum(k * (each - kappa) for k, each, kappa in zip(spinor.momentum, mesh, twist, strict=True))
        drift = np.average(along, weights=density.sum(axis=0))
        is_at_rest = abs(drift) < _FAINT * (spinor.momentum @ spinor.momentum)
        return _INTO_A_STRIPE if is_at_rest and problem.trial.kind == "plane-wave" else None
    is_striped = min(density[:, mask].sum() for mask in masks) > _FAINT * density.sum()
    if is_striped == spinor.is_plane_wave:
        return _INTO_A_STRIPE if is_striped else "the stripe slid into a single wave"
    return None


def _is_same_wave(problem: Problem, axis: int, difference: np.ndarray) -> np.ndarray:
    """Whether momenta that differ by this are equal, but for a wave number of the lattice."""
    turns, sites = np.rint(difference * problem.sides[axis] / (2 * np.pi)), lattice_sites(problem, axis)
    return np.asarray((turns % sites if sites else turns) == 0)


def _peak(result: Result) -> np.ndarray | None:
    """The pairs of an exact state can move it anywhere, so there it says nothing."""
    density = result.arrays.get("grid/momentum_density")
    if density is None:
        momentum = result.details.get("mean_field", {}).get("momentum")
        return None if momentum is None else np.array(momentum)
    if _has_exact_pairs(result):
        return None
    total = density.sum(axis=0)
    top = np.unravel_index(total.argmax(), total.shape)
    return np.array([result.arrays[f"grid/k{axis}"][index] for axis, index in zip("xyz", top, strict=False)])


def lattice_sites(problem: Problem, axis: int) -> int:
    """How often the external potential repeats along a periodic axis, or 0 if it is flat there."""
    if problem.external_potential is None:
        return 0
    line = np.arange(_POINTS) * (problem.sides[axis] / _POINTS)
    position = [line if each == axis else 0 * line for each in range(problem.system.dimensions)]
    sizes = abs(np.fft.rfft(problem.external_potential(*position)))
    return math.gcd(*np.flatnonzero(sizes > 1e-9 * sizes.max()).tolist())
