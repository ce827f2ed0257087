"""The grid of a real-time run: grown whenever the gas comes near its edge."""

import numpy as np

from reference_solvers.grid.diagnostics import RIM
from reference_solvers.grid.memory import gigabytes_needed, growth_limit
from reference_solvers.grid.uniform import Grid, squared
from reference_solvers.model.system import System

# The grid grows when its rim, in space or in momentum, holds more than this weight.
RIM_WEIGHT = 1e-6
MOST_STEPS_UNWATCHED = 50


def grown(grid: Grid, psi: np.ndarray, largest_momentum: float) -> Grid:
    in_space, in_momentum = squared(psi), squared(grid.to_momentum(psi))
    new = grid
    for index, axis in enumerate(grid.axes):
        outer = np.abs(axis.positions) > (1 - RIM) * axis.length / 2
        fast = np.abs(axis.wave_numbers) > (1 - RIM) * np.pi / axis.spacing
        if not axis.periodic and grid.marginal(in_space, index)[outer].sum() > RIM_WEIGHT:
            axis = axis.wider(1.4)
        if (
            grid.marginal(in_momentum, index)[fast].sum() > RIM_WEIGHT
            and np.pi / axis.spacing < largest_momentum
        ):
            axis = axis.finer(1.3)
        new = new.with_axis(index, axis)
    return new if new != grid and gigabytes_needed(new, 1) <= growth_limit(None) else grid


def steps_unwatched(grid: Grid, system: System, step: float) -> int:
    """So few that the fastest wave cannot cross the rim between two looks."""
    speeds = np.linalg.norm(system.coupling.A, ord=2, axis=(1, 2))
    crossings = [
        RIM * axis.length / (2 * np.pi / axis.spacing + speed) / abs(step)
        for axis, speed in zip(grid.axes, speeds, strict=False)
        if not axis.periodic
    ]
    return max(1, int(min([MOST_STEPS_UNWATCHED, *crossings])))
