"""The Gross-Pitaevskii equation in real time: i ∂ψ/∂t = (h + N Σ g |ψ|²) ψ, with the full Hamiltonian."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter
from typing import Any

import numpy as np

from reference_solvers.dynamics.schedule import read_schedule
from reference_solvers.dynamics.snapshot import Snapshot
from reference_solvers.errors import BadInput, GridWarning
from reference_solvers.grid.diagnostics import EDGE_WEIGHT
from reference_solvers.grid.given_state import GivenState, chosen_grid, read_start
from reference_solvers.grid.memory import require_memory
from reference_solvers.grid.uniform import dot
from reference_solvers.ground_state.observables import GroundState
from reference_solvers.model.checks import number, whole_number
from reference_solvers.model.system import System

RECORDED = ("norm", "energy", "polarisation", "centre", "width")
# The drift of a conserved energy, as a share of the kinetic energy, beyond which the step is too long.
ENERGY_DRIFT = 1e-2


@dataclass(frozen=True)
class Evolution:
    """What `evolve` returns.

    - `times`: the moments that were recorded, the first and the last included.
    - `observables`: norm, energy, polarisation, centre, width and each name in `observe`, mapped to its
      values at `times`. They form an array, or a list if their shapes differ because the grid grew.
    - `final`: the last `Snapshot`, which can start another evolution.
    - `warnings`: the reasons to doubt the result, as sentences.
    """

    times: np.ndarray
    observables: dict[str, Any]
    final: Snapshot
    warnings: list[str]


def evolve(
    start: GroundState | Snapshot | Callable[..., Any] | np.ndarray,
    duration: float,
    time_step: float,
    *,
    system: System | Callable[[float], System] | None = None,
    g: Any = None,
    particles: float | None = None,
    points: int | Sequence[int] | None = None,
    extent: float | Sequence[float] | None = None,
    records: int = 100,
    observe: Mapping[str, Callable[[Snapshot], Any]] | None = None,
) -> Evolution:
    """Follow a condensate in real time, by the Gross-Pitaevskii equation with the full Hamiltonian.

    - `start`: the `GroundState` of a condensate or of one particle, or a `Snapshot`, with any edits to its
      `psi`. Or, with any norm, a function of the coordinates that returns (ψ↑, ψ↓), or an array [spin, x,
      ...] that fills the box or the `extent`. The clock starts at a snapshot's time, or else at 0.
    - `duration`: how long to evolve. A negative one runs backwards.
    - `time_step`: the longest step allowed. It is shortened so that whole steps fill the duration.
    - `system`: a `System`, or a function of time that returns one. The dimensions and the box must stay.
    - `g`: the contact strength as `gpe` takes it, or a function of time that returns one.
    - `particles`: N.
    - `points`, `extent`: the number of points, and the full width of an open axis, each as one number or one
      per axis. If neither is given, the grid grows as needed. An earlier state's grid is never narrowed.
    - `records`: the number of intervals between the recorded moments, at most one per step.
    - `observe`: a mapping of names to functions of a `Snapshot`, which are recorded too.

    `system`, `g` and `particles` default to those of the start. A function or an array has none, so it
    needs `system` and, on an open axis, `extent`, and a function `points`. `g` is then 0 and N is 1 unless
    given.

    It raises `BadInput` for a bad argument, and gives a `GridWarning` if the grid or the step is too poor.
    """
    steps = max(
        1, math.ceil(abs(number("duration", duration)) / number("time_step", time_step, positive=True) - 1e-9)
    )
    marks = np.unique(
        np.rint(np.linspace(0, steps, min(whole_number("records", records, 1), steps) + 1)).astype(int)
    )
    meters = {name: attrgetter(name) for name in RECORDED} | dict(observe or {})
    if not duration:
        raise BadInput("duration", "must not be zero.")
    if not all(map(callable, meters.values())):
        raise BadInput("observe", "must map names to functions of a snapshot.")
    earlier = _as_snapshot(start, g)
    count = number(
        "particles",
        particles if particles is not None else earlier.particles if earlier else 1,
        positive=True,
    )
    schedule = read_schedule(earlier, system, g, count)
    began = earlier.time if earlier else 0.0
    given = read_start(start, schedule(began)[0], points, extent)
    if isinstance(start, GroundState) and _is_needlessly_fine(start, duration / steps):
        given = GivenState(start._iterate.psi, start._iterate.grid)
    grid = chosen_grid(schedule(began)[0], given.grid, points, extent)
    require_memory(grid, 1)
    # Ground states need neither numba nor FFTW, which are slow to load.
    from reference_solvers.dynamics.propagator import Propagator

    propagator = Propagator(
        grid,
        given.on(grid),
        schedule,
        count,
        began,
        duration / steps,
        points is None and extent is None,
    )
    propagator.warnings += given.doubts(grid, EDGE_WEIGHT)
    snapshot = propagator.snapshot()
    kinetic = _kinetic_energy(snapshot)
    rows = [[meter(snapshot) for meter in meters.values()]]
    for first, last in pairwise(marks):
        propagator.advance(last - first)
        snapshot = propagator.snapshot()
        rows.append([meter(snapshot) for meter in meters.values()])
    observables = dict(zip(meters, map(_stacked, zip(*rows, strict=True)), strict=True))
    conserved = not callable(system) and not callable(g) and "energy" not in (observe or {})
    if conserved and np.ptp(observables["energy"]) > ENERGY_DRIFT * max(kinetic, _kinetic_energy(snapshot)):
        propagator.warnings.append("The energy is not conserved. Use a shorter time step.")
    messages = list(dict.fromkeys(propagator.warnings))
    for message in messages:
        warnings.warn(message, GridWarning, stacklevel=2)
    return Evolution(began + marks * duration / steps, observables, snapshot, messages)


def _as_snapshot(start: Any, g: Any) -> Snapshot | None:
    """The earlier state whose parameters carry over, if the start is one."""
    if not isinstance(start, GroundState):
        return start if isinstance(start, Snapshot) else None
    problem, iterate = start._problem, start._iterate
    if problem.particles == 2:
        raise BadInput("start", "must be the ground state of a condensate or of one particle, not of a pair.")
    if problem.ranged is not None and g is None:
        raise BadInput(
            "g", "is needed: the start's force has a range, and only a contact force has dynamics."
        )
    contact = np.zeros((2, 2)) if problem.contact is None else problem.contact
    return Snapshot(0.0, iterate.grid, iterate.psi, start.system, contact, start.particles)


def _is_needlessly_fine(state: GroundState, step: float) -> bool:
    """Whether points that were added for an edit, and got none, hold waves that this step would amplify."""
    fastest = sum((np.pi / axis.spacing) ** 2 for axis in state._grid.axes) + 2 * state._mean_field
    is_finer = state._grid != state._iterate.grid
    return is_finer and fastest * abs(step) > np.pi and np.array_equal(state.psi, state._unedited)


def _kinetic_energy(snapshot: Snapshot) -> float:
    """With the energies that a gas at rest could turn into motion."""
    grid, state = snapshot._grid, snapshot._state
    spectrum = grid.to_momentum(state)
    lowest = min((2 * np.pi / axis.length) ** 2 for axis in grid.axes)
    return dot(spectrum, sum(k**2 for k in grid.wave_numbers) * spectrum) + lowest


def _stacked(values: tuple[Any, ...]) -> Any:
    """An array, or a list if the shapes differ, as those of densities do when the grid grows."""
    return np.array(values) if len({np.shape(value) for value in values}) == 1 else list(values)
