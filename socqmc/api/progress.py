"""Progress on standard error: a bar on a terminal or in a notebook, and a line a minute in a log."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from socqmc.display.page import printable, with_error

if TYPE_CHECKING:
    from socqmc.sampling.monitor import Progress

_LOG_INTERVAL_SECONDS = 60.0
_UNITS = ((86400, "days"), (3600, "h"), (60, "min"), (1, "s"))


class Display:
    """Shows nothing but warnings."""

    def begin(self, label: str) -> None:
        """A new calculation starts."""

    def update(self, progress: Progress) -> None:
        """The calculation has advanced."""

    def note(self, line: str) -> None:
        """Something worth keeping on the screen."""

    def warn(self, line: str) -> None:
        # The log may lie on the very disk that is full.
        with suppress(OSError):
            print(printable(line), file=sys.stderr, flush=True)


class _Log(Display):
    def __init__(self) -> None:
        self._label = ""
        self._last = time.monotonic()

    def begin(self, label: str) -> None:
        self._label = label

    def update(self, progress: Progress) -> None:
        if time.monotonic() - self._last >= _LOG_INTERVAL_SECONDS:
            self._last = time.monotonic()
            self.note(
                f"{self._label}: {progress.stage}, {progress.fraction:.0%} {_outlook(progress)}".rstrip()
            )

    def note(self, line: str) -> None:
        self.warn(line)


class _Bar(_Log):
    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        super().__init__()
        self.bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TextColumn("{task.fields[outlook]}", markup=False),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
        )

    def begin(self, label: str) -> None:
        super().begin(printable(label))
        for task in self.bar.task_ids:
            self.bar.remove_task(task)
        self.bar.add_task(self._label, total=None, outlook="")

    def update(self, progress: Progress) -> None:
        label = f"{self._label}: {progress.stage}"
        for task in self.bar.task_ids:
            # A task that reaches its total stops its clock, and an estimate of the total may be short.
            done = min(progress.fraction, 0.99)
            self.bar.update(task, description=label, total=1, completed=done, outlook=_outlook(progress))


@contextmanager
def displaying(wanted: bool) -> Iterator[Display]:
    if not wanted:
        yield Display()
    elif sys.stderr.isatty() or "ipykernel" in sys.modules:
        display = _Bar()
        with display.bar:
            yield display
    else:
        yield _Log()


def _outlook(progress: Progress) -> str:
    parts = []
    if math.isfinite(progress.energy_per_particle):
        parts.append(f"E/N = {with_error(progress.energy_per_particle, progress.error)}")
    if math.isfinite(progress.seconds_left):
        parts.append(f"about {_duration(progress.seconds_left)} left")
    return ", ".join(parts)


def _duration(seconds: float) -> str:
    size, unit = next((each for each in _UNITS if seconds >= 2 * each[0]), _UNITS[-1])
    return f"{max(round(seconds / size), 1)} {unit}"
