"""Along which axes a pair's centre of mass separates, and with what total momentum."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .coupling import band_reach, lower_band
from .grid import Grid
from .task import Task
from .trial import Trial, moved, scattered_points, spinor_at


def separated_axes(task: Task) -> list[bool]:
    system = task.system
    if system.potential is not None:
        return [False] * system.dimensions
    return [
        (math.isfinite(side) or (omega > 0 and not system.coupling.A[axis].any()))
        and not (task.settings.uses_trial and trial_momentum(task, axis) is None)
        and not (system.dimensions < 3 and may_spiral(task, axis))
        for axis, (side, omega) in enumerate(zip(system.box, system.trap, strict=True))
    ]


def may_spiral(task: Task, axis: int) -> bool:
    """Whether a real amplitude could gain energy by changing sign along the centre of mass."""
    free = task.settings.hamiltonian == "fixed-phase" and task.settings.start != "trial"
    return free and math.isfinite(task.system.box[axis]) and bool(task.system.coupling.A[axis, 0, 1])


def trial_momentum(task: Task, axis: int) -> float | None:
    """k, if the trial is e^{ikx} e^{−ωx²/2} times a spinor that does not depend on this coordinate."""
    trial: Trial = task.settings.required_trial
    points = scattered_points(task.system)
    x = points[axis]
    at_zero = spinor_at(trial, moved(points, axis, -x))
    step = 1e-4 * np.abs(x).max()
    momentum = float(np.angle(np.vdot(at_zero, spinor_at(trial, moved(points, axis, step - x)))) / step)
    if math.isfinite(side := task.system.box[axis]):
        momentum = 2 * np.pi / side * round(momentum * side / (2 * np.pi))
    spinor = spinor_at(trial, points)
    profile = np.exp(1j * momentum * x - task.system.trap[axis] * x**2 / 2)
    if task.settings.hamiltonian != "variational" and not math.isfinite(side):
        # The envelope along an axis without hops drops out of both Hamiltonians, so any width will do.
        envelope = np.linalg.norm(spinor, axis=0) / np.maximum(np.linalg.norm(at_zero, axis=0), 1e-300)
        width = np.polyfit(x**2, np.log(envelope + 1e-300), 1)[0]
        profile = np.exp(1j * momentum * x + width * x**2)
    return momentum if np.abs(spinor - profile * at_zero).max() < 1e-8 * np.abs(spinor).max() else None


def with_total_momentum(grid: Grid, momentum: Sequence[float]) -> Grid:
    """The sector in which each separated axis carries this momentum. An odd one is antiperiodic in r₁ − r₂."""
    dimensions = len(momentum)
    for index, total in enumerate(momentum):
        centre, relative = grid.axes[index], grid.axes[dimensions + index]
        if centre.points == 1:
            odd = centre.periodic and round(total * centre.length / (2 * np.pi)) % 2
            grid = grid.with_axis(index, replace(centre, carrier=total))
            grid = grid.with_axis(dimensions + index, replace(relative, carrier=odd * np.pi / centre.length))
    return grid


def sectors(task: Task, grid: Grid) -> list[tuple[float, Grid]]:
    """Every total momentum that could hold the full Hamiltonian's ground state, with a bound on its energy.

    The energy changes with K at the rate K + ⟨A⟩, so it only rises beyond |K| = ‖A‖.
    """
    system = task.system
    choices = []
    for axis, reach in zip(grid.axes[: system.dimensions], band_reach(system.coupling), strict=False):
        unit = 2 * np.pi / axis.length
        most = math.ceil(2 * reach / unit) if axis.periodic and axis.points == 1 else 0
        choices.append(unit * np.arange(-most, most + 1))
    deepest = min(task.interaction.lowest, 0.0) if task.interaction else 0.0
    found = []
    for momentum in itertools.product(*choices):
        space = task.space(with_total_momentum(grid, momentum))
        free = np.min(sum(lower_band(system.coupling, p) for p in space.momenta(space.grid.wave_numbers)))
        bound = -math.inf if task.settings.epsilon else float(free + deepest + space.zero_point_energy) / 2
        found.append((bound, space.grid))
    return sorted(found, key=lambda sector: sector[0])
