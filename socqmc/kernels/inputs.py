"""What every kernel is given. A step adds coefficients of its own, and so does an orbital."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from socqmc.kernels.coefficients import Coefficients, PerAxis, pack
from socqmc.kernels.orbital import OrbitalCoefficients

MAX_BREAKS = 16
MAX_SPLINES = 4
MAX_WAVES = 28


class Space(Coefficients):
    """A position always has three axes, and unused ones stay at zero."""

    particles: int
    dimensions: int
    side: PerAxis  # 0 if the axis is open, and so is its inverse
    inverse_side: PerAxis
    width: PerAxis  # of the guide's Gaussian
    trap_squared: PerAxis
    holds_spins: bool  # whether N↑ and N↓ are given, so that a sweep leaves each spin as it is
    move_extent: PerAxis  # of the longest Metropolis move
    move_spread: float  # ln of the longest over the shortest


class Walk(Coefficients):
    walkers: int
    seed: int
    time_step: float
    reference_energy: float
    rejects: bool  # whether a move has a Metropolis test, or follows Heun's rule


class PairLookup(Coefficients):
    """How to find a distance in the pair tables. See pairs.py."""

    interacting: bool
    pair_factor: bool
    channel_stride: int
    ticks_per_length: PerAxis
    tick: Annotated[ArrayLike, "f4", (3,)]
    smallest_square: Annotated[float, "f4"]
    wall_squares: Annotated[ArrayLike, "f4", (3,)]  # of each channel's hard core
    unequal_walls: bool
    piece_shift: int
    first_piece: int
    row_length: int
    break_count: int
    breaks: Annotated[ArrayLike, "f4", (MAX_BREAKS,)]


class WaveTerms(Coefficients):
    """The guide's terms in the waves of the density and of the spin density. See density_waves.py."""

    wave_count: int
    wave_vector: Annotated[ArrayLike, "f8", (MAX_WAVES, 3)]
    wave_form: Annotated[ArrayLike, "f8", (MAX_WAVES, 5)]  # a, b, c, h and g
    spin_waves: bool  # whether any b, c or g is set
    # A wave is the product of up to three harmonics, each along one axis and perhaps conjugated.
    wave_order: Annotated[ArrayLike, "i8", (MAX_WAVES,)]
    wave_harmonics: Annotated[ArrayLike, "i8", (MAX_WAVES, 3)]
    wave_signs: Annotated[ArrayLike, "f4", (MAX_WAVES, 3)]
    harmonic_count: int
    harmonic_axis: Annotated[ArrayLike, "i8", (MAX_WAVES,)]
    harmonic_turns: Annotated[ArrayLike, "f8", (MAX_WAVES,)]  # per unit of length


class SplineLookup(Coefficients):
    """How to find a position in each spline, as [table, axis]. See splines.py."""

    spline_count: int
    spline_start: Annotated[ArrayLike, "f8", (MAX_SPLINES,)]
    spline_origin: Annotated[ArrayLike, "f8", (MAX_SPLINES, 3)]
    spline_scale: Annotated[ArrayLike, "f8", (MAX_SPLINES, 3)]  # cells per unit of length
    spline_cells: Annotated[ArrayLike, "f8", (MAX_SPLINES, 3)]
    spline_wraps: Annotated[ArrayLike, "i8", (MAX_SPLINES, 3)]
    spline_nodes: Annotated[
        ArrayLike, "i8", (MAX_SPLINES, 3)
    ]  # that make one value: 4, or 1 if it is constant
    spline_stride: Annotated[ArrayLike, "i8", (MAX_SPLINES, 3)]


class _Sizes(Coefficients):
    orbital_rows: int


@dataclass(frozen=True)
class SplineTables:
    rows: np.ndarray
    lookup: SplineLookup


@dataclass(frozen=True)
class PairTables:
    """`rows` is [forces or factors, channel and piece, coefficient]."""

    rows: np.ndarray
    lookup: PairLookup
    misfit: float


@dataclass(frozen=True, kw_only=True)
class KernelInputs:
    space: Space
    walk: Walk
    pairs: PairTables
    waves: WaveTerms
    splines: SplineTables
    orbital: OrbitalCoefficients
    own: Coefficients  # the step's

    def record(self) -> np.ndarray:
        spins = self.space.particles * (1 + self.orbital.discrete_spins)
        sizes = _Sizes(orbital_rows=spins * self.orbital.values_per_spin)
        lookups = self.pairs.lookup, self.splines.lookup
        return pack(self.space, self.walk, *lookups, self.waves, sizes, self.orbital, self.own)
