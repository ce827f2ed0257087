"""Off-diagonal elements for discrete spins: hops by ±ε, with or without a flip, and flips in place.

An element T is the orbital's own, times the ratio after/before of the trap envelope, the pair factors and
the density waves. The flip in place, if there is one, comes first.
"""

from __future__ import annotations

from typing import Annotated

from numpy.typing import ArrayLike

from socqmc.kernels.coefficients import Coefficients
from socqmc.kernels.compilation import inline, routine
from socqmc.kernels.density_waves import fill_wave_ratios
from socqmc.kernels.layout import Layout
from socqmc.kernels.orbital import by_spin, site_of
from socqmc.kernels.pairs import Place, fixed_point, locate, log_factor, place_of, store_places
from socqmc.kernels.simd.functions import at_least, exp, repeat_single
from socqmc.kernels.simd.operations import Real, Single, bits, from_bits, repeat, where, widen
from socqmc.kernels.tile import Model, Storage, Tile, spin_of

MAX_ELEMENTS = 13


class Jumps(Coefficients):
    """Where each of a particle's elements leads."""

    element_count: int
    element_axis: Annotated[ArrayLike, "i8", (MAX_ELEMENTS,)]
    element_shift: Annotated[ArrayLike, "f8", (MAX_ELEMENTS,)]
    element_flips: Annotated[ArrayLike, "i8", (MAX_ELEMENTS,)]
    element_reverse: Annotated[ArrayLike, "i8", (MAX_ELEMENTS,)]  # the element that leads back
    channel_factors: bool  # whether a flip changes the pair factors
    needs_ratios: bool  # whether any jump does
    wave_ratios: bool  # whether any jump changes the density waves
    # A positive element takes the ratios of the trial function, which defines the effective Hamiltonian.
    trial_pairs: bool  # whether the pair factors are the trial's, and not only the guide's
    trial_waves: bool  # and likewise the waves


def jump_storage(model: Model) -> Storage:
    n, elements = model["particles"], model["element_count"]
    return Storage(
        rows=Layout(guide_energy=model["rejects"]),
        scratch=Layout(element=elements * n),
        singles=Layout(unshifted=n, partner=n, own_ratio=elements, log_ratio=elements * n)
        + Layout(wave_ratio=elements * n * model["wave_ratios"]),
    )


@inline
def _hop(model: Model, place: Place, element: int) -> Place:
    axis, shift = model.element_axis[element], repeat(model.element_shift[element])
    ticks = fixed_point(model, axis, shift)
    x, y, z, channel = place
    return (
        x + ticks if axis == 0 else x,
        y + ticks if axis == 1 else y,
        z + ticks if axis == 2 else z,
        channel,
    )


@inline
def _flip_places(model: Model, tile: Tile, count: int) -> None:
    for j in range(count):
        tile.places[4 * j + 3] = from_bits(model.channel_stride - place_of(tile, j)[3])


@routine
def _add_flip_across_walls(model: Model, tile: Tile, count: int, place: Place, reverse: int) -> Single:
    """Where the cores differ, a flip also moves a distance to another piece of the table."""
    own = repeat_single(0.0)
    locate(model, tile, count, (place[0], place[1], place[2], model.channel_stride - place[3]))
    for j in range(count):
        own += tile.partner[j] * (log_factor(tile, j, bits(tile.piece[j])) - tile.unshifted[j])
    _flip_places(model, tile, count)
    locate(model, tile, count, place)
    _flip_places(model, tile, count)
    for j in range(count):
        change = log_factor(tile, j, bits(tile.piece[j])) - tile.unshifted[j]
        tile.log_ratio[model.element_count * j + reverse] += tile.partner[j] * change
    return own


@routine
def add_pair_ratios(model: Model, tile: Tile, count: int, mover: Single, place: Place, sign: Single) -> None:
    """Add `sign` times the mover's share to the log-ratios of the first `count` particles, and find its own.

    A hop of the mover and the reverse hop of its partner give the same distance, so one look-up serves both.
    """
    elements, stride = model.element_count, model.channel_stride
    locate(model, tile, count, place)
    for j in range(count):
        tile.unshifted[j] = log_factor(tile, j, bits(tile.piece[j]))
        tile.partner[j] = where(mover != j, sign, 0.0)
    for element in range(elements):
        reverse, own = model.element_reverse[element], sign * 0.0
        flips = model.channel_factors and model.element_flips[element]
        if model.element_shift[element] != 0:
            locate(model, tile, count, _hop(model, place, element))
        if flips and model.unequal_walls:
            own = _add_flip_across_walls(model, tile, count, _hop(model, place, element), reverse)
        elif flips:
            for j in range(count):
                piece, their_channel = bits(tile.piece[j]), place_of(tile, j)[3]
                mine = log_factor(tile, j, piece + (stride - 2 * place[3]))
                theirs = log_factor(tile, j, piece + (stride - 2 * their_channel))
                own += tile.partner[j] * (mine - tile.unshifted[j])
                tile.log_ratio[elements * j + reverse] += tile.partner[j] * (theirs - tile.unshifted[j])
        elif model.element_shift[element] != 0:
            for j in range(count):
                change = log_factor(tile, j, bits(tile.piece[j])) - tile.unshifted[j]
                own += tile.partner[j] * change
                tile.log_ratio[elements * j + reverse] += tile.partner[j] * change
        tile.own_ratio[element] = own


@routine
def fill_pair_ratios(model: Model, tile: Tile) -> None:
    elements = model.element_count
    store_places(model, tile, tile.position)
    for k in range(model.particles):
        add_pair_ratios(model, tile, k, repeat_single(k), place_of(tile, k), repeat_single(1.0))
        for element in range(elements):
            tile.log_ratio[elements * k + element] = tile.own_ratio[element]


@inline
def _pair_ratio(model: Model, tile: Tile, row: int) -> Real:
    return widen(tile.log_ratio[row]) if model.needs_ratios else repeat(0.0)


@inline
def _wave_ratio(model: Model, tile: Tile, row: int) -> Real:
    return widen(tile.wave_ratio[row]) if model.wave_ratios else repeat(0.0)


@inline
def log_ratio(model: Model, tile: Tile, row: int) -> Real:
    """Of the pair factors and the density waves, for one element of one particle."""
    return _pair_ratio(model, tile, row) + _wave_ratio(model, tile, row)


@inline
def fill_elements(model: Model, tile: Tile) -> tuple[Real, Real]:
    """Set every T. Return their sum, and the rate of jumps, which is minus the sum of the negative ones."""
    total, rate, elements = repeat(0.0), repeat(0.0), model.element_count
    if model.wave_ratios:
        fill_wave_ratios(model, tile)
    for k in range(model.particles):
        here = tile.orbital.locate(
            model, tile.spin[k], site_of(model, tile, tile.position, tile.orbital_values, k)
        )
        for element in range(elements):
            value = tile.orbital.element(model, here, element)
            axis, shift = model.element_axis[element], model.element_shift[element]
            if model.needs_ratios or model.wave_ratios or model.width[axis] * shift != 0:
                envelope = -model.width[axis] * shift * (tile.position[3 * k + axis] + 0.5 * shift)
                row = elements * k + element
                pairs, waves = _pair_ratio(model, tile, row), _wave_ratio(model, tile, row)
                pairs = pairs if model.trial_pairs else where(value > 0.0, 0.0, pairs)
                value *= exp(
                    envelope + pairs + (waves if model.trial_waves else where(value > 0.0, 0.0, waves))
                )
            tile.element[elements * k + element] = value
            total += value
            rate += at_least(-value, 0.0)
    return total, rate


@inline
def diagonal_energy(model: Model, tile: Tile) -> Real:
    """The spinors' part of the diagonal, |∇φ|² included."""
    energy = repeat(0.0)
    if not (model.varying_axes or model.discrete_spins):
        return energy + model.particles * model.constant[0]
    for k in range(model.particles):
        spin = spin_of(model, tile, k)
        energy += by_spin(spin, model.constant[0], model.constant[1])
        if model.varying_axes:
            energy += tile.orbital.diagonal(
                model, spin, site_of(model, tile, tile.position, tile.orbital_values, k)
            )
    return energy
