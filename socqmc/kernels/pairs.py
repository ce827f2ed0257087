"""Sums over pairs, from tables of cubics in r².

The leading bits of r² number the pieces, so they are spaced logarithmically at no cost. A piece that
contains a break is split in two. A row of `forces` holds u′/r and V − 2∇²u, and one of `factors` holds u,
where u = ln f. Each spin channel has its own run of rows.
"""

from __future__ import annotations

from socqmc.kernels.compilation import inline, routine
from socqmc.kernels.elementary import at_least, at_most, to_integer
from socqmc.kernels.layout import Model, Tile
from socqmc.kernels.simd import (
    Integer,
    Real,
    Rows,
    bits,
    from_bits,
    look_up_cubic,
    look_up_two_cubics,
    nearest,
    polynomial,
    repeat,
    where,
)


@inline
def nearest_image(distance: Real, side: float, inverse_side: float) -> Real:
    return distance - side * nearest(distance * inverse_side)


@inline
def locate(model: Model, square: Real) -> tuple[Real, Integer]:
    """r² within the table's range, and where its piece starts. Even NaN stays inside the table."""
    square = at_least(at_most(square, model.largest_square), model.smallest_square)
    piece = (bits(square) >> model.piece_shift) - model.first_piece
    piece = where(square >= model.breaks[0], piece + 1, piece)
    piece = where(square >= model.breaks[1], piece + 1, piece)
    if model.break_count > 2:
        for index in range(2, model.break_count):
            piece = where(square >= model.breaks[index], piece + 1, piece)
    return square, piece << 3


@inline
def channel_start(model: Model, spin_sum: Real) -> Integer:
    return to_integer(spin_sum * model.channel_stride)


@routine
def separate(
    model: Model, tile: Tile, position: Rows, count: int, x: Real, y: Real, z: Real, spin: Real
) -> None:
    """Prepare the look-ups between one particle and the first `count`."""
    side_x, side_y, side_z = model.side[0], model.side[1], model.side[2]
    inverse_x, inverse_y, inverse_z = model.inverse_side[0], model.inverse_side[1], model.inverse_side[2]
    by_channel = model.channel_stride > 0
    for j in range(count):
        dx = nearest_image(x - position[3 * j], side_x, inverse_x)
        dy = nearest_image(y - position[3 * j + 1], side_y, inverse_y)
        dz = nearest_image(z - position[3 * j + 2], side_z, inverse_z)
        square, piece = locate(model, dx * dx + dy * dy + dz * dz)
        if by_channel:
            piece += channel_start(model, spin + tile.spin[j])
        tile.separation[3 * j], tile.separation[3 * j + 1], tile.separation[3 * j + 2] = dx, dy, dz
        tile.square[j], tile.piece[j] = square, from_bits(piece)


@inline
def _push(
    tile: Tile, gradient: Rows, j: int, slope: Real, total: tuple[Real, Real, Real]
) -> tuple[Real, Real, Real]:
    dx, dy, dz = tile.separation[3 * j], tile.separation[3 * j + 1], tile.separation[3 * j + 2]
    gradient[3 * j] -= slope * dx
    gradient[3 * j + 1] -= slope * dy
    gradient[3 * j + 2] -= slope * dz
    return total[0] + slope * dx, total[1] + slope * dy, total[2] + slope * dz


@routine
def pair_gradients(model: Model, tile: Tile, position: Rows, gradient: Rows, with_energy: bool) -> Real:
    """Set each particle's gradient of Σ u. Return Σ (V − 2∇²u) if it is wanted."""
    zero = repeat(0.0)
    energy = zero
    for i in range(model.particles):
        total = (zero, zero, zero)
        if i > 0 and model.interacting and (with_energy or model.pair_factor):
            x, y, z = position[3 * i], position[3 * i + 1], position[3 * i + 2]
            separate(model, tile, position, i, x, y, z, tile.spin[i])
            if with_energy:
                for j in range(i):
                    slope, curvature = look_up_two_cubics(tile.forces, bits(tile.piece[j]))
                    energy += polynomial(tile.square[j], curvature)
                    total = _push(tile, gradient, j, polynomial(tile.square[j], slope), total)
            else:
                for j in range(i):
                    slope = look_up_cubic(tile.forces, bits(tile.piece[j]))
                    total = _push(tile, gradient, j, polynomial(tile.square[j], slope), total)
        gradient[3 * i], gradient[3 * i + 1], gradient[3 * i + 2] = total
    return energy


@inline
def log_factor(tile: Tile, square: Real, piece: Integer) -> Real:
    return polynomial(square, look_up_cubic(tile.factors, piece))
