"""Along which axes a pair's centre of mass separates, and with what total momentum."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from reference_solvers.grid.uniform import Grid
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.model.coupling import PAULI, band_reach, lower_band, pauli_components
from reference_solvers.model.trial import gaussian_wave


def separated_axes(problem: Eigenproblem) -> list[bool]:
    system, options = problem.system, problem.options
    if system.potential is not None:
        return [False] * system.dimensions
    # With the spinor held fixed, a coupling cannot push the centre of mass.
    spinor_is_fixed = options.hamiltonian == "variational" or options.freezes_spinor(system)
    return [
        (math.isfinite(side) or (omega > 0 and (spinor_is_fixed or not system.coupling.A[axis].any())))
        and not (system.rotation and axis < 2)
        and not (options.uses_trial and gaussian_wave(options.required_trial, system, axis) is None)
        and not (system.dimensions < 3 and may_spiral(problem, axis))
        for axis, (side, omega) in enumerate(zip(system.box, system.trap, strict=True))
    ]


def may_spiral(problem: Eigenproblem, axis: int) -> bool:
    """Whether a real amplitude could gain energy by changing sign along the centre of mass."""
    free = problem.options.hamiltonian == "fixed-phase" and problem.options.start != "trial"
    return free and math.isfinite(problem.system.box[axis]) and bool(problem.system.coupling.A[axis, 0, 1])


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


def sectors(problem: Eigenproblem, grid: Grid) -> list[tuple[float, Grid]]:
    """Every total momentum that could hold the full Hamiltonian's ground state, with a bound on its energy.

    The energy changes with K at the rate K + ⟨A⟩, so it only rises beyond |K| = ‖A‖.
    """
    system = problem.system
    choices = []
    for axis, reach in zip(grid.axes[: system.dimensions], band_reach(system.coupling), strict=False):
        unit = 2 * np.pi / axis.length
        most = math.ceil(2 * reach / unit) if axis.periodic and axis.points == 1 else 0
        choices.append(unit * np.arange(-most, most + 1))
    deepest = min(problem.interaction.lowest, 0.0) if problem.interaction else 0.0
    candidates = [with_total_momentum(grid, momentum) for momentum in itertools.product(*choices)]
    if len(candidates) == 1 or problem.options.epsilon:
        return [(-math.inf, sector) for sector in candidates]
    band = _lowest_band(problem, grid)
    found = []
    for sector in candidates:
        space = problem.space(sector)
        free = np.min(sum(band(p) for p in space.momenta(sector.wave_numbers)))
        found.append((float(free + deepest + 2 * space.zero_point_energy) / 2, sector))
    return sorted(found, key=lambda sector: sector[0])


def _lowest_band(problem: Eigenproblem, grid: Grid) -> Callable[[list[np.ndarray]], np.ndarray]:
    """The least energy of one free particle by its momenta. A trapped, coupled axis is solved in full."""
    system = problem.system
    open_axes = [a for a in range(system.dimensions) if grid.axes[a].points > 1]
    if not open_axes:
        return partial(lower_band, system.coupling)
    # Only one axis can be left over, or the pair would not fit a grid or have a choice of momenta.
    (index,) = open_axes
    axis = grid.axes[system.dimensions + index].finer(2)
    waves = np.exp(-1j * np.outer(axis.wave_numbers, axis.positions)) / math.sqrt(axis.points)
    trap = np.kron(np.eye(2), waves * (system.trap[index] * axis.positions) ** 2 @ waves.conj().T)

    @cache
    def lowest(*momentum: float) -> float:
        along = [axis.wave_numbers if a == index else np.full(axis.points, p) for a, p in enumerate(momentum)]
        components = np.broadcast_arrays(*pauli_components(system.coupling, along), along[0])[:4]
        hamiltonian = trap + np.diag(np.tile(sum(p**2 for p in along), 2))
        hamiltonian += sum(np.kron(sigma, np.diag(c)) for sigma, c in zip(PAULI, components, strict=True))
        return float(np.linalg.eigvalsh(hamiltonian)[0])

    return lambda momenta: np.vectorize(lowest)(
        *(0.0 if a == index else (p * axis.length).round(12) / axis.length for a, p in enumerate(momenta))
    )
