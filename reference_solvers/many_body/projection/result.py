"""What `afqmc` returns, and the reasons to doubt it."""

import math
from dataclasses import dataclass, field

import numpy as np

from reference_solvers.many_body.projection.estimate import Estimate
from reference_solvers.many_body.projection.plan import PLAIN, Plan
from reference_solvers.many_body.projection.run import Run

SOURCES = ("noise", "time_step", "grid", "projection")
_CURES = {
    "grid": "no finer grid can hold this force. Use DMC",
    "short_range": "a scattering length does not fix the energy any better. Give the potential itself",
}


@dataclass(frozen=True)
class Projection:
    """What `afqmc` returns. Energies are per particle.

    - `energy`, `error`: the energy, and one standard deviation of all its errors together. They are NaN if
      the time ran out before there was an estimate.
    - `error_budget`: the size of each source: noise, time_step, grid and projection, and short_range for a
      contact in 3D. One that is not known yet is None.
    - `upper_bound`: True if the plateau was out of reach. `remainder` then estimates how far below it lies.
    - `ground_state`: False if another branch is known to lie lower.
    - `times`, `energies`, `errors`, `signal`: the projection's curve, corrected for the grid and time step.
    - `window`: the first and last time that `energy` averages.
    - `mean_field_energy`, `interaction_energy`, `phase`: those of the start.
    - `points`, `time_step`, `walkers`, `batches`, `walker_steps`, `seed`: how it was run.
    - `converged`, `warnings`: whether it reached its target error, and the reasons to doubt it.
    """

    energy: float
    error: float
    error_budget: dict[str, float | None]
    upper_bound: bool
    remainder: float | None
    ground_state: bool
    times: np.ndarray = field(repr=False)
    energies: np.ndarray = field(repr=False)
    errors: np.ndarray = field(repr=False)
    signal: np.ndarray = field(repr=False)
    window: tuple[float, float] | None
    mean_field_energy: float
    interaction_energy: float
    phase: str
    points: list[int]
    time_step: float
    walkers: int
    batches: int
    walker_steps: int
    seed: int
    converged: bool
    warnings: list[str]


def reported(run: Run) -> Projection:
    attempt, found = run.best()
    start, plan = run.model.start, attempt.plan
    times = plan.times[: len(found.curve.signal) if found else 0]
    lower = found is not None and _has_lower_branch(run, found)
    converged = found is not None and run.is_finished and (found.error <= found.target or run.is_brief)
    return Projection(
        found.energy if found else math.nan,
        _error(found),
        found.budget if found else dict.fromkeys(SOURCES),
        not (found and found.is_exact),
        found.remainder if found and math.isfinite(found.remainder) else None,
        not lower,
        times,
        found.curve.energies + found.shift if found else times,
        found.curve.errors if found else times,
        found.curve.signal if found else times,
        (float(times[found.window][0]), float(times[found.window][-1])) if found else None,
        start.energy,
        start.interaction_energy,
        start.phase,
        plan.mesh.points,
        plan.mesh.time_step,
        plan.walkers,
        len(attempt.records[PLAIN]),
        run.walker_steps,
        run.request.seed,
        converged,
        [
            *_unfinished(run, found) * (not converged),
            *_no_plateau(plan, found, run.is_finished),
            *_other_branch(run, found, lower),
            *start.warnings,
        ],
    )


def _error(found: Estimate | None) -> float:
    """Until the twins have run, all that is known of the mesh is that it was chosen for the target."""
    return math.nan if found is None else found.error if found.bias else math.hypot(found.error, found.target)


def _leeway(run: Run, found: Estimate) -> float:
    """Branches differ in their correlation energies by up to half of one. A smaller lead may not last."""
    return abs(found.energy - run.model.start.energy) / 2


def _has_lower_branch(run: Run, found: Estimate) -> bool:
    start = run.model.start
    return start.energy - start.lowest_energy > _leeway(run, found) + 4 * found.error


def _other_branch(run: Run, found: Estimate | None, is_lower: bool) -> list[str]:
    start, options = run.model.start, run.request.options
    if is_lower:
        return [
            "This is the lowest state on the branch of its start, but it is not the ground state: another "
            f"branch has a mean field lower by {start.energy - start.lowest_energy:.2g}. Leave out start."
        ]
    system = run.request.system
    is_free = options.start is None and options.hamiltonian == "full" and run.model.particles > 1
    # Without a coupling the lowest state has no momentum, and a stripe has a share of every one.
    has_others = system.coupling.A[: system.dimensions][np.isfinite(system.box)].any()
    is_close = found and start.lead is not None and start.lead + found.error < _leeway(run, found)
    if is_free and has_others and start.phase != "stripe" and is_close:
        return [
            "This is the lowest state at the total momentum of the mean field, but another branch is close "
            "and may be lower. Name each start in turn, or for a few particles use ite."
        ]
    return []


def _unfinished(run: Run, found: Estimate | None) -> list[str]:
    if found is None:
        return ["The projection was stopped before it had an estimate."]
    if not run.is_finished:
        if found.bias is None:
            return ["The projection was stopped before it had measured the errors of its time step and grid."]
        return [f"The projection was stopped before it met the target error of {found.target:.2g}."]
    source = max(found.budget, key=lambda name: found.budget[name] or 0.0)
    cure = _CURES.get(source, "it cannot be lowered any further. Use DMC")
    return [
        f"The target error of {found.target:.2g} is out of reach. The largest source is "
        f"{source.replace('_', ' ')}, and {cure}, or raise target_error."
    ]


def _no_plateau(plan: Plan, found: Estimate | None, is_finished: bool) -> list[str]:
    if found is None or found.is_exact:
        return []
    curve, times = found.curve, plan.times
    if not math.isfinite(found.remainder):
        return [
            "The start is unstable, so the projection has no plateau on its branch. This energy is only an "
            "upper bound. Choose another start."
        ]
    cause = "The projection ends" if is_finished else "So far the projection ends"
    if curve.horizon < curve.living:
        cause = "A few batches take over the average"
    elif curve.living < len(times) or plan.is_cut:
        cause = "The signal dies"
    return [
        f"{cause} at τ = {times[curve.horizon - 1]:.3g}, before the energy has reached its plateau. So this "
        f"is only an upper bound, and lies an estimated {found.remainder:.2g} too high."
    ]
