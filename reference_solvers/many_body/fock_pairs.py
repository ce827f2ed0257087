"""The force in a basis of Fock states: take two particles out, scatter them, and put them back.

Whatever the other N − 2 do, a pair goes from the relative wave q to q′ with the element V(q − q′). So one
small dense matrix serves many states at once, and the Hamiltonian's own matrix is never stored.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from reference_solvers.many_body.fock_basis import Basis, windings_within


class _Pairs(NamedTuple):
    """The elements ⟨rest|a a|state⟩. `rest` is a key, and `difference` the flat index of k₁ − k₂."""

    state: np.ndarray
    rest: np.ndarray
    difference: np.ndarray
    amplitude: np.ndarray
    kind: np.ndarray


class Scattering:
    def __init__(self, basis: Basis) -> None:
        units, widths = basis.model.units, np.ptp(basis.windings, axis=0)
        transfers = windings_within(widths)
        self._lengths = np.sqrt(transfers**2 @ units**2)
        shells, shell = np.unique(self._lengths, return_inverse=True)
        self._elements = basis.model.force.elements(shells)[:, shell]
        self._blocks: list[tuple[slice, np.ndarray]] = []
        self._slots = 0
        strides = np.cumprod([1, *(2 * widths[:0:-1] + 1)])[::-1]
        pairs = _Pairs(*map(np.concatenate, zip(*_removals(basis, strides), strict=True)))
        slots = np.empty(len(pairs.state), np.int64)
        for kind in np.flatnonzero(np.bincount(pairs.kind)).tolist():
            own = np.flatnonzero(pairs.kind == kind)
            slots[own] = self._add_blocks(kind >> len(units), pairs.rest[own], pairs.difference[own])
        self._removal = csr_array((pairs.amplitude, (slots, pairs.state)), (self._slots, len(basis)))
        self._return = self._removal.T

    def __call__(self, vectors: np.ndarray) -> np.ndarray:
        """On real columns."""
        pairs = self._removal @ vectors
        for slots, matrix in self._blocks:
            block = pairs[slots].reshape(len(matrix), -1)
            block[:] = matrix @ block
        return self._return @ pairs

    def _add_blocks(self, channel: int, rests: np.ndarray, differences: np.ndarray) -> np.ndarray:
        """Give each pair a slot in a block [relative wave, rest], and return the slots."""
        origin = len(self._lengths) // 2
        waves = np.flatnonzero(np.bincount(origin + differences))
        waves = waves[np.argsort(self._lengths[waves], kind="stable")]
        rank = np.zeros(len(self._lengths), np.int64)
        rank[waves] = np.arange(len(waves))
        row, waves = rank[origin + differences], waves - origin
        matrix = self._elements[channel][origin + np.subtract.outer(waves, waves) // 2]
        if channel != 1:
            # Like spins also scatter into the exchanged pair.
            matrix += self._elements[channel][origin + np.add.outer(waves, waves) // 2]
        # A rest with more energy leaves its pair only the slower waves. Similar ones share a block.
        distinct, rest = np.unique(rests, return_inverse=True)
        heights = np.zeros(len(distinct), np.int64)
        np.maximum.at(heights, rest, row + 1)
        classes = np.ceil(2 * np.log2(heights))
        start, stride = np.empty_like(heights), np.empty_like(heights)
        for members in (np.flatnonzero(classes == each) for each in np.unique(classes)):
            height, first = heights[members].max(), self._slots
            start[members], stride[members] = first + np.arange(len(members)), len(members)
            self._slots += height * len(members)
            self._blocks.append((slice(first, self._slots), matrix[:height, :height]))
        return start[rest] + row * stride[rest]


def _removals(basis: Basis, strides: np.ndarray) -> Iterator[_Pairs]:
    """Each pair of occupied modes once. Pairs are of one `kind` if they can scatter into each other."""
    components, dimensions = basis.model.components, len(strides)
    flat, parity = basis.windings @ strides, (basis.windings % 2) @ 2 ** np.arange(dimensions)
    for i, j in combinations(range(basis.model.particles), 2):
        state = np.flatnonzero(basis.opens_run(i) & (basis.opens_run(j) | (j == i + 1)))
        first, second = basis.states[state, i], basis.states[state, j]
        (wave, spin), (other_wave, other_spin) = divmod(first, components), divmod(second, components)
        difference = flat[wave] - flat[other_wave]
        # Unlike spins are counted from up to down. Like ones have no order.
        difference = np.where(spin == other_spin, np.abs(difference), difference * (other_spin - spin))
        amplitude = np.sqrt(basis.occupations[state, i] * basis.occupations[state, j].astype(float))
        amplitude[first == second] /= 2
        kind = (spin + other_spin) << dimensions | parity[wave] ^ parity[other_wave]
        rest = basis.keys[state] - basis.tags[first] - basis.tags[second]
        yield _Pairs(state.astype(np.int32), rest, difference.astype(np.int32), amplitude, kind.astype("i1"))
