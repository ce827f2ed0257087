"""Along which axes a pair's centre of mass separates, and with what total momentum."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .coupling import band_reach, lower_band
from .effective import freezes_spinor
from .grid import Grid
from .task import Task
from .trial import gaussian_wave


def separated_axes(task: Task) -> list[bool]:
    system, settings = task.system, task.settings
    if system.potential is not None:
        return [False] * system.dimensions
    # With the spinor held fixed, a coupling cannot push the centre of mass.
    spinor_is_fixed = settings.hamiltonian == "variational" or (
        settings.hamiltonian == "effective"
        and not settings.epsilon
        and freezes_spinor(system, settings.required_trial)
    )
    return [
        (math.isfinite(side) or (omega > 0 and (spinor_is_fixed or not system.coupling.A[axis].any())))
        and not (settings.uses_trial and gaussian_wave(settings.required_trial, system, axis) is None)
        and not (system.dimensions < 3 and may_spiral(task, axis))
        for axis, (side, omega) in enumerate(zip(system.box, system.trap, strict=True))
    ]


def may_spiral(task: Task, axis: int) -> bool:
    """Whether a real amplitude could gain energy by changing sign along the centre of mass."""
    free = task.settings.hamiltonian == "fixed-phase" and task.settings.start != "trial"
    return free and math.isfinite(task.system.box[axis]) and bool(task.system.coupling.A[axis, 0, 1])


def with_total_momentum(grid: Grid, momentum: Sequence[float]) -> Grid:
    """The sector with this momentum on the separated axes. An odd one is antiperiodic in r₁ − r₂."""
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
