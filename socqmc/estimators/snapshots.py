"""From the walkers of any method to the rows that observables need, and from those rows to sums."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from socqmc.estimators.configurations import Configurations, Origin
from socqmc.estimators.quantity import Observable, record_columns
from socqmc.kernels.layout import Layout
from socqmc.kernels.simd.vectors import LANES
from socqmc.kernels.tile_loop import Kernel
from socqmc.model import Problem
from socqmc.propagators.guide import has_hard_core
from socqmc.propagators.propagator import Propagator
from socqmc.walkers.population import Choices
from socqmc.walkers.tiles import Walkers, by_walker, tiles_for
from socqmc.walkers.workers import Workers

# Walkers are summed in chunks of about this many particles, which do not depend on threads or ranks.
_PARTICLES_PER_CHUNK = 2**13


def snapshot_rows(problem: Problem) -> Layout:
    """The positions go axis by axis. `up` is each particle's share of spin up."""
    particles, dimensions = problem.system.particles, problem.system.dimensions
    return Layout(
        local_energy=1,
        coupling_energy=1,
        interaction_energy=1,
        positions=dimensions * particles,
        up=particles,
    )


def take_snapshot(walkers: Walkers, propagator: Propagator) -> Walkers:
    """Of the walkers that this rank holds, without energies."""
    problem = propagator.guide.problem
    rows, tiles = snapshot_rows(problem), len(walkers.tiles)
    snapshot = Walkers(walkers.count, rows, np.zeros((tiles, rows.size, LANES)))
    snapshot["positions"][:] = np.concatenate(walkers.positions[: problem.system.dimensions], axis=1)
    snapshot["up"][:] = propagator.share_up(walkers)
    return snapshot


def add_energies(
    snapshot: Walkers,
    walkers: Walkers,
    propagator: Propagator,
    choices: Choices,
    workers: Workers,
    stale: bool,
) -> None:
    """`stale` says that the walkers' local energies are not those of their positions."""

    def measured_by(kernel: Kernel) -> np.ndarray:
        copy = walkers.copy(kernel.rows)
        workers.advance(kernel, copy, 0, 0)
        return copy["local_energy"]

    problem = propagator.guide.problem
    snapshot["local_energy"][:] = (
        measured_by(propagator.kernel(choices)) if stale else walkers["local_energy"]
    )
    if any(matrix.any() for matrix in problem.matrices):
        snapshot["coupling_energy"][:] = snapshot["local_energy"] - measured_by(
            propagator.uncoupled_kernel(choices)
        )
    # Hard spheres never overlap, so their interaction energy is zero.
    if propagator.interacts and not has_hard_core(problem):
        snapshot["interaction_energy"][:] = measured_by(propagator.potential_kernel(choices))


def measure(
    observables: Sequence[Observable],
    workers: Workers,
    snapshot: Walkers,
    weights: np.ndarray,
    origin: Origin,
) -> np.ndarray:
    """One row of a series, from this rank's part of a snapshot and the weights [set, walker] of all ranks."""
    ranks, layout, particles = workers.ranks, snapshot.rows, snapshot.rows.widths["up"]
    tiles = ranks.join(snapshot.tiles, tiles_for(snapshot.count))
    length = max(_PARTICLES_PER_CHUNK // (particles * LANES), 1)
    chunks = -(-len(tiles) // length)

    def sum_chunk(chunk: int) -> np.ndarray:
        some = np.ascontiguousarray(weights[:, chunk * length * LANES : (chunk + 1) * length * LANES])
        rows = by_walker(tiles[chunk * length : (chunk + 1) * length], some.shape[1])
        sample = Configurations(
            positions=rows[layout["positions"]].reshape(-1, particles, some.shape[1]),
            up=rows[layout["up"]],
            weights=some,
            local_energy=rows[layout.starts["local_energy"]],
            coupling_energy=rows[layout.starts["coupling_energy"]],
            interaction_energy=rows[layout.starts["interaction_energy"]],
            origin=replace(origin, first_slot=chunk * length * LANES),
        )
        sums = [each for observable in observables for each in observable.measure(sample)]
        return np.column_stack([some.sum(axis=1), *sums]).ravel()

    share = ranks.share(chunks)
    sums = np.zeros((len(share), len(weights) * record_columns(observables).size))

    def sum_chunks(thread: int, some: slice) -> None:
        for place in range(some.start, some.stop):
            sums[place] = sum_chunk(share[place])

    workers.share_work(
        sum_chunks, chunks, length * LANES * particles * (particles + 200) // 2, workers.threads
    )
    return ranks.join(sums, chunks).sum(axis=0)
