"""Functions of one particle's position, as cubic B-splines on a mesh of up to three axes.

Table 0 is the orbital's, with four numbers at each node. The others add up to the external potential.
Nodes along x lie next to each other, and there are four of them even if nothing varies along x.
"""

from __future__ import annotations

from socqmc.kernels.compilation import inline, routine
from socqmc.kernels.orbital import Position, position_of
from socqmc.kernels.simd.functions import at_least, repeat_single, to_integer
from socqmc.kernels.simd.lookup import four_numbers
from socqmc.kernels.simd.operations import Real, Rows, Single, Word, narrow, nearest, repeat, where, widen
from socqmc.kernels.tile import Model, Tile

Four = tuple[Single, Single, Single, Single]


@inline
def _weigh_axis(model: Model, tile: Tile, table: int, axis: int, x: Real) -> Real:
    """Set six times the weights of the four nodes, with their two derivatives. Return the first node."""
    row, cells, scale = 12 * axis, model.spline_cells[table, axis], model.spline_scale[table, axis]
    u = (x - model.spline_origin[table, axis]) * scale
    if model.spline_wraps[table, axis]:
        u -= cells * nearest(u * (1.0 / cells) - 0.5)
    # This also catches NaN, which must not become an address.
    u = at_least(where(u < cells, u, cells), 0.0)
    cell = at_least(nearest(where(u < cells - 0.5, u - 0.5, cells - 1.0)), 0.0)
    t = narrow(u - cell)
    s, weight = 1.0 - t, tile.spline_weight
    weight[row], weight[row + 3] = s * s * s, t * t * t
    weight[row + 1], weight[row + 2] = 4.0 + t * t * (3.0 * t - 6.0), 4.0 + s * s * (3.0 * s - 6.0)
    weight[row + 4], weight[row + 7] = s * s * (-3.0 * scale), t * t * (3.0 * scale)
    weight[row + 5], weight[row + 6] = t * (9.0 * t - 12.0) * scale, s * (12.0 - 9.0 * s) * scale
    bend = 6.0 * scale * scale
    weight[row + 8], weight[row + 11] = s * bend, t * bend
    weight[row + 9], weight[row + 10] = (t - 2.0 * s) * bend, (s - 2.0 * t) * bend
    return cell


@routine
def _weigh(model: Model, tile: Tile, table: int, x: Real, y: Real, z: Real) -> Word:
    """Set the weights along each axis, and return where the first node lies in the tables."""
    first = repeat(model.spline_start[table])
    for axis in range(3):
        if model.spline_nodes[table, axis] == 1:
            zero, weight = repeat_single(0.0), tile.spline_weight
            weight[12 * axis], weight[12 * axis + 4], weight[12 * axis + 8] = zero + 6.0, zero, zero
        else:
            cell = _weigh_axis(model, tile, table, axis, x if axis == 0 else y if axis == 1 else z)
            first += cell * model.spline_stride[table, axis]
    return narrow(to_integer(first))


@inline
def _add(total: Four, weight: Single, part: Four) -> Four:
    return (
        total[0] + weight * part[0],
        total[1] + weight * part[1],
        total[2] + weight * part[2],
        total[3] + weight * part[3],
    )


@inline
def orbital_derivatives(model: Model, tile: Tile, r: Position) -> tuple[Four, Four, Four, Four, Four]:
    """The value, the slopes along x, y and z, and the Laplacian, all times one constant."""
    first, weight, zero = _weigh(model, tile, 0, r[0], r[1], r[2]), tile.spline_weight, repeat_single(0.0)
    none = value = along_x = along_y = along_z = laplacian = (zero, zero, zero, zero)
    for k in range(model.spline_nodes[0, 2]):
        plane = plane_x = plane_y = plane_bend = none
        for j in range(model.spline_nodes[0, 1]):
            line = line_x = line_bend = none
            start = k * model.spline_stride[0, 2] + j * model.spline_stride[0, 1]
            for i in range(4):
                node = four_numbers(tile.splines, start + 4 * i, first)
                line, line_x = _add(line, weight[i], node), _add(line_x, weight[4 + i], node)
                line_bend = _add(line_bend, weight[8 + i], node)
            plane, plane_y = _add(plane, weight[12 + j], line), _add(plane_y, weight[16 + j], line)
            plane_x = _add(plane_x, weight[12 + j], line_x)
            plane_bend = _add(_add(plane_bend, weight[20 + j], line), weight[12 + j], line_bend)
        value, along_z = _add(value, weight[24 + k], plane), _add(along_z, weight[28 + k], plane)
        along_x, along_y = _add(along_x, weight[24 + k], plane_x), _add(along_y, weight[24 + k], plane_y)
        laplacian = _add(_add(laplacian, weight[32 + k], plane), weight[24 + k], plane_bend)
    return value, along_x, along_y, along_z, laplacian


@routine
def external_energy(model: Model, tile: Tile, position: Rows) -> Real:
    """Of all particles."""
    energy, weight = repeat(0.0), tile.spline_weight
    for table in range(1, model.spline_count):
        for particle in range(model.particles):
            x, y, z = position_of(position, particle)
            first, total = _weigh(model, tile, table, x, y, z), repeat_single(0.0)
            for k in range(model.spline_nodes[table, 2]):
                for j in range(model.spline_nodes[table, 1]):
                    start = k * model.spline_stride[table, 2] + j * model.spline_stride[table, 1]
                    a, b, c, d = four_numbers(tile.splines, start, first)
                    line = weight[0] * a + weight[1] * b + weight[2] * c + weight[3] * d
                    total += weight[24 + k] * weight[12 + j] * line
            energy += widen(total)
    return energy * (1 / 216)


@inline
def no_external_energy(model: Model, tile: Tile, position: Rows) -> Real:
    return repeat(0.0)
