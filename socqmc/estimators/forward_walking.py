"""Pure estimates: a snapshot is measured a forward time later, with its descendants as the weights.

The snapshots lie in a ring. Each walker carries, in one row per snapshot, the slot of its ancestor there.
"""

from __future__ import annotations

import math

import numpy as np

from socqmc.estimators.record import Record, population_factor
from socqmc.kernels.layout import Layout
from socqmc.kernels.simd.vectors import LANES
from socqmc.walkers.population import Population
from socqmc.walkers.tiles import Walkers, tiles_for
from socqmc.walkers.workers import Workers

FORWARD_IN_SLOW_TIMES = 6
LONGEST_RING = 16
# With fewer, in effect, a pure estimate is unreliable.
FEWEST_ANCESTORS = 8
AIMED_ANCESTORS = 4 * FEWEST_ANCESTORS
# It keeps many snapshots of each particle, so it can afford fewer than the energy can.
_MOST_PARTICLES = 2**18
ANCESTOR_ROWS = Layout(ancestors=LONGEST_RING)


def ring_for(forward_blocks: float, stride: int) -> tuple[int, int]:
    """The blocks between snapshots, and their even number."""
    span = forward_blocks * (1 - 1e-9)
    ring_stride = max(min(stride, int(span / 4)), math.ceil(span / LONGEST_RING))
    return ring_stride, 2 * math.ceil(span / (2 * ring_stride))


def most_walkers(particles: int) -> float:
    return _MOST_PARTICLES / (particles + 3)


def walkers_for(wanted: float, walkers: int, ancestors: float) -> float:
    """How many walkers leave the wanted number of ancestors, if these have left so many.

    Two lines of descent merge at a rate in 1/W. So they stay apart with a chance 1 − 1/ancestors = exp(−c/W).
    """
    return walkers * math.log(max(1 - 1 / ancestors, 1e-3)) / math.log(1 - 1 / wanted)


def turn_ring(
    record: Record, population: Population, snapshot: Walkers, signal: np.ndarray, workers: Workers
) -> tuple[Walkers, np.ndarray] | None:
    """Put a snapshot in the place of the oldest.

    Once the ring is full, return the oldest, and its weights after the forward time and after half of it.
    """
    walkers, taken = population.walkers, record.blocks // record.ring_stride - 1
    oldest, middle = taken % record.ring, (taken + record.ring // 2) % record.ring
    ancestors = workers.gather(walkers["ancestors"][:, [oldest, middle]], walkers.count)
    final, halfway = (np.bincount(each.astype(np.intp), signal, walkers.count) for each in ancestors)
    due = None
    if taken >= record.ring:
        past = Walkers(walkers.count, snapshot.rows, record.snapshots[:, oldest].copy())
        # The mixed estimate of the total energy is already exact, and its forward-walked one is not.
        (energies,) = workers.gather(walkers["local_energy"], walkers.count)
        past["local_energy"][:] = (signal * energies).sum() / signal.sum()
        due = past, np.array([final * population_factor(record.growth[oldest]), record.halfway[oldest]])
        record.ancestors += float(np.abs(final).sum() ** 2 / np.square(final).sum())
    record.halfway[middle] = halfway * population_factor(record.growth[middle])
    record.snapshots[:, oldest], record.growth[oldest] = snapshot.tiles, population.growth.sum()
    share = workers.ranks.share(tiles_for(walkers.count))
    walkers["ancestors"][:, oldest] = np.arange(share.start * LANES, share.stop * LANES).reshape(-1, LANES)
    return due
