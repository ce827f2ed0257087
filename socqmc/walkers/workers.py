"""A fixed number of walkers, spread over ranks and threads in tiles that give the same bits anywhere."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from socqmc.kernels.inputs import Space
from socqmc.kernels.layout import Layout, aligned_zeros
from socqmc.kernels.resampling import copy_walkers, plan_copies
from socqmc.kernels.simd.vectors import LANES
from socqmc.kernels.tile_loop import Kernel
from socqmc.walkers.long_work import work_through
from socqmc.walkers.ranks import Ranks
from socqmc.walkers.tiles import Walkers, by_walker, tiles_for

# Waking a thread costs about as much as this many pair evaluations.
_WORK_PER_THREAD = 50_000
# Work beyond this many goes in pieces of that size, and can be given up.
_LONG_WORK = 2 * 10**7
_WORK_TO_SEED_A_TILE = 2000


class Workers:
    """Moves and resamples the tiles that this rank holds.

    Long work asks the first rank's `gives_up` now and then, and may end in an `AbandonedError`.
    """

    def __init__(self, ranks: Ranks, threads: int) -> None:
        self.ranks, self.threads = ranks, threads
        self._pool = ThreadPoolExecutor(max(threads - 1, 1))
        self._scratch: dict[int, np.ndarray] = {}
        self.gives_up: Callable[[], bool] = lambda: False

    def close(self) -> None:
        self._pool.shutdown()

    def scatter(self, count: int, rows: Layout, space: Space, seed: int) -> Walkers:
        """New walkers, of independent particles."""
        share = self.ranks.share(tiles_for(count))
        walkers = Walkers(count, rows, aligned_zeros(len(share), rows.size, LANES))
        per_axis = np.multiply(space.move_extent, np.where(np.greater(space.side, 0), 1.0, 0.3))
        extent = np.tile(per_axis, space.particles)[:, None]

        def fill(part: int, tiles: slice) -> None:
            positions, bits = walkers["position"][tiles], np.random.Philox(key=seed)
            random, fresh, drawn = np.random.Generator(bits), bits.state, np.empty(positions.shape)
            for numbers, index in zip(drawn, share[tiles], strict=True):
                # Each tile has its own stream. Setting the counter is far quicker than a new generator.
                fresh["state"]["counter"][2] = index
                bits.state = fresh
                random.random(out=numbers)
            positions[:] = extent * (2 * drawn - 1)
            walkers["signal"][tiles] = walkers["weight"][tiles] = 1.0

        # It holds the interpreter's lock, so more threads would not help.
        self.share_work(fill, tiles_for(count), _WORK_TO_SEED_A_TILE + 10 * extent.size * LANES, threads=1)
        return walkers

    def gather(self, mine: np.ndarray, count: int) -> np.ndarray:
        """[row, walker] of all ranks, from some rows of this rank's tiles."""
        return by_walker(self.ranks.join(mine, tiles_for(count)), count)

    def advance(self, kernel: Kernel, walkers: Walkers, clock: int, steps: int) -> np.ndarray:
        """Run a kernel on every tile, and return the reports of all ranks' tiles."""
        mine, particles, tiles = walkers.tiles, kernel.inputs.space.particles, tiles_for(walkers.count)
        reports = np.zeros((len(mine), LANES + kernel.sums.size))
        first_tile, rows = self.ranks.share(tiles).start, kernel.scratch_rows

        def move(part: int, some: slice) -> None:
            if len(self._scratch.get(part, ())) < rows:
                self._scratch[part] = aligned_zeros(rows, LANES)
            kernel(
                mine[some],
                self._scratch[part],
                reports[some],
                (first_tile + some.start) * LANES,
                clock,
                steps,
            )

        self.share_work(move, tiles, LANES * max(steps, 1) * particles * (particles + 20) // 2, self.threads)
        return self.ranks.join(reports, tiles)

    def share_work(
        self, task: Callable[[int, slice], None], tiles: int, work_each: int, threads: int
    ) -> None:
        """Call `task` with the number of a thread and some of this rank's tiles, until it has had all."""
        mine = len(self.ranks.share(tiles))
        count = max(min(threads, mine, mine * work_each // _WORK_PER_THREAD), 1)
        parts = [slice(mine * part // count, mine * (part + 1) // count) for part in range(count)]
        # Every rank must come to the same verdict.
        if -(-tiles // self.ranks.size) * work_each > _LONG_WORK:
            length = max(_LONG_WORK // work_each, 1)
            pieces = [
                [
                    partial(task, part, slice(start, min(start + length, some.stop)))
                    for start in range(some.start, some.stop, length)
                ]
                for part, some in enumerate(parts)
            ]
            work_through(pieces, self.ranks, self.gives_up)
            return
        others = [self._pool.submit(task, part, parts[part]) for part in range(1, count)]
        task(0, parts[0])
        for other in others:
            other.result()

    def resample(self, walkers: Walkers, weights: np.ndarray, seed: int, clock: int) -> None:
        """Replace walkers by copies of others, in proportion to the weights of the whole population."""
        copies, sources, targets = np.empty((3, len(weights)), np.int64)
        pairs = plan_copies(weights, seed, clock, copies, sources, targets)
        if self.ranks.size == 1:
            copy_walkers(walkers.tiles, sources[:pairs], walkers.tiles, targets[:pairs])
        elif pairs:
            self._copy_across_ranks(walkers.tiles, sources[:pairs], targets[:pairs], tiles_for(len(weights)))

    def _copy_across_ranks(
        self, mine: np.ndarray, sources: np.ndarray, targets: np.ndarray, tiles: int
    ) -> None:
        # Both lists ascend, so the pairs between any two ranks are consecutive.
        ranks = self.ranks
        bounds = [ranks.share(tiles, rank).start * LANES for rank in range(ranks.size)] + [tiles * LANES]
        sent, received = np.searchsorted(sources, bounds), np.searchsorted(targets, bounds)

        def between(sender: int, receiver: int) -> slice:
            return slice(max(sent[sender], received[receiver]), min(sent[sender + 1], received[receiver + 1]))

        sources, targets = sources - bounds[ranks.rank], targets - bounds[ranks.rank]
        local = between(ranks.rank, ranks.rank)
        copy_walkers(mine, sources[local], mine, targets[local])
        if np.array_equal(sent, received):
            return
        outgoing = [sources[between(ranks.rank, rank)] for rank in range(ranks.size)]
        parcels = [
            mine[slots // LANES, :, slots % LANES] if rank != ranks.rank and len(slots) else None
            for rank, slots in enumerate(outgoing)
        ]
        for rank, parcel in enumerate(ranks.exchange(parcels)):
            if parcel is not None:
                slots = targets[between(rank, ranks.rank)]
                mine[slots // LANES, :, slots % LANES] = parcel

    def multiply(self, walkers: Walkers, factor: int) -> Walkers:
        """Repeat a population that fills its tiles."""
        whole = self.ranks.join(walkers.tiles, tiles_for(walkers.count))
        share = self.ranks.share(factor * len(whole))
        mine = aligned_zeros(len(share), *whole.shape[1:])
        np.take(whole, np.array(share, int), axis=0, out=mine, mode="wrap")
        return Walkers(factor * walkers.count, walkers.rows, mine)

    def compile(self) -> None:
        self.resample(Walkers(1, Layout(weight=1), np.zeros((1, 1, LANES))), np.ones(1), 0, 0)
