"""Evaluate a shape's terms on walkers. Each term is run through a kernel as if it were the whole guide."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from socqmc.kernels.inputs import KernelInputs, PairTables
from socqmc.kernels.layout import aligned_zeros
from socqmc.kernels.simd.vectors import LANES
from socqmc.kernels.steps.fitting import FITTING_STEP, sum_products
from socqmc.kernels.tile_loop import Kernel
from socqmc.orbitals import Element
from socqmc.propagators.guide import on_three_axes, table_range
from socqmc.propagators.pair_tables import Channel, fit_pair_tables, no_pair_tables
from socqmc.propagators.propagator import Propagator
from socqmc.propagators.spins import jumps_of
from socqmc.propagators.wave_terms import wave_terms
from socqmc.trial.fitted import Shape, spline
from socqmc.walkers.tiles import Walkers, tiles_for
from socqmc.walkers.workers import Workers


def fitting_kernel(inputs: KernelInputs) -> Kernel:
    return Kernel(FITTING_STEP, replace(inputs, walk=replace(inputs.walk, rejects=True)))


def without_jumps(inputs: KernelInputs) -> KernelInputs:
    return replace(inputs, own=jumps_of([], pair_factor=False, by_channel=False, shape=None))


class TermSampler:
    """`inputs` are those of the propagator. The only element that they may have is the flip."""

    def __init__(self, terms: list[Shape], propagator: Propagator, inputs: KernelInputs) -> None:
        self._by_spin = len(terms[0].mixtures) > 1
        flips = [Element(0, 0.0, True)] * self._by_spin
        self._kernels = [
            fitting_kernel(
                replace(
                    inputs,
                    space=replace(inputs.space, width=on_three_axes(term.widths)),
                    pairs=_tables(term, propagator),
                    waves=wave_terms(term),
                    orbital=replace(inputs.orbital, varying_axes=0),
                    own=jumps_of(flips, False, self._by_spin and bool(term.splines.any()), term),
                )
            )
            for term in terms
        ]

    def sample(
        self, walkers: Walkers, inputs: KernelInputs, workers: Workers
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each term O as [term, walker], and the sum over walkers of ∇O·∇O′ + ½ Σ rate ΔO ΔO′."""
        rows, tiles = self._kernels[0].rows, len(walkers.tiles)
        probes = Walkers(walkers.count, rows, aligned_zeros(tiles, rows.size, LANES))
        for name in ("position", "spin"):
            probes[name][:] = walkers[name]
        if self._by_spin:
            workers.advance(fitting_kernel(inputs), probes, 0, 0)
        root_rate, moves = np.sqrt(probes["flip_rate"] / 2), rows.widths["gradient"]
        values = np.zeros((tiles, len(self._kernels), LANES))
        vectors = aligned_zeros(tiles, len(self._kernels), moves + rows.widths["flip_rate"], LANES)
        for index, kernel in enumerate(self._kernels):
            workers.advance(kernel, probes, 0, 0)
            values[:, index] = probes["log_guide"][:, 0]
            vectors[:, index, :moves] = probes["gradient"]
            vectors[:, index, moves:] = root_rate * probes["flip_log_ratio"]
        products = np.zeros((tiles, len(self._kernels), len(self._kernels)))
        sum_products(vectors, products)
        metric = workers.ranks.join(products, tiles_for(walkers.count)).sum(axis=0)
        return workers.gather(values, walkers.count), metric


def _tables(term: Shape, propagator: Propagator) -> PairTables:
    if not term.splines.any():
        return no_pair_tables()

    def channel(knots: np.ndarray, coefficients: np.ndarray) -> Channel:
        def evaluate(r: np.ndarray) -> np.ndarray:
            u, slope, _ = spline(knots, coefficients, r) if coefficients.any() else np.zeros((3, len(r)))
            return np.array([slope / r, 0 * r, u])

        return evaluate

    guide = propagator.guide
    span = replace(table_range(guide.problem, guide.trial, None), walls=[0.0] * len(term.knots))
    channels = list(map(channel, term.knots, term.splines))
    # The coarsest pieces are still far finer than the fit's noise.
    return fit_pair_tables(channels, replace(span, breaks=[term.knots.max()]), True, tolerance=np.inf)
