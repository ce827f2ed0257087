"""Everything that a run knows. A checkpoint is this and nothing else."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from socqmc.engines.monitor import SavedState
from socqmc.engines.observing.record import Record, restore_series, save_series
from socqmc.engines.population import Workers
from socqmc.errors import InputError
from socqmc.kernels.layout import BY_AGE, MAX_AGES
from socqmc.statistics.series import Series

STATE_VERSION = 1

# A series holds these columns, and then the kernels' sums times the factor that undoes population control.
STEPS, WEIGHT_VARIANCE, PLAIN_ENERGY, PLAIN_WEIGHT, CORRECTED = range(5)


@dataclass
class Point:
    """One population at one time step and ε, with its own series."""

    time_step: float
    epsilon: float
    walkers: int
    tiles: np.ndarray
    resample_steps: int = 1
    reference_energy: float = 0.0
    softness: float = 0.0
    release: float = 0.0
    tuning_rounds: int = 0  # done so far
    tuned: bool = False
    warm: bool = False  # true from the start of the warm-up
    growth: np.ndarray = field(default_factory=lambda: np.zeros(0))  # ln of the last blocks' mean weights
    blocks: int = 0
    steps: int = 0  # in the series
    series: Series = field(default_factory=lambda: Series.empty(0))
    used: bool = True
    record: Record | None = None  # of the observables

    @property
    def ages(self) -> int:
        return MAX_AGES if self.release > 0 else 1

    @property
    def is_measured(self) -> bool:
        return self.warm and self.steps > 0

    def clear_series(self) -> None:
        self.series, self.steps = Series.empty(CORRECTED + BY_AGE + 2 * self.ages), 0
        self.record = None

    def retire(self) -> None:
        self.used, self.tiles = False, np.zeros((0, *self.tiles.shape[1:]))
        self.record = None


@dataclass
class State:
    """The task in hand is `steps_left` steps of point `current`.

    It is "thermalising", "tuning", "warming" or "sampling", in that order for each point.
    """

    points: list[Point] = field(default_factory=list)
    current: int = 0
    task: str = "tuning"
    steps_left: int = 0
    clock: int = 0  # steps of all points together; it keys the random numbers
    walker_steps: int = 0
    seconds: float = 0.0
    extents: list[float] = field(default_factory=list)  # half the range of the observables, on each axis

    def ladder(self, epsilon: float) -> list[Point]:
        """The points in use at one ε, the largest step first."""
        chosen = [point for point in self.points if point.used and point.epsilon == epsilon]
        return sorted(chosen, key=lambda point: -point.time_step)


def _values(instance: Any) -> dict[str, Any]:
    return {each.name: getattr(instance, each.name) for each in fields(instance)}


def save_state(state: State, workers: Workers) -> SavedState:
    """Every rank must call this. Only the first rank's copy is whole."""
    points = {}
    for index, point in enumerate(state.points):
        parts = {"series": save_series(point.series), "record": point.record and point.record.saved(workers)}
        arrays = {"tiles": workers.team.collect(point.tiles.copy()), "growth": point.growth.copy()}
        points[str(index)] = _values(point) | arrays | parts
    return _values(state) | {"points": points, "version": STATE_VERSION}


def restore_state(saved: SavedState, workers: Workers) -> State:
    if saved.get("version") != STATE_VERSION:
        raise InputError("checkpoint", "was written by a newer socqmc. Upgrade to resume it.")
    points = []
    for index in range(len(saved.get("points", {}))):
        values = saved["points"][str(index)]
        record = values.get("record") and Record.restored(values["record"], workers)
        parts = {"series": restore_series(values["series"]), "record": record}
        arrays = {"tiles": workers.my_part(values["tiles"]), "growth": np.array(values["growth"])}
        points.append(Point(**values | arrays | parts))
    scalars = {name: value for name, value in saved.items() if name not in ("version", "points")}
    return State(points, **scalars)
