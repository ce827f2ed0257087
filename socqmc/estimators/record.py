"""What the populations have measured, and the measurements that they still have under way."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from socqmc.statistics.series import Series
from socqmc.walkers.tiles import Walkers


@dataclass(kw_only=True)
class Record:
    """Of one population. A row of a series has the observables' columns, for each set of weights in turn."""

    series: dict[str, Series]  # "mixed", and perhaps "pure" and "variational"
    stride: int  # blocks between measurements
    variational_walkers: Walkers | None
    blocks: int = 0

    # The ring of forward walking, which may be empty.
    ring_stride: int  # blocks between snapshots
    snapshots: np.ndarray  # [tile, snapshot, row, lane], of this rank's tiles
    halfway: np.ndarray  # [snapshot, walker]: the descendants after half the ring
    growth: np.ndarray  # [snapshot]: ln of the factor that undoes population control
    ancestors: float = 0.0  # their effective number, summed over the pure measurements

    @property
    def ring(self) -> int:
        return len(self.growth)

    @property
    def mean_ancestors(self) -> float | None:
        """How many walkers of a snapshot count in effect after the forward time, if that is known yet."""
        entries = self.series["pure"].entries if "pure" in self.series else 0
        return self.ancestors / entries if entries else None


@dataclass
class Observations:
    extents: list[float] = field(default_factory=list)  # half the range of the observables, on each axis
    records: dict[int, Record] = field(default_factory=dict)  # by the population's index


def population_factor(growth: float) -> float:
    return math.exp(min(max(growth, -100.0), 100.0))
