"""A time series of sums in a bounded number of bins."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass
class Series:
    """When the bins run out, neighbours merge. So memory does not grow with the length of a run."""

    bins: np.ndarray
    entries: int = 0
    entries_per_bin: int = 1

    @classmethod
    def empty(cls, columns: int, capacity: int = 2048) -> Series:
        return cls(np.zeros((capacity, columns)))

    def add(self, row: np.ndarray) -> None:
        capacity = len(self.bins)
        if self.entries == capacity * self.entries_per_bin:
            self.bins[: capacity // 2] = self.bins[0::2] + self.bins[1::2]
            self.bins[capacity // 2 :] = 0.0
            self.entries_per_bin *= 2
        self.bins[self.entries // self.entries_per_bin] += row
        self.entries += 1

    @property
    def filled(self) -> np.ndarray:
        """The bins in use. The last may hold fewer entries than the rest."""
        return self.bins[: -(-self.entries // self.entries_per_bin)]
