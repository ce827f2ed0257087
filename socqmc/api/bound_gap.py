"""Whether and when a Monte Carlo run estimates its `bound_gap`. It does so once, on the first rank."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from socqmc.errors import InputError
from socqmc.model.band import flips_spins
from socqmc.model.problem import phase_matters
from socqmc.results.gap import GapEstimate, no_gap
from socqmc.results.result import Result
from socqmc.trial.mean_field import MeanFieldOrbital

if TYPE_CHECKING:
    from socqmc.model import Problem
    from socqmc.sampling.monitor import SavedState

# The work allowed, of which a core does some four million units a second. A run's own grows as N².
_LEAST_WORK, _WORK_PER_SQUARE, _MOST_WORK = 1e7, 25.0, 2.5e8
# A run of given length is short below so many steps of a pair, or about a second. A particle's own terms cost
# as much as some pairs, and a run that chooses its walkers takes about so many over all its time steps.
_SHORT_RUN, _OWN_PAIRS, _USUAL_WALKERS = 1e9, 30, 1000
# It may go on for so long after method.max_seconds.
_GRACE_SECONDS = 3.0
_KEY = "bound_gap"

# Scans and comparisons meet the same problem again.
_known: dict[tuple[Problem, str, float], GapEstimate] = {}
_MOST_KNOWN = 256


class _Stopped(BaseException):
    """It must pass every handler of the solvers' failures."""


class BoundGap:
    """One run's estimate. A checkpoint keeps it. The `seconds_spent` on the orbital count as the run's."""

    def __init__(
        self,
        saved: SavedState | None,
        orbital: MeanFieldOrbital | None,
        seconds_spent: float,
        is_interrupted: Callable[[], bool],
    ) -> None:
        saved = saved or {}
        self._estimate = GapEstimate(**saved[_KEY]) if saved.get(_KEY) else None
        self._orbital = MeanFieldOrbital.restored(saved["mean_field"]) if saved.get("mean_field") else orbital
        self._earlier_seconds, self._is_interrupted = saved.get("seconds", 0.0), is_interrupted
        self._seconds_spent = seconds_spent

    def find(self, result: Result) -> None:
        """Unless it is known, or not wanted, or the run is being stopped."""
        if self._estimate or _without_solving(result) is not None:
            return
        used = self._seconds_spent + result.seconds - self._earlier_seconds
        left = (result.problem.method.max_seconds or math.inf) - used
        deadline = time.monotonic() + max(left, 0.0) + _GRACE_SECONDS

        def poll() -> None:
            if self._is_interrupted() or time.monotonic() > deadline:
                raise _Stopped

        try:
            poll()
            self._estimate = gap_of(
                result.problem, result.hamiltonian, result.details.get("start"), self._orbital, poll
            )
        except _Stopped:
            pass

    def added_to(self, result: Result) -> Result:
        details = _without_solving(result)
        if details is None and self._estimate is None:
            details = no_gap("the run has not reached it. It does so at its end, or at its next checkpoint")
        elif details is None and self._estimate:
            details = self._estimate.details(result.energy_per_particle, result.error)
        warnings = [*result.warnings, *_condensate_warning(result, self._estimate)]
        return replace(result, details=result.details | (details or {}), warnings=warnings)

    def kept_in(self, state: SavedState) -> SavedState:
        return state | {_KEY: asdict(self._estimate)} if state and self._estimate else state


def _condensate_warning(result: Result, estimate: GapEstimate | None) -> list[str]:
    """A fixed phase leaves out many of the pairs that the force excites, far more than its energy shows."""
    problem, values = result.problem, result.details.get("observables", {}).get("values", {})
    estimates = values.get("condensate_fraction", {})
    best = estimates.get("extrapolated") or estimates.get("mixed")
    mixes = problem.matrices[0].any() and flips_spins(problem.matrices)
    if not (best and mixes and problem.potentials and problem.system.particles > 1):
        return []
    own = "The condensate fraction and n(k) are those of the fixed phase, which changes the excitations."
    if estimate is None or estimate.lost_depletion is None:
        return [f"{own} The true depletion may be several times as large."]
    size, side = abs(estimate.lost_depletion), "lower" if estimate.lost_depletion > 0 else "higher"
    return [f"{own} By Bogoliubov theory the true fraction is about {size:.2g} {side}."] * (
        size > best["error"]
    )


def _without_solving(result: Result) -> dict[str, Any] | None:
    problem, is_bound = result.problem, result.details["upper_bound"]
    if not phase_matters(problem):
        return {}
    if problem.method.bound_gap is False:
        return no_gap("method.bound_gap is false")
    if is_bound is False:
        return {"bound_gap": 0.0, "bound_gap_note": None}
    if is_bound is None:
        return no_gap("an energy at a finite ε is no bound. Set method.epsilon = 0")
    if problem.method.bound_gap is None and _is_short(problem):
        return no_gap("that would take longer than so few steps. method.bound_gap = true asks for it")
    return None


def _is_short(problem: Problem) -> bool:
    method, particles = problem.method, problem.system.particles
    pairs = (method.walkers or _USUAL_WALKERS) * particles * (particles + _OWN_PAIRS)
    return method.steps is not None and method.steps * pairs < _SHORT_RUN


def allowed_work(problem: Problem) -> float:
    usual = _LEAST_WORK + _WORK_PER_SQUARE * problem.system.particles**2
    return _MOST_WORK if problem.method.bound_gap else min(usual, _MOST_WORK)


def gap_of(
    posed: Problem,
    hamiltonian: str,
    start: dict[str, Any] | None = None,
    orbital: MeanFieldOrbital | None = None,
    poll: Callable[[], None] = lambda: None,
) -> GapEstimate:
    """`start` has the settings that a run has added. No failure of a mere estimate may cost the run."""
    try:
        problem = posed.with_settings(start or {})
        method = {"name": problem.method.name, "force": problem.method.force}
        physical = problem.with_settings({"method": method, "observables": None})
        key = physical, hamiltonian, allowed_work(problem)
        if key not in _known:
            from socqmc.grid.gap import estimate_gap

            if len(_known) == _MOST_KNOWN:
                _known.clear()
            _known[key] = estimate_gap(*key, orbital, poll)
        return _known[key]
    except InputError as error:
        return GapEstimate(failure=f"the grid solvers do not take this problem ({str(error).rstrip('.')})")
    except Exception as error:
        return GapEstimate(failure=f"its calculation failed ({type(error).__name__}: {error})")
