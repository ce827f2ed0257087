"""How the outside watches, saves and stops a run without changing its bits."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from socqmc.results.result import Result

# Nested dictionaries with string keys. A leaf is a numeric array or a plain JSON value.
SavedState = dict[str, Any]


@dataclass(frozen=True)
class Progress:
    stage: str
    fraction: float
    energy_per_particle: float
    error: float
    seconds_left: float  # NaN while it is unknown


class Monitor:
    """Does nothing. Under MPI only the first rank's monitor is used."""

    @property
    def keeps_state(self) -> bool:
        """If not, `save` gets an empty state, which spares a copy of the walkers."""
        return True

    def is_interrupted(self) -> bool:
        """Whether to stop even within a block. Asked often, so it must be quick."""
        return False

    def wants_stop(self) -> bool:
        """Asked once after each block, so it must be quick."""
        return False

    def wants_checkpoint(self) -> bool:
        """Asked once after each block, so it must be quick."""
        return False

    def save(self, result: Result, state: SavedState) -> None:
        """Called when a checkpoint was wanted, and always at the end of a run."""

    def show(self, progress: Progress) -> None:
        """Called a few times a second."""
