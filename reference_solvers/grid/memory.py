"""Refuse a grid before it is allocated."""

import math
from functools import cache

from reference_solvers.errors import BadInput
from reference_solvers.grid.uniform import Grid
from reference_solvers.machine import memory_limit

# The solver's vectors, its temporaries and the operator's tables, counted in complex wave functions.
COPIES = 18
# A grid grows no further by itself, unless `max_gigabytes` allows it. Larger ones take many minutes.
DEFAULT_GIGABYTES = 4.0


def gigabytes_needed(grid: Grid, particles: int) -> float:
    return COPIES * 16 * 2**particles * math.prod(map(float, grid.shape)) / 1e9


@cache
def gigabytes_available() -> float:
    """Read once, since reading takes longer than a solver's work on a small grid."""
    return 0.8 * memory_limit() / 1e9


def growth_limit(max_gigabytes: float | None) -> float:
    return min(max_gigabytes or DEFAULT_GIGABYTES, gigabytes_available())


def describe(grid: Grid, particles: int) -> str:
    shape = "×".join(str(points) for points in grid.shape if points > 1)
    return f"a grid of {shape} points would need {gigabytes_needed(grid, particles):.3g} GB"


def require_memory(grid: Grid, particles: int) -> None:
    allowed = gigabytes_available()
    if gigabytes_needed(grid, particles) > allowed:
        raise BadInput(
            "points",
            f"{describe(grid, particles)}, and {allowed:.3g} GB are available. Use fewer points.",
        )
