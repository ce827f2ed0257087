"""The one loop over tiles and steps, compiled for each step and orbital that it is given."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from socqmc.kernels.coefficients import Coefficients
from socqmc.kernels.compilation import Compiled, inline, kernel
from socqmc.kernels.inputs import KernelInputs
from socqmc.kernels.layout import Layout
from socqmc.kernels.noise import Noise
from socqmc.kernels.orbital import CompiledOrbital
from socqmc.kernels.simd.functions import to_real
from socqmc.kernels.simd.operations import (
    Real,
    counting_from,
    lane,
    multiply_add,
    repeat,
    rows_of,
    single_rows_of,
    where,
)
from socqmc.kernels.simd.vectors import LANES, ROWS, SINGLE_ROWS
from socqmc.kernels.simd.views import record_view, rows_view
from socqmc.kernels.splines import external_energy, no_external_energy
from socqmc.kernels.tile import Model, Storage, Tile, shared_storage


@inline
def no_own_sums(model: Model, tile: Tile, weight: Real, energy: Real) -> None:
    pass


@dataclass(frozen=True, kw_only=True)
class Step:
    """One way of moving walkers."""

    move: Compiled  # (model, tile, noise, weight) → the new weight. It leaves the walkers measured.
    measure: Compiled  # (model, tile, noise): set the local energy, the signal and the gradient afresh
    coefficients: type[Coefficients]  # the group that it reads besides the shared ones
    storage: Callable[[Model], Storage]  # what it needs besides the shared storage
    tally: Compiled = no_own_sums  # (model, tile, weight, signed energy): add to its own sums
    can_reject: bool = False  # whether `move` has a Metropolis test when `model.rejects` asks for one


class Kernel:
    """A step with its inputs, ready to run."""

    def __init__(self, step: Step, inputs: KernelInputs) -> None:
        if not isinstance(inputs.own, step.coefficients):
            raise TypeError(f"This step reads {step.coefficients.__name__}, not {type(inputs.own).__name__}.")
        self.step, self.inputs = step, inputs
        record, tables = inputs.record(), inputs.pairs.rows
        storage = shared_storage(record[0]) + step.storage(record[0])
        self.rows, self.sums = storage.rows, storage.sums
        doubles, pieces = (
            storage.sums + storage.scratch,
            Layout(forces=tables.shape[1], factors=tables.shape[1]),
        )
        self.scratch_rows = doubles.size + -(-storage.singles.size // 2)
        layouts = (storage.rows, doubles, storage.singles, pieces, Layout(splines=0))
        firsts = (0, 0, 2 * doubles.size, -inputs.pairs.lookup.first_piece, 0)
        offsets = [
            first + start
            for first, each in zip(firsts, layouts, strict=True)
            for start in each.starts.values()
        ]
        sum(layouts, Layout())  # refuses a name that is taken twice
        self._constants = (record.view(np.uint8), np.array(offsets, np.int64), tables, inputs.splines.rows)
        names = tuple(tuple(each.widths) for each in layouts)
        # Most problems have no spline, and need not wait for its code to compile.
        external = external_energy if inputs.splines.rows.size else no_external_energy
        self._loop = _tile_loop(
            step.move, step.measure, step.tally, inputs.orbital.compiled, external, record.dtype, names
        )

    def __call__(
        self,
        tiles: np.ndarray,
        scratch: np.ndarray,
        reports: np.ndarray,
        first_slot: int,
        clock: int,
        steps: int,
    ) -> None:
        """Take some steps with each tile, or with none only measure it.

        A tile's report is its eight final weights, and then its sums.
        """
        self._loop(*self._constants, tiles, scratch, reports, first_slot, clock, steps)

    def compile(self) -> None:
        self(np.zeros((0, 1, LANES)), np.zeros((1, LANES)), np.zeros((0, 1)), 0, 0, 0)


@inline
def _tally(model: Model, tile: Tile, weight: Real) -> Real:
    signal = tile.signal[0]
    energy = where(weight == 0.0, 0.0, signal * (tile.local_energy[0] - model.reference_energy))
    tile.total_weight[0] += weight
    tile.energy_squared[0] += weight * energy * energy
    tile.signed_energy[0] = multiply_add(weight, energy, tile.signed_energy[0])
    tile.signed_weight[0] += weight * signal
    if model.rejects:
        tile.accepted[0] += weight * tile.moved[0]
    return energy


@functools.cache
def _tile_loop(
    move: Compiled,
    measure: Compiled,
    tally: Compiled,
    orbital: CompiledOrbital,
    external: Compiled,
    record_type: np.dtype,
    names: tuple[tuple[str, ...], ...],
) -> Compiled:
    open_model = record_view(record_type)
    groups = list(zip((ROWS, ROWS, SINGLE_ROWS, SINGLE_ROWS, SINGLE_ROWS), names, strict=True))
    open_tile = rows_view(groups, orbital=orbital, external_energy=external)

    @kernel
    def advance(
        record: np.ndarray,
        offsets: np.ndarray,
        tables: np.ndarray,
        splines: np.ndarray,
        tiles: np.ndarray,
        scratch: np.ndarray,
        reports: np.ndarray,
        first_slot: int,
        clock: int,
        steps: int,
    ) -> None:
        model, sums, sum_count = open_model(record), rows_of(scratch, 0), reports.shape[1] - LANES
        for index in range(tiles.shape[0]):
            rows, slots = rows_of(tiles, index * tiles.shape[1]), counting_from(first_slot + index * LANES)
            singles = single_rows_of(scratch, 0), single_rows_of(tables, 0), single_rows_of(splines, 0)
            tile = open_tile(offsets, (rows, sums, singles[0], singles[1], singles[2]))
            for row in range(sum_count):
                sums[row] = repeat(0.0)
            # The lanes that pad the last tile weigh nothing.
            weight = where(to_real(slots) < model.walkers, tile.weight[0], 0.0)
            if steps == 0:
                measure(model, tile, Noise(model.seed, slots, clock))
            for step in range(clock, clock + steps):
                weight = move(model, tile, Noise(model.seed, slots, step), weight)
                tally(model, tile, weight, _tally(model, tile, weight))
            for each in range(LANES):
                reports[index, each] = lane(weight, each)
            for row in range(sum_count):
                total = 0.0
                for each in range(LANES):
                    total += lane(sums[row], each)
                reports[index, LANES + row] = total

    return advance
