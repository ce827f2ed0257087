"""Run the kernel that displaces particles, on walkers as observables see them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from socqmc.estimators.configurations import Configurations
from socqmc.kernels.inputs import KernelInputs
from socqmc.kernels.layout import aligned_zeros
from socqmc.kernels.simd.vectors import LANES
from socqmc.kernels.steps.displacement import DISPLACEMENT, ComplexOrbital, Displacements
from socqmc.kernels.tile_loop import Kernel
from socqmc.propagators.guide import Guide, on_three_axes
from socqmc.walkers.tiles import Walkers, by_walker, tiles_for

# Walkers are displaced in batches of about this many numbers.
_NUMBERS_PER_BATCH = 2**18


class Displacer:
    def __init__(self, guide: Guide, displacements: Displacements) -> None:
        self._guide, self._displacements = guide, displacements
        self._last: tuple[KernelInputs, Kernel] | None = None

    def batches(self, sample: Configurations) -> Iterator[tuple[slice, dict[str, np.ndarray]]]:
        """Some of the walkers, and the kernel's rows for them as [row, walker]."""
        origin, count = sample.origin, sample.up.shape[1]
        assert origin is not None
        kernel = self._kernel(origin.inputs)
        rows, scratch = kernel.rows, aligned_zeros(kernel.scratch_rows, LANES)
        length = LANES * max(_NUMBERS_PER_BATCH // (rows.size * LANES), 1)
        for start in range(0, count, length):
            some, size = slice(start, start + length), min(length, count - start)
            walkers = Walkers(size, rows, aligned_zeros(tiles_for(size), rows.size, LANES))
            walkers.positions[: len(sample.positions)] = _in_tiles(sample.positions[..., some])
            walkers["share_up"][:] = _in_tiles(sample.up[:, some])
            if origin.inputs.orbital.discrete_spins:
                walkers["spin"][:] = 1 - walkers["share_up"]
            reports = np.zeros((len(walkers.tiles), LANES + kernel.sums.size))
            kernel(walkers.tiles, scratch, reports, origin.first_slot + start, origin.clock, 0)
            whole = by_walker(walkers.tiles, size)
            yield some, {name: whole[rows[name]] for name in rows.widths}

    def _kernel(self, inputs: KernelInputs) -> Kernel:
        """Packing the inputs is slow, so the last are kept."""
        last = self._last
        if last is None or last[0] is not inputs:
            discrete = inputs.orbital.discrete_spins
            feels_spin = discrete and (self._guide.has_channel_factors or inputs.waves.spin_waves)
            own = replace(self._displacements, guest_spins=1 + feels_spin)
            # With some rows of splines, one compiled kernel serves every problem.
            splines = (
                inputs.splines
                if inputs.splines.rows.size
                else replace(inputs.splines, rows=np.zeros(4, "f4"))
            )
            changed = replace(inputs, orbital=self._orbital(discrete), splines=splines, own=own)
            last = self._last = inputs, Kernel(DISPLACEMENT, changed)
        return last[1]

    def _orbital(self, discrete_spins: bool) -> ComplexOrbital:
        spinor, mean_field = self._guide.trial.spinor, self._guide.trial.mean_field
        if mean_field:
            carrier, forward, backward = mean_field.carrier, np.ones(2), np.zeros(2)
        else:
            carrier, forward, backward = spinor.momentum, spinor.forward, spinor.backward
        return ComplexOrbital(
            discrete_spins=discrete_spins,
            varying_axes=0,
            populations=self._guide.orbital.populations,
            constant=np.zeros(2),
            twist=np.zeros(3),
            carrier=on_three_axes(carrier),
            forward=np.column_stack([forward.real, forward.imag]),
            backward=np.column_stack([backward.real, backward.imag]),
            has_spline=mean_field is not None,
        )


def _in_tiles(values: np.ndarray) -> np.ndarray:
    """[..., tile, particle, lane] from [..., particle, walker]."""
    padded = np.zeros((*values.shape[:-1], tiles_for(values.shape[-1]) * LANES))
    padded[..., : values.shape[-1]] = values
    return padded.reshape(*values.shape[:-1], -1, LANES).swapaxes(-2, -3)
