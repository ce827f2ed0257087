"""When to stop, to save and to show progress. None of it changes a run's bits."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto
from time import perf_counter

from socqmc.sampling.monitor import Monitor

_SECONDS_BETWEEN_DISPLAYS = 0.5
# A stop waits so long for the end of a block.
_PATIENCE = 2.0
# A checkpoint is kept in memory after each long block, and else at this interval, as far as that is cheap.
_SECONDS_BETWEEN_KEEPS, _WORK_PER_KEEP = 30.0, 20.0


class Order(Enum):
    GO_ON = auto()
    KEEP = auto()  # a checkpoint in memory
    CHECKPOINT = auto()
    STOP = auto()


class Timetable:
    """Under MPI only the first rank's is asked."""

    def __init__(self, monitor: Monitor, max_seconds: float) -> None:
        self._monitor, self._max_seconds = monitor, max_seconds
        self._started = perf_counter()
        self._shown = self._kept = self._cost_of_keeping = self._block_began = 0.0
        self._over_since = math.inf

    @property
    def elapsed(self) -> float:
        return perf_counter() - self._started

    def is_over(self) -> bool:
        return self.elapsed >= self._max_seconds or self._monitor.is_interrupted()

    def gives_up(self) -> bool:
        """Asked within a long block."""
        if self.is_over():
            self._over_since = min(self._over_since, self.elapsed)
        return self.elapsed - self._over_since >= _PATIENCE

    def order(self) -> Order:
        """Asked after each block."""
        now = self.elapsed
        was_long, self._block_began = now - self._block_began > _PATIENCE / 2, now
        if self.is_over() or self._monitor.wants_stop():
            return Order.STOP
        if self._monitor.wants_checkpoint():
            return Order.CHECKPOINT
        interval = max(_WORK_PER_KEEP * self._cost_of_keeping, 0.0 if was_long else _SECONDS_BETWEEN_KEEPS)
        return Order.KEEP if now - self._kept >= interval else Order.GO_ON

    @contextmanager
    def keeping(self) -> Iterator[None]:
        began = self.elapsed
        yield
        self._kept = self._block_began = self.elapsed
        self._cost_of_keeping = self._kept - began

    def wants_progress(self) -> bool:
        if due := self.elapsed - self._shown > _SECONDS_BETWEEN_DISPLAYS:
            self._shown = self.elapsed
        return due
