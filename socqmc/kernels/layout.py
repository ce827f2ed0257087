"""What a kernel is given: the coefficients of one problem at one time step, and tiles of walkers.

Walkers are stored as [tile, row, lane]. A position always has three axes; unused ones stay at zero.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from socqmc.kernels.compilation import inline
from socqmc.kernels.simd import Rows, rows_of, single_rows_of
from socqmc.kernels.vector_types import LANES

MAX_BREAKS = 16
MAX_ELEMENTS = 13

MODEL = np.dtype(
    [
        ("particles", "i8"),
        ("dimensions", "i8"),
        ("walkers", "i8"),
        ("seed", "i8"),
        ("time_step", "f8"),
        ("reference_energy", "f8"),
        # Space. An open axis has side and inverse side 0.
        ("side", "f8", 3),
        ("inverse_side", "f8", 3),
        ("width", "f8", 3),
        ("trap_squared", "f8", 3),
        # Pair tables: see pairs.py.
        ("interacting", "?"),
        ("pair_factor", "?"),
        ("channel_factors", "?"),
        ("channel_stride", "i8"),
        ("ticks_per_length", "f8", 3),
        ("tick", "f4", 3),
        ("smallest_square", "f4"),
        ("piece_shift", "i8"),
        ("first_piece", "i8"),
        ("row_length", "i8"),
        ("break_count", "i8"),
        ("breaks", "f4", MAX_BREAKS),
        # A one-body density is mean + contrast·cos 2kx. The guide's depends on the spin if there is one.
        ("discrete_spins", "?"),
        ("striped", "?"),
        ("momentum", "f8"),
        ("guide_mean", "f8", 2),
        ("guide_contrast", "f8", 2),
        ("component_mean", "f8", 2),
        ("component_contrast", "f8", 2),
        # The spinor's diagonal energy: constant + drag / density + (current / density)².
        ("constant", "f8", 2),
        ("drag", "f8", 2),
        ("current", "f8", 2),
        ("twist", "f8", 3),
        # SIDMC: see spinors.py.
        ("matched", "?"),
        ("mixing_mean", "f8"),
        ("mixing_contrast", "f8"),
        ("softness", "f8"),
        ("release", "f8"),
        ("ages", "i8"),
        # Off-diagonal elements: see elements.py.
        ("element_count", "i8"),
        ("element_axis", "i8", MAX_ELEMENTS),
        ("element_shift", "f8", MAX_ELEMENTS),
        ("element_flips", "i8", MAX_ELEMENTS),
        ("element_reverse", "i8", MAX_ELEMENTS),
        ("element_form", "f8", (MAX_ELEMENTS, 2, 3)),
        ("needs_ratios", "?"),
        # VMC moves.
        ("move_extent", "f8", 3),
        ("move_spread", "f8"),
    ],
    align=True,
)
Model: TypeAlias = Any

# A walker's rows: these scalars, then for each particle 3 of position, 3 of gradient and 2 of spin.
LOCAL_ENERGY, SCALAR_ENERGY, SIGNAL, AGE, WEIGHT, POSITION = range(6)

# A tile's report: its final weights, then sums over its steps, then two sums for each release age.
TOTAL_WEIGHT, ENERGY_SQUARED, YOUNG_WEIGHT, DROPPED_WEIGHT, BY_AGE = range(5)
MAX_AGES = 9
_SHORT_ROWS = max(MAX_ELEMENTS, BY_AGE + 2 * MAX_AGES)


def walker_rows(particles: int) -> int:
    return POSITION + 8 * particles


def scratch_rows(particles: int, elements: int) -> int:
    return (18 + 2 * elements) * particles + 4 + 2 * _SHORT_ROWS


def aligned_zeros(*shape: int) -> np.ndarray:
    """An array whose vectors do not straddle cache lines."""
    size = int(np.prod(shape))
    memory = np.zeros(size + LANES)
    start = -memory.ctypes.data // 8 % LANES
    return memory[start : start + size].reshape(shape)


class Tile(NamedTuple):
    """Eight walkers, with the tables that they read and the space that they work in."""

    scalars: Rows
    position: Rows
    gradient: Rows  # of ln ρ
    spin: Rows  # 0 or 1 per particle; for SIDMC, the parts along and across the guide
    sums: Rows
    proposal: Rows
    next_gradient: Rows
    old_frame: Rows
    element: Rows
    kick: Rows
    # The rest are in single precision.
    forces: Rows
    factors: Rows
    places: Rows
    separation: Rows
    pair_gradient: Rows
    piece: Rows
    depth: Rows
    unshifted: Rows
    partner: Rows
    own_ratio: Rows
    log_ratio: Rows


@inline
def open_tile(model: Model, walkers: np.ndarray, index: int, tables: np.ndarray, scratch: np.ndarray) -> Tile:
    n, first = model.particles, index * walkers.shape[1]
    kick = _SHORT_ROWS + (8 + model.element_count) * n
    singles = 2 * (kick + 3 * n + 4)
    return Tile(
        rows_of(walkers, first),
        rows_of(walkers, first + POSITION),
        rows_of(walkers, first + POSITION + 3 * n),
        rows_of(walkers, first + POSITION + 6 * n),
        rows_of(scratch, 0),
        rows_of(scratch, _SHORT_ROWS),
        rows_of(scratch, _SHORT_ROWS + 3 * n),
        rows_of(scratch, _SHORT_ROWS + 6 * n),
        rows_of(scratch, _SHORT_ROWS + 8 * n),
        rows_of(scratch, kick),
        single_rows_of(tables, -model.first_piece),
        single_rows_of(tables, tables.shape[1] - model.first_piece),
        single_rows_of(scratch, singles),
        single_rows_of(scratch, singles + 4 * n),
        single_rows_of(scratch, singles + 7 * n),
        single_rows_of(scratch, singles + 10 * n),
        single_rows_of(scratch, singles + 11 * n),
        single_rows_of(scratch, singles + 12 * n),
        single_rows_of(scratch, singles + 13 * n),
        single_rows_of(scratch, singles + 14 * n),
        single_rows_of(scratch, singles + 14 * n + _SHORT_ROWS),
    )
