"""A tile is eight walkers, with the space that they work in and the tables that they read.

Walkers are stored as [tile, row, lane]. In compiled code, each name of a layout is an attribute of the
tile: `tile.position[3 * k]` is the x of particle k, in all eight walkers.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, TypeAlias

from socqmc.kernels.compilation import inline
from socqmc.kernels.layout import Layout
from socqmc.kernels.simd.operations import Real, repeat

# The record of all coefficients, and the rows of one tile.
Model: TypeAlias = Any
Tile: TypeAlias = Any


@dataclass(frozen=True)
class Storage:
    rows: Layout = field(default_factory=Layout)  # a walker's own, which are resampled and saved
    sums: Layout = field(default_factory=Layout)  # tallies over the steps of one call
    scratch: Layout = field(default_factory=Layout)
    singles: Layout = field(default_factory=Layout)  # scratch in single precision

    def __add__(self, other: Storage) -> Storage:
        return Storage(*(vars(self)[name] + layout for name, layout in vars(other).items()))


def shared_storage(model: Model) -> Storage:
    """What every step has. A walker counts in estimates with its weight times its signal."""
    n, rejects, waves = model["particles"], model["rejects"], model["wave_count"]
    return Storage(
        rows=Layout(
            local_energy=1,
            signal=1,
            weight=1,
            position=3 * n,
            gradient=3 * n,  # of ln ρ
            spin=n * model["discrete_spins"],  # 0 for up, 1 for down
            log_guide=rejects,  # ln ρ, but for a constant that may depend on the spins
            pace=rejects,  # the share of moves that the population has lately accepted
            orbital_values=model["orbital_rows"],
        ),
        sums=Layout(total_weight=1, energy_squared=1, signed_energy=1, signed_weight=1, accepted=rejects),
        # Normal numbers come in fours.
        scratch=Layout(proposal=3 * n, next_gradient=3 * n, kick=3 * n + 4, moved=1, wave_sums=8 * waves)
        + Layout(next_orbital_values=model["orbital_rows"]),
        singles=Layout(places=4 * n, separation=3 * n, pair_gradient=3 * n, piece=n, depth=n)
        + Layout(spline_weight=36)
        + Layout(harmonic=2 * n * model["harmonic_count"], phase=2 * n * (waves > 0), sign=n * (waves > 0)),
    )


@inline
def spin_of(model: Model, tile: Tile, particle: int) -> Real:
    return tile.spin[particle] if model.discrete_spins else repeat(0.0)
