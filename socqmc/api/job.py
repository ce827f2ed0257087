"""What surrounds the calculations of one call: the output file, the display and the threads."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from socqmc.api import ranks
from socqmc.api.progress import Display, displaying
from socqmc.errors import InputError
from socqmc.storage.output_file import OutputFile, PathLike

if TYPE_CHECKING:
    from socqmc.model import Problem

_CHECKPOINT_SECONDS = 300.0


@dataclass
class Job:
    display: Display
    threads: int | None
    closing: ExitStack
    output: OutputFile | None = None
    write_error: str | None = None

    def threads_each(self, ranks: int) -> int:
        """As given, or as the environment says. Otherwise a lone process takes the job's processors."""
        from reference_solvers.machine import processor_count

        given = (os.environ.get(name, "") for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"))
        from_environment = next((max(int(each), 1) for each in given if each.isdecimal()), None)
        return self.threads or from_environment or (1 if ranks > 1 else processor_count())

    @staticmethod
    def checkpoint_interval(problem: Problem) -> float:
        given = problem.method.checkpoint_seconds
        return _CHECKPOINT_SECONDS if given is None else given

    def reserve(self, path: PathLike | None, *, overwrite: bool, inputs: Mapping[str, str]) -> None:
        """Refuse a bad output path now, before any work. No output may replace one of `inputs`."""

        def take() -> None:
            if path is not None:
                self.output = self.closing.enter_context(OutputFile(path, overwrite=overwrite, inputs=inputs))

        ranks.on_first(take)

    def for_another_file(self) -> Job:
        return Job(self.display, self.threads, self.closing)

    def write(self, encode: Callable[[], bytes]) -> None:
        """A disk that refuses does not stop the run: it may have room again for the next checkpoint."""
        if self.output is None:
            return
        try:
            self.output.write(encode())
        except OSError as error:
            message = (
                f"{self.output.name} could not be written ({error.strerror}). "
                "Its last good content, if it had any, is kept."
            )
            if self.write_error is None:
                self.display.warn(f"warning: {message}")
            self.write_error = message
        else:
            self.write_error = None


@contextmanager
def started(*, threads: int | None, progress: bool) -> Iterator[Job]:
    if threads is not None and (not isinstance(threads, int) or threads < 1):
        raise InputError("threads", f"{threads!r} is not a number of threads. Give a whole number from 1 up.")
    with ranks.together(), ExitStack() as stack:
        yield Job(stack.enter_context(displaying(progress and ranks.is_first())), threads, stack)
