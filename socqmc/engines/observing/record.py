"""What one point has measured, and the measurements that it still has under way."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from socqmc.engines.population import Workers
from socqmc.statistics.series import Series

# Spread over the ranks like the walkers. Every rank holds the rest in full.
_SPREAD = ("snapshots", "variational_walkers")


@dataclass
class Record:
    """A row of a series holds, for each set of weights, their sum and then the observables' sums.

    Forward walking keeps a ring of snapshots. Each walker carries, in one row per snapshot, the slot
    of its ancestor there. A snapshot is measured when the ring comes round, with its descendants as weights.
    """

    series: dict[str, Series]
    stride: int  # blocks between measurements
    ring_stride: int  # blocks between snapshots
    snapshots: np.ndarray  # [tile, snapshot, row, lane]
    halfway: np.ndarray  # [snapshot, walker]: the descendants after half the ring
    growth: np.ndarray  # [snapshot]: ln of the factor that undoes population control
    variational_walkers: np.ndarray
    blocks: int = 0
    ancestors: float = 0.0  # their effective number, summed over the pure measurements

    @property
    def ring(self) -> int:
        return len(self.growth)

    def saved(self, workers: Workers) -> dict[str, Any]:
        """Every rank must call this."""
        values = _copied(vars(self))
        values |= {name: workers.team.collect(values[name]) for name in _SPREAD}
        return values | {"series": {name: save_series(each) for name, each in self.series.items()}}

    @classmethod
    def restored(cls, saved: dict[str, Any], workers: Workers) -> Record:
        values = _copied(saved)
        values |= {name: workers.my_part(saved[name]) for name in _SPREAD}
        values["series"] = {name: restore_series(each) for name, each in saved["series"].items()}
        return cls(**values)


def _copied(values: dict[str, Any]) -> dict[str, Any]:
    return {name: each.copy() if isinstance(each, np.ndarray) else each for name, each in values.items()}


def save_series(series: Series) -> dict[str, Any]:
    return vars(series) | {"bins": series.filled.copy(), "capacity": len(series.bins)}


def restore_series(saved: dict[str, Any]) -> Series:
    bins = np.zeros((saved["capacity"], saved["bins"].shape[1]))
    bins[: len(saved["bins"])] = saved["bins"]
    return Series(bins, saved["entries"], saved["entries_per_bin"])
