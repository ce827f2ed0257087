"""Work on many tiles that may take longer than a stop can wait for."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait

from socqmc.walkers.ranks import Ranks

_SECONDS_BETWEEN_POLLS = 0.25

Piece = Callable[[], None]


class AbandonedError(Exception):
    """Raised on every rank at once. The walkers are left half moved, and so are of no further use."""


def work_through(parts: Sequence[Sequence[Piece]], ranks: Ranks, gives_up: Callable[[], bool]) -> None:
    """Each part in a thread of its own, while this one asks whether to give up. Every rank must call it."""
    ended = threading.Event()

    def work(pieces: Sequence[Piece], outcome: Future[None]) -> None:
        try:
            for piece in pieces:
                if not ended.is_set():
                    piece()
        except BaseException as error:
            outcome.set_exception(error)
        else:
            outcome.set_result(None)

    outcomes: list[Future[None]] = [Future() for _ in parts]
    try:
        for pieces, outcome in zip(parts, outcomes, strict=True):
            # Nothing can stop a kernel within a tile, and the process must not wait for it to end.
            threading.Thread(target=work, args=(pieces, outcome), daemon=True).start()
        busy = True
        while busy:
            done, pending = wait(outcomes, _SECONDS_BETWEEN_POLLS)
            for outcome in done:
                outcome.result()
            news = ranks.exchange([(bool(pending), ranks.rank == 0 and gives_up())] * ranks.size)
            busy = any(is_busy for is_busy, _ in news)
            if news[0][1]:
                raise AbandonedError
    finally:
        ended.set()
