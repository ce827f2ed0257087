"""What a run's outcome amounts to, beside its reference."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import StrEnum

import socqmc
from socqmc import InputError, Problem, Result
from validation.sweep.drawing import Draw
from validation.sweep.references import NoReference, reference_for
from validation.tolerance import Reference

LARGEST_Z = 4.5
# From this far above the reference, a run that claims a lower state may be right.
_ROOM_BELOW = 2.0
# An exact run has no error bar, but its tables are in single precision. A share of the target error.
_ROUNDING = 1e-3

# Only these warnings doubt the energy. Any other describes the problem, and excuses nothing.
_EITHER_WAY = (
    "too short for its correlation time",
    "still drifting",
    "too rough to tabulate",
    "weights vary wildly",
    "walkers is too small",
    "bias is not in the error bar",
    "too large to extrapolate",
    "extrapolation in the time step moves",
)
_TOO_HIGH = ("found no plateau", "may not be the ground state")
_WRONG_POLARISATION = ("spins relax at a rate", "only drift from the trial's polarisation")


class Verdict(StrEnum):
    AGREES = "agrees"
    FLAGGED = "flagged"
    REFUSED = "refused"
    UNJUDGED = "unjudged"
    STALL = "STALL"
    FALSE_ALARM = "FALSE ALARM"
    SILENT_MISS = "SILENT MISS"
    BREAKDOWN = "BREAKDOWN"


FAILURES = (Verdict.FALSE_ALARM, Verdict.SILENT_MISS, Verdict.BREAKDOWN)


@dataclass(frozen=True)
class Finding:
    """`noisy` says that the run's own error dominates z, which then tests its error bar."""

    verdict: Verdict
    detail: str
    z: float = math.nan
    noisy: bool = False


def examine(drawn: Draw, patience: float) -> Finding:
    """Run the problem as a user would, and judge it."""
    try:
        problem = Problem.from_dict(drawn.tables)
        result = socqmc.run(problem, max_seconds=patience, threads=1, bound_gap=False)
    except InputError as error:
        return Finding(Verdict.REFUSED, str(error))
    except Exception as error:
        return Finding(Verdict.BREAKDOWN, f"{type(error).__name__}: {error}")
    try:
        return judge(result, reference_for(problem, patience))
    except NoReference as error:
        return judge(result, error)


def judge(result: Result, reference: Reference | NoReference) -> Finding:
    target = result.problem.method.target_error or 0.0
    energy = f"{result.energy_per_particle:.7g} ± {result.error:.2g}"
    if isinstance(reference, NoReference):
        z, noisy, detail = math.nan, False, f"{energy}. {reference}"
    else:
        others = math.hypot(reference.error, _ROUNDING * target)
        z = (result.energy_per_particle - reference.value) / math.hypot(result.error, others)
        noisy = result.error > 3 * others
        detail = f"{energy} against {reference.value:.7g} ± {reference.error:.1g} from {reference.source}."
    if not result.converged:
        verdict, detail = Verdict.STALL, f"{detail} The target error was {target:.2g}."
    elif not math.isfinite(result.energy_per_particle + result.error):
        verdict = Verdict.BREAKDOWN
    else:
        verdict = Verdict.UNJUDGED if math.isnan(z) else _compare(result, z)
    return Finding(verdict, "\n".join([detail, *result.warnings]), z, noisy)


def _compare(result: Result, z: float) -> Verdict:
    alarm = result.details.get("ground_state") is False
    if alarm and z >= _ROOM_BELOW:
        return Verdict.FLAGGED
    if abs(z) <= LARGEST_Z:
        return Verdict.FALSE_ALARM if alarm else Verdict.AGREES
    # With given populations there is no other polarisation to miss.
    too_high = _TOO_HIGH + (() if result.problem.system.populations else _WRONG_POLARISATION)
    excuses = _EITHER_WAY + (too_high if z > 0 else ())
    excused = any(excuse in warning for warning in result.warnings for excuse in excuses)
    return Verdict.FLAGGED if excused else Verdict.SILENT_MISS
