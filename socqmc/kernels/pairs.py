"""Sums over pairs, from tables of cubics in r².

Positions are copied to 32-bit fractions of the box, so that a difference is the nearest image by overflow.
The pair functions are then evaluated in single precision. That rounds each term by about 1e-7, as often
up as down, and saves about a third of the time. Positions, weights and energies stay in double precision.

Distances are in units of the table's end. The leading bits of r² number the pieces, which spaces them
logarithmically, and a piece that contains a break is split in two. A row of `forces` holds u′/r and
V − 2∇²u, and a row of `factors` holds u, where u = ln f. Each spin channel has its own run of rows.

With a hard core of radius a, r² − a² stands for r². The pieces then crowd towards the wall, where u is
singular, and the first piece is the whole inside of the core.
"""

from __future__ import annotations

from socqmc.kernels.compilation import inline, routine
from socqmc.kernels.simd.functions import at_least, repeat_single, to_integer
from socqmc.kernels.simd.lookup import one_cubic, two_cubics
from socqmc.kernels.simd.operations import (
    Real,
    Rows,
    Single,
    Word,
    bits,
    from_bits,
    narrow,
    repeat,
    to_single,
    where,
    widen,
)
from socqmc.kernels.tile import Model, Tile, spin_of

_BITS_OF_ONE = 0x3F800000

# How much of the guide is wanted. Each includes those before it.
GRADIENT, ENERGY, VALUE = range(3)

# Three coordinates in fixed point, and the spin's share of the way to its channel's rows.
Place = tuple[Word, Word, Word, Word]
Triple = tuple[Single, Single, Single]


@inline
def fixed_point(model: Model, axis: int, x: Real) -> Word:
    return narrow(to_integer(x * model.ticks_per_length[axis]))


@inline
def place_at(model: Model, x: Real, y: Real, z: Real, spin: Real) -> Place:
    channel = narrow(to_integer(spin * model.channel_stride if model.channel_stride else repeat(0.0)))
    return fixed_point(model, 0, x), fixed_point(model, 1, y), fixed_point(model, 2, z), channel


@inline
def place_of(tile: Tile, k: int) -> Place:
    row, places = 4 * k, tile.places
    return bits(places[row]), bits(places[row + 1]), bits(places[row + 2]), bits(places[row + 3])


@inline
def store_place(model: Model, tile: Tile, position: Rows, k: int) -> None:
    place = place_at(
        model, position[3 * k], position[3 * k + 1], position[3 * k + 2], spin_of(model, tile, k)
    )
    for part in range(4):
        tile.places[4 * k + part] = from_bits(place[part])


@routine
def store_places(model: Model, tile: Tile, position: Rows) -> None:
    for k in range(model.particles):
        store_place(model, tile, position, k)


@inline
def _wall_square(model: Model, channel: Word) -> Single:
    rows, stride = to_single(channel), model.channel_stride
    others = where(rows == stride, repeat_single(model.wall_squares[1]), model.wall_squares[2])
    return where(rows == 0.0, model.wall_squares[0], others)


@inline
def _separate(model: Model, tile: Tile, count: int, place: Place, general: bool, keep: bool) -> None:
    tick_x, tick_y, tick_z, smallest = model.tick[0], model.tick[1], model.tick[2], model.smallest_square
    shift, first_break, row = model.piece_shift, model.breaks[0], model.row_length
    wall, unequal_walls = repeat_single(model.wall_squares[0]), general and model.unequal_walls
    for j in range(count):
        other = place_of(tile, j)
        dx, dy = to_single(place[0] - other[0]) * tick_x, to_single(place[1] - other[1]) * tick_y
        dz = to_single(place[2] - other[2]) * tick_z
        if unequal_walls:
            wall = _wall_square(model, place[3] + other[3])
        square = at_least(dx * dx + (dy * dy + (dz * dz - wall)), smallest)
        square = where(square < 1.0, square, 1.0)
        piece = (bits(square) >> shift) << 3
        piece = where(square >= first_break, piece + row, piece)
        if general:
            piece += place[3] + other[3]
            for index in range(1, model.break_count):
                piece = where(square >= model.breaks[index], piece + row, piece)
        if keep:
            tile.separation[3 * j], tile.separation[3 * j + 1], tile.separation[3 * j + 2] = dx, dy, dz
        tile.piece[j] = from_bits(piece)
        tile.depth[j] = from_bits((bits(square) & ((1 << shift) - 1)) | _BITS_OF_ONE) - 1.0


@inline
def _has_one_channel_and_break(model: Model) -> bool:
    return model.break_count <= 1 and model.channel_stride == 0


@routine
def locate(model: Model, tile: Tile, count: int, place: Place) -> None:
    """Find the table's piece, and the depth in it, from a place to each of the first `count` particles."""
    if _has_one_channel_and_break(model):
        _separate(model, tile, count, place, False, False)
    else:
        _separate(model, tile, count, place, True, False)


@inline
def log_factor(tile: Tile, j: int, piece: Word) -> Single:
    """u at the distance from particle j that was located last."""
    return one_cubic(tile.factors, piece, tile.depth[j])


@inline
def _push(tile: Tile, j: int, slope: Single, total: Triple) -> Triple:
    dx, dy, dz = tile.separation[3 * j], tile.separation[3 * j + 1], tile.separation[3 * j + 2]
    # Negating first keeps the two products apart, so that each fuses with its sum.
    reaction = 0.0 - slope
    tile.pair_gradient[3 * j] += reaction * dx
    tile.pair_gradient[3 * j + 1] += reaction * dy
    tile.pair_gradient[3 * j + 2] += reaction * dz
    return total[0] + slope * dx, total[1] + slope * dy, total[2] + slope * dz


@routine
def pair_sums(model: Model, tile: Tile, position: Rows, wanted: int) -> tuple[Real, Real]:
    """Put each particle's gradient of Σ u in `pair_gradient`. Return Σ (V − 2∇²u) and Σ u, if wanted."""
    energy, value, zero = repeat(0.0), repeat(0.0), repeat_single(0.0)
    store_places(model, tile, position)
    for i in range(model.particles):
        if _has_one_channel_and_break(model):
            _separate(model, tile, i, place_of(tile, i), False, True)
        else:
            _separate(model, tile, i, place_of(tile, i), True, True)
        total, own_energy, own_value = (zero, zero, zero), zero, zero
        if wanted == GRADIENT:
            for j in range(i):
                total = _push(tile, j, one_cubic(tile.forces, bits(tile.piece[j]), tile.depth[j]), total)
        else:
            for j in range(i):
                slope, local = two_cubics(tile.forces, bits(tile.piece[j]), tile.depth[j])
                total, own_energy = _push(tile, j, slope, total), own_energy + local
        if wanted == VALUE:
            for j in range(i):
                own_value += log_factor(tile, j, bits(tile.piece[j]))
        energy, value = energy + widen(own_energy), value + widen(own_value)
        tile.pair_gradient[3 * i], tile.pair_gradient[3 * i + 1], tile.pair_gradient[3 * i + 2] = total
    return energy, value
