"""Fit the cubic pieces through which potentials and pair factors reach the kernels."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from socqmc.errors import InputError
from socqmc.kernels.inputs import MAX_BREAKS, PairLookup, PairTables
from socqmc.kernels.layout import aligned_zeros

# A channel gives u′/r, V − 2∇²u and u at the radii that it is handed.
Channel = Callable[[np.ndarray], np.ndarray]

_TOLERANCE = 1e-7
_MANTISSA_BITS = 23
_BITS_PER_OCTAVE = range(4, 11)
_TICKS = 2.0**32
_ROW_LENGTH = 8
_NODES = 0.5 - 0.5 * np.cos(np.pi * (np.arange(4) + 0.5) / 4)
_CHECKS = np.array([0.001, 0.5, 0.999])
_SLIVER = 1e-2
# Inside a core u is this far below its least value, so no move leads there. More would cost the jumps'
# running sums their precision.
_DEPTH_OF_A_CORE = 100.0


@dataclass(frozen=True)
class TableRange:
    """Where a table must hold: from far below `length`, or from each channel's wall, up to the last break."""

    breaks: Sequence[float]
    length: float
    walls: Sequence[float]
    sides: np.ndarray  # the three periods of the fixed-point coordinates

    @property
    def unit(self) -> float:
        return math.sqrt(max(self.breaks) ** 2 - min(self.walls) ** 2)

    def squares(self, r: np.ndarray, wall: float) -> np.ndarray:
        """The variable of the table, which ends at 1."""
        return (np.square(r) - wall**2) / self.unit**2

    def radii(self, squares: np.ndarray, wall: float) -> np.ndarray:
        return np.sqrt(squares * self.unit**2 + wall**2)

    def nearest_edges(self, r: np.ndarray, wall: float) -> np.ndarray:
        """A function may have a kink at these radii without a break, since pieces end there anyway."""
        fractions, exponents = np.frexp(self.squares(r, wall))
        steps = 2 ** (_BITS_PER_OCTAVE[0] + 1)
        return self.radii(np.ldexp(np.round(fractions * steps) / steps, exponents), wall)


def no_pair_tables() -> PairTables:
    lookup = PairLookup(
        interacting=False,
        pair_factor=False,
        channel_stride=0,
        ticks_per_length=np.zeros(3),
        tick=np.zeros(3),
        smallest_square=0.0,
        wall_squares=np.zeros(3),
        unequal_walls=False,
        piece_shift=0,
        first_piece=0,
        row_length=_ROW_LENGTH,
        break_count=0,
        breaks=np.zeros(MAX_BREAKS),
    )
    return PairTables(np.zeros((2, 1, _ROW_LENGTH), np.float32), lookup, 0.0)


def fit_pair_tables(
    channels: Sequence[Channel], span: TableRange, pair_factor: bool, tolerance: float = _TOLERANCE
) -> PairTables:
    """Take the coarsest pieces that meet the tolerance."""
    end, sides, walls = span.unit, span.sides, span.walls
    squares = np.unique([span.squares(np.array(span.breaks), wall) for wall in walls])
    # Beside a wall, single precision resolves r² − a² no further.
    smallest = 2.0 ** np.floor(np.log2((1e-7 if any(walls) else 1e-10) * (span.length / end) ** 2))
    squares = squares[(squares > 2 * smallest) & (squares < 1 - 1e-7)]
    if len(squares) > MAX_BREAKS:
        raise InputError(
            "interaction", f"has more than {MAX_BREAKS} jumps over all channels. Smooth some out."
        )
    for bits in _BITS_PER_OCTAVE:
        shift = _MANTISSA_BITS - bits
        first, last = (int(np.float32(each).view(np.int32)) >> shift for each in (smallest, 1.0))
        edges = (np.arange(first, last + 1, dtype=np.int32) << shift).view(np.float32).astype(float)
        fits = [_fit_channel(*each, span, edges, squares) for each in zip(channels, walls, strict=True)]
        misfit = max(error for _, error in fits)
        if misfit < tolerance:
            break
    slope, local, value = np.concatenate([cubics for cubics, _ in fits], axis=1)
    rows = aligned_zeros(2, len(value), _ROW_LENGTH // 2).view(np.float32)
    rows[0, :, :4], rows[0, :, 4:], rows[1, :, :4] = slope * end, local, value
    rows[np.abs(rows) < 1e-30] = 0.0  # denormal numbers are slow
    lookup = PairLookup(
        interacting=True,
        pair_factor=pair_factor,
        channel_stride=_ROW_LENGTH * len(value) // len(channels) if len(channels) > 1 else 0,
        ticks_per_length=_TICKS / sides,
        tick=sides / end / _TICKS,
        smallest_square=smallest,
        wall_squares=np.resize(np.square(walls), 3) / end**2,
        unequal_walls=len(set(walls)) > 1,
        piece_shift=shift,
        first_piece=first,
        row_length=_ROW_LENGTH,
        break_count=len(squares),
        breaks=np.pad(squares, (0, MAX_BREAKS - len(squares)), constant_values=np.inf),
    )
    return PairTables(rows, lookup, misfit)


def _fit_channel(
    channel: Channel, wall: float, span: TableRange, edges: np.ndarray, breaks: np.ndarray
) -> tuple[np.ndarray, float]:
    """Interpolate at Chebyshev nodes. Return [function, piece, power] and the largest relative error.

    The variable is how far the mantissa of r² lies past that of the last edge. Zeros end the table.
    """
    # The kernel compares in single precision, so that decides between which edges a break falls.
    after = np.searchsorted(edges, breaks.astype(np.float32), side="right")
    cuts, edge = np.insert(edges, after, breaks), np.insert(edges, after, edges[after - 1])[:-1, None]
    start, width, octave = cuts[:-1, None], np.diff(cuts)[:, None], 2.0 ** np.floor(np.log2(edge))

    def sample(fractions: np.ndarray) -> np.ndarray:
        return channel(span.radii(start + width * fractions, wall).ravel()).reshape(
            3, len(start), len(fractions)
        )

    values = sample(_NODES)
    cubics = np.einsum("fpn,cn->fpc", values, np.linalg.inv(np.vander(_NODES, increasing=True)))
    # On a sliver beside a break the higher coefficients would be rounding noise, hugely magnified.
    share = (width / octave / (edges[1] / edges[0] - 1))[:, 0]
    sliver, empty = share < _SLIVER, share < _SLIVER**2
    cubics[:, sliver, 1] = cubics[:, sliver, 1:].sum(axis=2)
    cubics[:, sliver, 2:] = 0.0
    cubics[:, empty, 1] = 0.0
    cubics /= np.where(empty[:, None], 1.0, width / octave) ** np.arange(4)
    for lowest in range(3):  # Taylor shift from the piece's start to its edge
        for power in range(2, lowest - 1, -1):
            cubics[:, :, power] -= ((start - edge) / octave)[:, 0] * cubics[:, :, power + 1]

    depths = (start + width * _CHECKS - edge) / octave
    fitted = np.einsum("fpc,pnc->fpn", cubics, depths[:, :, None] ** np.arange(4))
    visited = (start[:, 0] > 1e-4 * (span.length / span.unit) ** 2) & ~sliver
    errors = map(_relative_error, fitted[:, visited], sample(_CHECKS)[:, visited])
    if wall:
        cubics[:, 0] = 0.0
        cubics[2, 0, 0] = values[2].min() - _DEPTH_OF_A_CORE
    return np.pad(cubics, ((0, 0), (0, 1), (0, 0))), max(errors)


def _relative_error(fitted: np.ndarray, exact: np.ndarray) -> float:
    """Relative to the function's typical size where it passes through zero or dies away."""
    sizes = np.abs(exact[exact != 0])
    if len(sizes) == 0:
        return 0.0
    return float(np.max(np.abs(fitted - exact) / (np.abs(exact) + np.quantile(sizes, 0.75))))
