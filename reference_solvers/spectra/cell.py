"""The smallest cell that a state in a box repeats, up to a phase. Along a uniform axis it has one point."""

import math
from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from reference_solvers.grid.ranged_force import RangedForce
from reference_solvers.grid.uniform import Axis, Grid, fast_size, normalised, squared
from reference_solvers.ground_state.eigenproblem import Eigenproblem
from reference_solvers.ground_state.initial_grid import given_points
from reference_solvers.model.trial import phase_factors, spinor_at
from reference_solvers.operators.energy_functional import Iterate, evaluate
from reference_solvers.spectra.stationary import carried, polished

# A harmonic of the state with less weight is the noise of its grid. Those of a given function are exact.
NOISE, ROUNDING = 1e-7, 1e-20
CHEAP_AXIS, CHEAP_CELL = 200, 2000

# A cell, a field on it, and the momentum q of the wave e^{iq·r} that multiplies the field.
Wave = tuple[Grid, np.ndarray, np.ndarray]


def unit_cell(problem: Eigenproblem, iterate: Iterate) -> tuple[Eigenproblem, Iterate]:
    """The cell holds its share of the particles, and its axes carry the state's own momentum."""
    grid, state = iterate.grid, iterate.state
    for index, axis in enumerate(iterate.grid.axes):
        if axis.periodic:
            periods, winding = _repetition(problem, iterate, index)
            points = fast_size(max(axis.points / periods + 2, 8)) if periods else 1
            cell = Axis(points, axis.length / (periods or 1), True, 2 * np.pi * winding / axis.length)
            carried = 0 if iterate.hamiltonian.restricted else winding
            state = _on_cell(state, index + 1, axis, cell, periods, carried)
            grid = grid.with_axis(index, cell)
    share = math.prod(new.length / old.length for new, old in zip(grid.axes, iterate.grid.axes, strict=True))
    force = problem.force
    force = (
        replace(force, partners=share * force.partners) if isinstance(force, RangedForce) else share * force
    )
    # A number of points that the user gave is for the whole box.
    given = zip(given_points(problem), grid.axes, strict=True)
    kept: Any = [None if axis.periodic else count for count, axis in given]
    part = replace(problem.with_force(force), options=copy(problem.options))
    part.options.points = kept
    hamiltonian = part.hamiltonian(grid)
    state = np.ascontiguousarray(state.real if hamiltonian.restricted else state)
    return part, evaluate(hamiltonian, normalised(hamiltonian.allowed_part(state)))[0]


def refined_cell(problem: Eigenproblem, iterate: Iterate) -> tuple[Iterate, float]:
    """Finer along its periodic axes while that is cheap, so that the grid does not pin a stripe.

    Also the last change in the energy.
    """
    target = 1e-13 * (abs(iterate.chemical_potential) + iterate.hamiltonian.space.level_spacing)
    iterate, change = polished(iterate, 10 * target), 0.0
    while True:
        grid = Grid(tuple(a.finer(1.5) if a.periodic and a.points > 1 else a for a in iterate.grid.axes))
        if grid == iterate.grid or (change and max(grid.shape) > CHEAP_AXIS):
            return iterate, change
        finer = carried(problem, iterate, grid, 10 * target)
        change = abs(finer.energy - iterate.energy)
        if change <= target:
            return iterate, change
        iterate = finer
        if grid.size > CHEAP_CELL:
            return iterate, change


def grid_holding(waves: Iterable[Wave], least: Grid) -> Grid:
    """The box's grid, made fine enough for each of these waves."""
    points = np.array(least.shape)
    for cell, values, momentum in waves:
        weights = squared(cell.to_momentum(values))
        for index, (axis, side) in enumerate(zip(cell.axes, least.axes, strict=True)):
            k = axis.wave_numbers[cell.marginal(weights, index) > ROUNDING] + momentum[index]
            points[index] = max(points[index], fast_size(np.abs(k).max(initial=0) * side.length / np.pi + 2))
    return Grid(tuple(replace(a, points=int(n)) for a, n in zip(least.axes, points, strict=True)))


def repeated(cell: Grid, values: np.ndarray, momentum: np.ndarray, box: Grid) -> np.ndarray:
    """A field of the cell times e^{iq·r} on the whole box, with the same sum of squares."""
    for index, (axis, side) in enumerate(zip(cell.axes, box.axes, strict=True)):
        k = axis.wave_numbers
        k = k[np.abs(k + momentum[index]) * side.spacing < np.pi]
        values = _summed(values, index + 1, k, axis, side) / math.sqrt(axis.points * side.points)
        values *= np.exp(1j * momentum[index] * box.positions[index])
    return values


def _repetition(problem: Eigenproblem, iterate: Iterate, index: int) -> tuple[int, int]:
    """How many periods fill the axis, or 0 if it is uniform, and the winding of the main wave."""
    grid, hamiltonian = iterate.grid, iterate.hamiltonian
    external = hamiltonian.external + np.zeros(grid.shape)
    periodic, waves = (
        [_harmonics(grid, external, index, ROUNDING)],
        [_harmonics(grid, iterate.state, index, NOISE)],
    )
    if hamiltonian.restricted:
        trial = problem.options.required_trial
        fields = [spinor_at(trial, grid.positions)]
        fields += [] if trial.phases is None else [phase_factors(trial, grid.positions)]
        periodic, waves = periodic + waves, [_harmonics(grid, field, index, ROUNDING) for field in fields]
    winding = int(waves[0][0])
    return int(np.gcd.reduce(np.concatenate([*periodic, *(each - winding for each in waves)]))), winding


def _harmonics(grid: Grid, field: np.ndarray, index: int, least: float) -> np.ndarray:
    """The windings along one axis that hold more than this share of the weight, the strongest first."""
    weights = grid.marginal(squared(grid.to_momentum(field)), index)
    order = np.argsort(-weights, kind="stable")
    return _windings(grid.axes[index])[order[weights[order] > least * weights.sum()]]


def _windings(axis: Axis) -> np.ndarray:
    return np.rint(axis.wave_numbers * axis.length / (2 * np.pi)).astype(int)


def _on_cell(
    values: np.ndarray, array_axis: int, axis: Axis, cell: Axis, periods: int, winding: int
) -> np.ndarray:
    """Sum the harmonics that fit the cell at its points."""
    offsets = _windings(axis) - winding
    k = axis.wave_numbers[(offsets % periods if periods else offsets) == 0]
    return _summed(values, array_axis, k, axis, cell)


def _summed(values: np.ndarray, array_axis: int, k: np.ndarray, old: Axis, new: Axis) -> np.ndarray:
    """The waves k of the values, at the new points."""
    matrix = np.exp(1j * np.outer(new.positions, k)) @ np.exp(-1j * np.outer(k, old.positions))
    return np.moveaxis(np.tensordot(matrix, values, (1, array_axis)), 0, array_axis)
