"""Fit the cubic pieces through which potentials and pair factors reach the kernels."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from socqmc.errors import InputError
from socqmc.kernels.layout import MAX_BREAKS, aligned_zeros

# A channel gives u′/r, V − 2∇²u and u at the radii that it is handed.
Channel = Callable[[np.ndarray], np.ndarray]

TOLERANCE = 1e-7
_MANTISSA_BITS = 52
_BITS_PER_OCTAVE = range(4, 11)
_NODES = 0.5 - 0.5 * np.cos(np.pi * (np.arange(4) + 0.5) / 4)
_CHECKS = np.array([0.001, 0.5, 0.999])
_SLIVER = 1e-5


@dataclass(frozen=True)
class PairTables:
    """`rows` is [forces or factors, channel and piece, coefficient]; `fields` are those of the kernel's model."""

    rows: np.ndarray
    fields: dict[str, object]
    misfit: float = 0.0


def no_pair_tables() -> PairTables:
    return PairTables(aligned_zeros(2, 1, 8), {"interacting": False})


def fit_pair_tables(
    channels: Sequence[Channel], breaks: Sequence[float], length: float, end: float
) -> PairTables:
    """Take the coarsest pieces that meet the tolerance, from far below `length` up to `end`."""
    squares = np.unique([radius**2 for radius in breaks if 0 < radius <= end])
    if len(squares) > MAX_BREAKS:
        raise InputError(
            "interaction", f"has more than {MAX_BREAKS} jumps over all channels. Smooth some out."
        )
    smallest, largest = 2.0 ** np.floor(np.log2(1e-10 * length**2)), 1.001 * end**2
    for bits in _BITS_PER_OCTAVE:
        shift = _MANTISSA_BITS - bits
        first, last = (int(np.float64(each).view(np.int64)) >> shift for each in (smallest, largest))
        edges = (np.arange(first, last + 2, dtype=np.int64) << shift).view(np.float64)
        edges = np.sort(np.concatenate([edges, squares]))
        fits = [_fit_channel(channel, edges, length) for channel in channels]
        misfit = max(error for _, error in fits)
        if misfit < TOLERANCE:
            break
    slope, curvature, value = np.concatenate([cubics for cubics, _ in fits], axis=1)
    rows = aligned_zeros(2, len(value), 8)
    rows[0, :, :4], rows[0, :, 4:], rows[1, :, :4] = slope, curvature, value
    fields = {
        "interacting": True,
        "channel_stride": 8 * (len(edges) - 1) if len(channels) > 1 else 0,
        "smallest_square": smallest,
        "largest_square": largest,
        "piece_shift": shift,
        "first_piece": first,
        "break_count": len(squares),
        "breaks": np.pad(squares, (0, MAX_BREAKS - len(squares)), constant_values=np.inf),
    }
    return PairTables(rows, fields, misfit)


def _fit_channel(channel: Channel, edges: np.ndarray, length: float) -> tuple[np.ndarray, float]:
    """Interpolate at Chebyshev nodes. Return [function, piece, power of r²] and the largest relative error."""
    start, width = edges[:-1, None], np.diff(edges)[:, None]

    def sample(fractions: np.ndarray) -> np.ndarray:
        return channel(np.sqrt(start + width * fractions).ravel()).reshape(3, len(start), len(fractions))

    values = sample(_NODES)
    local = np.einsum("fpn,cn->fpc", values, np.linalg.inv(np.vander(_NODES, increasing=True)))
    # On a sliver beside a break the higher coefficients would be rounding noise, hugely magnified.
    sliver = (width < _SLIVER * start)[:, 0]
    local[:, sliver, 2:] = 0.0
    local[:, sliver, 1] = (values[:, sliver, 3] - values[:, sliver, 0]) / (_NODES[3] - _NODES[0])
    local[:, sliver, 0] = values[:, sliver, 0] - _NODES[0] * local[:, sliver, 1]
    empty = (width < 1e-12 * start)[:, 0]
    local[:, empty, 1:] = 0.0
    cubics = local / np.where(empty[:, None], 1.0, width) ** np.arange(4)
    for lowest in range(3):  # Taylor shift from powers of r² − start to powers of r²
        for power in range(2, lowest - 1, -1):
            cubics[:, :, power] -= start[:, 0] * cubics[:, :, power + 1]

    exact = sample(_CHECKS)
    fitted = np.einsum("fpc,pnc->fpn", cubics, (start + width * _CHECKS)[:, :, None] ** np.arange(4))
    visited = (start[:, 0] > 1e-4 * length**2) & ~sliver
    errors = [_relative_error(*pair) for pair in zip(fitted[:, visited], exact[:, visited], strict=True)]
    return cubics, max(errors)


def _relative_error(fitted: np.ndarray, exact: np.ndarray) -> float:
    """Relative to the function's typical size where it passes through zero or dies away."""
    sizes = np.abs(exact[exact != 0])
    if len(sizes) == 0:
        return 0.0
    return float(np.max(np.abs(fitted - exact) / (np.abs(exact) + np.quantile(sizes, 0.75))))
