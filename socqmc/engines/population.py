"""A fixed number of walkers, spread over ranks and threads in tiles that give the same bits anywhere."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from socqmc.engines.stepper import Stepper
from socqmc.engines.team import Team
from socqmc.kernels.layout import AGE, BY_AGE, POSITION, SIGNAL, WEIGHT, aligned_zeros, scratch_rows
from socqmc.kernels.resampling import copy_walkers, plan_copies
from socqmc.kernels.vector_types import LANES

# Waking a thread costs about as much as this many pair evaluations.
_WORK_PER_THREAD = 50_000
_FEWEST_YOUNG = 0.25


def tiles_for(walkers: int) -> int:
    return -(-walkers // LANES)


class Workers:
    """Moves and resamples the tiles that this rank holds."""

    def __init__(self, team: Team, threads: int) -> None:
        self.team, self.threads = team, threads
        self._pool = ThreadPoolExecutor(max(threads - 1, 1))
        self._scratch: dict[int, np.ndarray] = {}

    def close(self) -> None:
        self._pool.shutdown()

    def my_part(self, whole: np.ndarray) -> np.ndarray:
        share = self.team.share(len(whole))
        mine = aligned_zeros(len(share), *whole.shape[1:])
        mine[:] = whole[share.start : share.stop]
        return mine

    def scatter_positions(self, stepper: Stepper, walkers: int, rows: int) -> np.ndarray:
        """Independent particles, each with its spin up or along the guide."""
        model = stepper.model[0]
        particles, share = int(model["particles"]), self.team.share(tiles_for(walkers))
        mine = aligned_zeros(len(share), rows, LANES)
        extent = np.tile(model["move_extent"] * np.where(model["side"] > 0, 1.0, 0.3), particles)[:, None]
        for tile, index in zip(mine, share, strict=True):
            random = np.random.Generator(np.random.Philox(key=int(model["seed"]), counter=index << 128))
            tile[POSITION : POSITION + 3 * particles] = extent * random.uniform(-1, 1, (3 * particles, LANES))
        mine[:, [SIGNAL, WEIGHT]] = 1.0
        spin = mine[:, POSITION + 6 * particles : POSITION + 8 * particles]
        if stepper.method.spins == "spinors":
            spin[:, ::2] = 1.0
        elif stepper.method.spins == "discrete":
            spin[:, :particles] = model["component_mean"].argmax()
        return mine

    def advance(self, kernel: Any, stepper: Stepper, mine: np.ndarray, clock: int, steps: int) -> np.ndarray:
        """Run a kernel on every tile, and return the reports of all ranks' tiles."""
        model = stepper.model[0]
        particles, tiles = int(model["particles"]), tiles_for(int(model["walkers"]))
        reports = np.zeros((len(mine), LANES + BY_AGE + 2 * int(model["ages"])))
        first_tile, rows = self.team.share(tiles).start, scratch_rows(particles, int(model["element_count"]))
        work = len(mine) * LANES * max(steps, 1) * particles * (particles + 20) // 2
        parts = max(min(self.threads, len(mine), work // _WORK_PER_THREAD), 1)

        def run_part(part: int) -> None:
            start, stop = len(mine) * part // parts, len(mine) * (part + 1) // parts
            if len(self._scratch.get(part, ())) < rows:
                self._scratch[part] = aligned_zeros(rows, LANES)
            arrays = (
                stepper.model,
                stepper.tables.rows,
                mine[start:stop],
                self._scratch[part],
                reports[start:stop],
            )
            kernel(*arrays, (first_tile + start) * LANES, clock, steps)

        others = [self._pool.submit(run_part, part) for part in range(1, parts)]
        run_part(0)
        for other in others:
            other.result()
        return self.team.join(reports, tiles)

    def resample(self, mine: np.ndarray, weights: np.ndarray, seed: int, clock: int) -> None:
        """Replace walkers by copies of others, in proportion to the weights of the whole population."""
        copies, sources, targets = np.empty((3, len(weights)), np.int64)
        pairs = plan_copies(weights, seed, clock, copies, sources, targets)
        if self.team.size == 1:
            copy_walkers(mine, sources[:pairs], mine, targets[:pairs])
        elif pairs:
            self._copy_across_ranks(mine, sources[:pairs], targets[:pairs], tiles_for(len(weights)))

    def resample_keeping_young(self, mine: np.ndarray, weights: np.ndarray, seed: int, clock: int) -> None:
        """Under release, aged walkers could take every slot and then expire together.

        So young ones always get their share of the slots, and carry a smaller weight in return.
        """
        young = self.team.join(mine[:, AGE], tiles_for(len(weights))).ravel()[: len(weights)] == 0
        total, of_young = weights.sum(), weights[young].sum()
        boost = max(_FEWEST_YOUNG / (1 - _FEWEST_YOUNG) * (total / of_young - 1), 1.0) if of_young else 1.0
        self.resample(mine, np.where(young, boost * weights, weights), seed, clock)
        mine[:, WEIGHT] = np.where(mine[:, AGE] == 0, 1 / boost, 1.0) * (1 + (boost - 1) * of_young / total)

    def _copy_across_ranks(
        self, mine: np.ndarray, sources: np.ndarray, targets: np.ndarray, tiles: int
    ) -> None:
        # Both lists ascend, so the pairs between any two ranks are consecutive.
        team = self.team
        bounds = [team.share(tiles, rank).start * LANES for rank in range(team.size)] + [tiles * LANES]
        sent, received = np.searchsorted(sources, bounds), np.searchsorted(targets, bounds)

        def between(sender: int, receiver: int) -> slice:
            return slice(max(sent[sender], received[receiver]), min(sent[sender + 1], received[receiver + 1]))

        sources, targets = sources - bounds[team.rank], targets - bounds[team.rank]
        local = between(team.rank, team.rank)
        copy_walkers(mine, sources[local], mine, targets[local])
        if np.array_equal(sent, received):
            return
        outgoing = [sources[between(team.rank, rank)] for rank in range(team.size)]
        parcels = [
            mine[slots // LANES, :, slots % LANES] if rank != team.rank and len(slots) else None
            for rank, slots in enumerate(outgoing)
        ]
        for rank, parcel in enumerate(team.exchange(parcels)):
            if parcel is not None:
                slots = targets[between(rank, team.rank)]
                mine[slots // LANES, :, slots % LANES] = parcel

    def multiply(self, mine: np.ndarray, walkers: int, factor: int) -> np.ndarray:
        """Repeat a population that fills its tiles."""
        return self.my_part(np.tile(self.team.join(mine, tiles_for(walkers)), (factor, 1, 1)))
