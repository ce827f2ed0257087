"""Results go to standard output, everything else to standard error, and the exit status sums up."""

from __future__ import annotations

import codecs
import io
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import typer

import socqmc
from socqmc.display.page import printable
from socqmc.errors import InputError, RunError

FAILED, BAD_INPUT = 1, 2

_SPELLINGS = dict(zip("±ε≤→∞³²−×πΔτµ", "+/- eps <= -> inf ^3 ^2 - x pi d tau u".split(" "), strict=True))  # noqa: SIM905


def tolerate_narrow_encodings() -> None:
    """A terminal that lacks ± or ε must not cost the result of a long run."""

    def spell(error: Any) -> tuple[str, int]:
        missing = error.object[error.start : error.end]
        return "".join(_SPELLINGS.get(c, ascii(c)[1:-1]) for c in missing), error.end

    codecs.register_error("socqmc-spell", spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="socqmc-spell")


def tell(line: str) -> None:
    if _speaks():
        with suppress(OSError):
            print(printable(line), file=sys.stderr, flush=True)


@contextmanager
def refusals(on_ranks: bool) -> Iterator[None]:
    """Turn what users can cause into one line and an exit status.

    A command that runs `on_ranks` joins them first, so that only one of them speaks.
    """
    try:
        if on_ranks:
            from socqmc.walkers.launch import world

            world()
        yield
    except InputError as error:
        tell(f"error: {error}")
        raise typer.Exit(BAD_INPUT) from None
    except BrokenPipeError:
        # The reader has gone, as `head` does, and typer ends quietly.
        raise
    except (RunError, OSError) as error:
        tell(f"error: {error}")
        raise typer.Exit(FAILED) from None
    except MemoryError:
        tell("error: the memory ran out. Use fewer walkers or grid points.")
        raise typer.Exit(FAILED) from None
    except KeyboardInterrupt:
        tell("error: interrupted.")
        raise typer.Exit(FAILED) from None


def deliver(
    work: Callable[[], Any],
    *,
    as_json: bool,
    plot: str | None = None,
    stored: str | None = None,
    on_ranks: bool = True,
) -> None:
    """Do a command's work and print its outcome, which may be partial."""
    with refusals(on_ranks):
        if plot is not None:
            from socqmc.storage.output_file import check_folder

            check_folder(plot)
        try:
            outcome = work()
        except KeyboardInterrupt as stop:
            if not isinstance(stop, socqmc.Interrupted):
                raise
            outcome = stop.result
        except RunError as error:
            if as_json and "result" in vars(error) and _speaks():
                print(json.dumps(vars(error)["result"].to_dict()), flush=True)
            raise
        show(outcome, as_json=as_json)
        unsaved = getattr(outcome, "write_error", None) is not None
        if stored is not None and _can_go_on(outcome) and not unsaved:
            tell(f"Not finished. To go on: socqmc resume {stored}")
        if plot is not None and _speaks():
            figures = socqmc.plot(outcome, plot)
            tell(f"Drew {', '.join(figures)} in {plot}." if figures else "There is nothing to plot yet.")
    if unsaved or not outcome.converged:
        raise typer.Exit(FAILED)


def _can_go_on(outcome: Any) -> bool:
    """A point of a scan that failed before it had a result, as an unstable one does, would fail again."""
    from socqmc.results.crossings import is_unfinished
    from socqmc.results.superfluid import can_go_on

    if isinstance(outcome, socqmc.Crossings):
        return is_unfinished(outcome)
    if isinstance(outcome, socqmc.Superfluid):
        return can_go_on(outcome)
    if not isinstance(outcome, socqmc.Scan):
        return not outcome.converged
    return any(
        p.status != "converged" and (p.failure is None or p.result is not None) for p in outcome.points
    )


def show(outcome: Any, *, as_json: bool) -> None:
    if not _speaks():
        return
    try:
        text = (
            json.dumps(outcome.to_dict(), allow_nan=False) if as_json else outcome.text(with_warnings=False)
        )
        print(text, flush=True)
    finally:
        for warning in outcome.warnings:
            tell(f"warning: {warning}")


def _speaks() -> bool:
    from socqmc.walkers.launch import has_started_mpi, world

    try:
        return not has_started_mpi() or world().rank == 0
    except InputError:
        # Tasks that are not one job have no first rank, and each must say so.
        return True
