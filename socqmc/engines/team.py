"""The processes that share one population: one alone, or the ranks of an MPI job."""

from __future__ import annotations

import os
import sys
from typing import Any

import numpy as np

from socqmc.errors import InputError

_LAUNCHER_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")


class Team:
    """A single process."""

    rank = 0
    size = 1

    def share(self, tiles: int, rank: int | None = None) -> range:
        """The consecutive tiles that a rank holds."""
        rank = self.rank if rank is None else rank
        return range(tiles * rank // self.size, tiles * (rank + 1) // self.size)

    def broadcast(self, value: Any) -> Any:
        """The first rank's value."""
        return value

    def join(self, mine: np.ndarray, tiles: int) -> np.ndarray:
        """Every rank's tiles, in order."""
        return mine

    def collect(self, mine: np.ndarray) -> np.ndarray:
        """Like `join`, but only the first rank receives the whole."""
        return mine

    def exchange(self, parcels: list[Any]) -> list[Any]:
        """Send one parcel to each rank, and receive one from each."""
        return parcels

    def abort(self, status: int) -> None:
        """End every rank."""
        sys.exit(status)


class _Ranks(Team):
    def __init__(self, communicator: Any) -> None:
        self._communicator = communicator
        self.rank, self.size = communicator.Get_rank(), communicator.Get_size()

    def broadcast(self, value: Any) -> Any:
        return self._communicator.bcast(value)

    def join(self, mine: np.ndarray, tiles: int) -> np.ndarray:
        whole = np.empty((tiles, *mine.shape[1:]))
        counts = [len(self.share(tiles, rank)) * whole[0].size for rank in range(self.size)]
        self._communicator.Allgatherv(np.ascontiguousarray(mine), (whole, counts))
        return whole

    def collect(self, mine: np.ndarray) -> np.ndarray:
        parts = self._communicator.gather(mine)
        return np.concatenate(parts) if self.rank == 0 else mine

    def exchange(self, parcels: list[Any]) -> list[Any]:
        return self._communicator.alltoall(parcels)

    def abort(self, status: int) -> None:
        self._communicator.Abort(status)


def world() -> Team:
    """All ranks if an MPI launcher started several, and otherwise this process."""
    launched = any(os.environ.get(name, "1") != "1" for name in _LAUNCHER_SIZES)
    if not (launched or "PMIX_RANK" in os.environ):
        return Team()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        if not launched:
            return Team()
        raise InputError(
            "mpiexec", "running on several ranks needs mpi4py. Install the extra 'mpi'."
        ) from error
    return _Ranks(MPI.COMM_WORLD) if MPI.COMM_WORLD.Get_size() > 1 else Team()
