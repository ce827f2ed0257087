"""Refuse a population that the machine cannot hold, before it is allocated."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path

import numpy as np

from socqmc.errors import InputError
from socqmc.model import Problem

# Each time step has its own population, and a checkpoint copies them all.
_COPIES_PER_STEP = 4
_AUTOMATIC_STEPS = 4
_BOOKKEEPING_ROWS = 12


def machine_memory() -> int:
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with contextlib.suppress(OSError, ValueError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total


def check_memory(problem: Problem, walkers: int, rows: int) -> None:
    """The first rank gathers a whole checkpoint, so more ranks do not lift the limit."""
    method = problem.method
    steps = 1 if method.name == "vmc" else np.size(method.time_step or range(_AUTOMATIC_STEPS))
    populations = steps * (np.size(method.epsilon) if method.name == "dtdmc" else 1)
    per_walker = 8 * (_COPIES_PER_STEP * populations * rows + _BOOKKEEPING_ROWS)
    needed, available = per_walker * walkers, machine_memory()
    if needed > available:
        raise InputError(
            "method.walkers",
            f"{walkers} walkers of {problem.system.particles} particles need {needed / 1e9:.3g} GB, "
            f"and this machine has {available / 1e9:.3g} GB. Use at most {available // per_walker}.",
        )
