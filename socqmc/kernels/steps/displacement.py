"""What becomes of the trial function if one particle is moved. It is the raw form of the density matrix.

A few particles of each walker are moved along *lines*: first a ray in a random direction, and then each axis.
A *guest* is a random place in the whole box or cloud, to which every particle is moved in turn. One pass over
the pairs serves them all.
"""

from __future__ import annotations

import math
from typing import Annotated, ClassVar

from numpy.typing import ArrayLike

from socqmc.kernels.coefficients import Coefficients, PerAxis
from socqmc.kernels.compilation import inline, routine
from socqmc.kernels.density_waves import Complex, sum_waves, times, wave_change
from socqmc.kernels.layout import Layout
from socqmc.kernels.noise import JUMPS, METROPOLIS, Noise, fill_normals, uniforms
from socqmc.kernels.orbital import CompiledOrbital, OrbitalCoefficients, Position, position_of
from socqmc.kernels.pairs import locate, log_factor, place_at, store_places
from socqmc.kernels.simd.functions import at_least, cos_sin, exp
from socqmc.kernels.simd.operations import Real, bits, lane, repeat, sqrt, widen
from socqmc.kernels.splines import orbital_derivatives
from socqmc.kernels.steps.potential import stay
from socqmc.kernels.steps.sweep import log_amplitude
from socqmc.kernels.tile import Model, Storage, Tile, spin_of
from socqmc.kernels.tile_loop import Step

# Keeps a division finite for a spin that the orbital does not have.
_FAINTEST = 1e-200


class ComplexOrbital(OrbitalCoefficients):
    """χ_s = (forward_s e^{ik·r} + backward_s e^{−ik·r}) S_s(r), without the Gaussian. S is spline 0, or 1.

    The engines hold only its magnitude, and a density matrix needs its phase too.
    """

    compiled: ClassVar = CompiledOrbital(None, None, None, None, None, None)

    carrier: PerAxis
    forward: Annotated[ArrayLike, "f8", (2, 2)]  # [spin, real or imaginary]
    backward: Annotated[ArrayLike, "f8", (2, 2)]
    has_spline: bool


class Displacements(Coefficients):
    movers: int
    line_points: Annotated[ArrayLike, "i8", (4,)]
    line_first: Annotated[ArrayLike, "f8", (4,)]  # in steps
    line_step: Annotated[ArrayLike, "f8", (4,)]
    ray_twist: PerAxis  # the wave vector by which the true wave function differs from the periodic one
    guests: int
    guest_spread: PerAxis  # the standard deviation of their places along an open axis
    guest_spins: int  # 2 if the pair factors or the waves depend on a guest's spin, and otherwise 1


def _storage(model: Model) -> Storage:
    n, movers, guests = model["particles"], model["movers"], model["guests"]
    return Storage(
        rows=Layout(
            share_up=n,
            line_ratio=4 * model["line_points"].sum(),  # [point, spin, real or imaginary], summed over movers
            ratio_size=movers,  # the mean of |ratio| along a line, for the line that has the largest
            guest_place=3 * guests,
            guest_density=2 * guests,  # |χ_s|² over the chance of the place, but for a constant
            guest_ratio=guests * model["guest_spins"] * n,  # of the pair factors and the waves alone
        ),
        scratch=Layout(normal=3 * (movers + guests) + 4, own_pairs=n),
    )


@inline
def _square(number: Complex) -> Real:
    return number[0] * number[0] + number[1] * number[1]


@inline
def _two_waves(model: Model, spin: int, cos: Real, sin: Real) -> Complex:
    forward, backward = model.forward, model.backward
    return (
        cos * (forward[spin, 0] + backward[spin, 0]) - sin * (forward[spin, 1] - backward[spin, 1]),
        cos * (forward[spin, 1] + backward[spin, 1]) + sin * (forward[spin, 0] - backward[spin, 0]),
    )


@routine
def _orbital(model: Model, tile: Tile, x: Real, y: Real, z: Real) -> tuple[Complex, Complex]:
    k = model.carrier
    cos, sin = cos_sin((k[0] * x + k[1] * y + k[2] * z) * (0.5 / math.pi))
    up, down = _two_waves(model, 0, cos, sin), _two_waves(model, 1, cos, sin)
    if model.has_spline:
        value = orbital_derivatives(model, tile, (x, y, z))[0]
        up = times(up, (widen(value[0]), widen(value[1])))
        down = times(down, (widen(value[2]), widen(value[3])))
    return up, down


@inline
def _envelope(model: Model, r: Position) -> Real:
    return -0.5 * (model.width[0] * r[0] * r[0] + model.width[1] * r[1] * r[1] + model.width[2] * r[2] * r[2])


@inline
def _direction(model: Model, tile: Tile, mover: int, line: int) -> Position:
    zero = repeat(0.0)
    if line:
        return zero + 1.0 * (line == 1), zero + 1.0 * (line == 2), zero + 1.0 * (line == 3)
    x, y, z = position_of(tile.normal, mover)
    y, z = y if model.dimensions > 1 else zero, z if model.dimensions > 2 else zero
    inverse = 1.0 / sqrt(x * x + y * y + z * z + _FAINTEST)
    return x * inverse, y * inverse, z * inverse


@inline
def _share_over(share: Real, value: Complex) -> Complex:
    scale = share / (_square(value) + _FAINTEST)
    return scale * value[0], -scale * value[1]


@routine
def _move_along_lines(model: Model, tile: Tile, mover: int, k: int) -> None:
    """Add Ψ_T(moved)/Ψ_T for each spin, times the particle's share of that spin."""
    old, spin, share = position_of(tile.position, k), spin_of(model, tile, k), tile.share_up[k]
    up, down = _orbital(model, tile, old[0], old[1], old[2])
    over_up, over_down = _share_over(share, up), _share_over(1.0 - share, down)
    # A discrete spin is guided by its own component, and a spinor by both.
    of_up = 1.0 - spin
    of_down = spin if model.discrete_spins else repeat(1.0)
    inverse_density = 1.0 / (of_up * _square(up) + of_down * _square(down) + _FAINTEST)
    before = log_amplitude(model, tile, k, old[0], old[1], old[2], spin)
    row, largest, twist = 0, repeat(0.0), model.ray_twist
    for line in range(1 + model.dimensions):
        along, size = _direction(model, tile, mover, line), repeat(0.0)
        turns = (twist[0] * along[0] + twist[1] * along[1] + twist[2] * along[2]) * (0.5 / math.pi)
        for point in range(model.line_points[line]):
            distance = (model.line_first[line] + point) * model.line_step[line]
            x, y, z = old[0] + distance * along[0], old[1] + distance * along[1], old[2] + distance * along[2]
            change = log_amplitude(model, tile, k, x, y, z, spin) - before
            if model.wave_count:
                change += wave_change(model, tile, old, spin, (x, y, z), spin)
            factor = exp(change)
            up, down = _orbital(model, tile, x, y, z)
            size += factor * sqrt((of_up * _square(up) + of_down * _square(down)) * inverse_density)
            up, down = times(up, over_up), times(down, over_down)
            if line == 0:
                phase = cos_sin(turns * distance)
                up, down = times(up, phase), times(down, phase)
            tile.line_ratio[row] += factor * up[0]
            tile.line_ratio[row + 1] += factor * up[1]
            tile.line_ratio[row + 2] += factor * down[0]
            tile.line_ratio[row + 3] += factor * down[1]
            row += 4
        largest = at_least(size * (1.0 / model.line_points[line]), largest)
    tile.ratio_size[mover] = largest


@routine
def _place_guest(model: Model, tile: Tile, noise: Noise, guest: int) -> None:
    """Evenly along a periodic axis, and by a Gaussian along an open one."""
    uniform, rarity = uniforms(noise, METROPOLIS, guest), repeat(0.0)
    for axis in range(3):
        normal, spread = tile.normal[3 * (model.movers + guest) + axis], model.guest_spread[axis]
        tile.guest_place[3 * guest + axis] = spread * normal + model.side[axis] * (uniform[axis] - 0.5)
        if spread:
            rarity += 0.5 * normal * normal
    r = position_of(tile.guest_place, guest)
    up, down = _orbital(model, tile, r[0], r[1], r[2])
    scale = exp(rarity + 2.0 * _envelope(model, r))
    tile.guest_density[2 * guest] = scale * _square(up)
    tile.guest_density[2 * guest + 1] = scale * _square(down)


@routine
def _move_to_guest(model: Model, tile: Tile, guest: int, new_spin: int) -> None:
    r, spin, total = position_of(tile.guest_place, guest), repeat(1.0 * new_spin), repeat(0.0)
    first = (guest * model.guest_spins + new_spin) * model.particles
    if model.pair_factor:
        locate(model, tile, model.particles, place_at(model, r[0], r[1], r[2], spin))
    for k in range(model.particles):
        pair = widen(log_factor(tile, k, bits(tile.piece[k]))) if model.pair_factor else repeat(0.0)
        tile.guest_ratio[first + k] = pair
        total += pair
    for k in range(model.particles):
        change = total - tile.guest_ratio[first + k] - tile.own_pairs[k]
        if model.wave_count:
            change += wave_change(
                model, tile, position_of(tile.position, k), spin_of(model, tile, k), r, spin
            )
        tile.guest_ratio[first + k] = exp(change)


@inline
def _measure(model: Model, tile: Tile, noise: Noise) -> None:
    particles = model.particles
    store_places(model, tile, tile.position)
    sum_waves(model, tile)
    fill_normals(noise, tile.normal, 3 * (model.movers + model.guests))
    first = int(lane(uniforms(noise, JUMPS, 0)[0], 0) * particles)
    for mover in range(model.movers):
        _move_along_lines(model, tile, mover, (first + mover * particles // model.movers) % particles)
    for k in range(particles):
        r = position_of(tile.position, k)
        whole = log_amplitude(model, tile, k, r[0], r[1], r[2], spin_of(model, tile, k))
        tile.own_pairs[k] = whole - _envelope(model, r)
    for guest in range(model.guests):
        _place_guest(model, tile, noise, guest)
        for new_spin in range(model.guest_spins):
            _move_to_guest(model, tile, guest, new_spin)


DISPLACEMENT = Step(move=stay, measure=_measure, coefficients=Displacements, storage=_storage)
