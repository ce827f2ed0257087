"""One population at one time step and ε: what was chosen for it, its walkers, and what they have given."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import numpy as np

from socqmc.kernels.layout import Layout
from socqmc.statistics.series import Series
from socqmc.walkers.tiles import Walkers

# A series holds these columns, and then the kernel's sums times the factor that undoes population control.
_BLOCK_COLUMNS = Layout(steps=1, weight_variance=1, plain_energy=1, plain_weight=1)

# The values that an engine tunes for itself, by name.
Own = Mapping[str, float]


def series_columns(sums: Layout) -> Layout:
    return _BLOCK_COLUMNS + sums


@dataclass(frozen=True, kw_only=True)
class Choices:
    time_step: float
    epsilon: float
    walkers: int
    own: Own
    resample_steps: int = 1  # the length of a block
    memory_blocks: int = 0  # over which population control is undone
    reference_energy: float = 0.0

    @property
    def block_time(self) -> float:
        return self.resample_steps * self.time_step

    def whole_blocks(self, steps: float) -> int:
        return math.ceil(steps / self.resample_steps) * self.resample_steps


@dataclass(kw_only=True)
class History:
    """All of a population that estimates and plans may depend on."""

    index: int  # among the run's populations
    choices: Choices
    columns: Layout
    series: Series
    steps: int = 0  # in the series
    tuning_rounds: int = 0  # done so far
    tuned: bool = False
    warm: bool = False  # true from the start of the warm-up
    used: bool = True  # false once another has taken its place

    @property
    def is_measured(self) -> bool:
        return self.warm and self.steps > 0

    @property
    def time(self) -> float:
        return self.steps * self.choices.time_step

    @property
    def walker_steps(self) -> int:
        return self.steps * self.choices.walkers

    def column(self, name: str) -> np.ndarray:
        return self.series.filled[:, self.columns.starts[name]]


@dataclass(kw_only=True)
class Population(History):
    walkers: Walkers
    growth: np.ndarray  # ln of the last blocks' mean weights
    blocks: int = 0

    def history(self) -> History:
        return History(**{each.name: getattr(self, each.name) for each in fields(History)})

    def start_warming(self, memory_blocks: int) -> None:
        self.choices, self.growth = (
            replace(self.choices, memory_blocks=memory_blocks),
            self.growth[:memory_blocks],
        )
        self.tuned = self.warm = True

    def clear_series(self) -> None:
        self.series, self.steps = Series.empty(self.columns.size), 0

    def add_block(
        self, steps: int, weights: np.ndarray, mean_weight: float, sums: np.ndarray, undo: bool
    ) -> None:
        """Multiplying the recent mean weights back in undoes the bias of a fixed population."""
        row, at = np.empty(self.columns.size), self.columns.starts
        row[_BLOCK_COLUMNS.size :] = sums
        row[at["steps"]] = steps
        row[at["weight_variance"]] = steps * (
            float(np.square(weights).sum()) / (len(weights) * mean_weight**2) - 1
        )
        row[at["plain_energy"]], row[at["plain_weight"]] = row[at["signed_energy"]], row[at["signed_weight"]]
        if undo:
            row[_BLOCK_COLUMNS.size :] *= math.exp(min(max(self.growth.sum(), -300.0), 300.0))
        self.series.add(row)
        self.steps += steps

    def end_block(self, log_mean_weight: float) -> None:
        if len(self.growth):
            self.growth[self.blocks % len(self.growth)] = log_mean_weight
        self.blocks += 1

    def retire(self) -> None:
        """Keep the series, and free the walkers."""
        tiles = np.zeros((0, *self.walkers.tiles.shape[1:]))
        self.used, self.walkers = False, Walkers(0, self.walkers.rows, tiles)
