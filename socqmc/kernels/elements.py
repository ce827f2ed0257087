"""Off-diagonal elements for walkers with discrete spins: hops by ±ε, with or without a flip, and flips in place.

Element e of a particle with spin s is T = (c₀ + c₁ cos 2kx + c₂ sin 2kx) / |χ_s|², with c from
`element_form[e, s]`, times the ratio after/before of the trap envelope and of the pair factors.
"""

from __future__ import annotations

from socqmc.kernels.compilation import inline, routine
from socqmc.kernels.elementary import at_least, exp
from socqmc.kernels.guide import by_spin, spin_of, stripe_wave
from socqmc.kernels.layout import Model, Tile
from socqmc.kernels.pairs import channel_start, locate, log_factor, nearest_image, separate
from socqmc.kernels.simd import Real, bits, from_bits, repeat, where


@routine
def add_pair_ratios(
    model: Model, tile: Tile, count: int, mover: Real, place: tuple[Real, Real, Real], spin: Real, sign: Real
) -> None:
    """Add `sign` times the mover's share to the log-ratios of the first `count` particles, and find its own.

    A hop of the mover and the reverse hop of its partner give the same distance, so one look-up serves both.
    """
    elements, by_channel = model.element_count, model.channel_factors
    separate(model, tile, tile.position, count, place[0], place[1], place[2], spin)
    for j in range(count):
        tile.unshifted[j] = log_factor(tile, tile.square[j], bits(tile.piece[j]))
    for element in range(elements):
        axis, shift, flips = (
            model.element_axis[element],
            model.element_shift[element],
            model.element_flips[element],
        )
        side, inverse_side, reverse = (
            model.side[axis],
            model.inverse_side[axis],
            model.element_reverse[element],
        )
        own = repeat(0.0)
        if shift != 0 or by_channel:
            for j in range(count):
                moved = nearest_image(tile.separation[3 * j + axis] + shift, side, inverse_side)
                first, second = (
                    tile.separation[3 * j + (axis + 1) % 3],
                    tile.separation[3 * j + (axis + 2) % 3],
                )
                square, piece = locate(model, moved * moved + first * first + second * second)
                tile.square[j], tile.piece[j] = square, from_bits(piece)
            for j in range(count):
                square, piece = tile.square[j], bits(tile.piece[j])
                if by_channel:
                    my_spin, their_spin = (1.0 - spin, 1.0 - tile.spin[j]) if flips else (spin, tile.spin[j])
                    mine = log_factor(tile, square, piece + channel_start(model, my_spin + tile.spin[j]))
                    theirs = log_factor(tile, square, piece + channel_start(model, spin + their_spin))
                else:
                    mine = theirs = log_factor(tile, square, piece)
                partner = mover != j
                own += where(partner, mine - tile.unshifted[j], 0.0)
                tile.log_ratio[elements * j + reverse] += sign * where(
                    partner, theirs - tile.unshifted[j], 0.0
                )
        tile.own_ratio[element] = own


@routine
def fill_pair_ratios(model: Model, tile: Tile) -> None:
    elements = model.element_count
    for k in range(model.particles):
        place = (tile.position[3 * k], tile.position[3 * k + 1], tile.position[3 * k + 2])
        add_pair_ratios(model, tile, k, repeat(k), place, tile.spin[k], repeat(1.0))
        for element in range(elements):
            tile.log_ratio[elements * k + element] = tile.own_ratio[element]


@inline
def _inverse_density(model: Model, spin: Real, cos: Real) -> Real:
    mean = by_spin(spin, model.component_mean[0], model.component_mean[1])
    return 1.0 / (mean + by_spin(spin, model.component_contrast[0], model.component_contrast[1]) * cos)


@routine
def fill_elements(model: Model, tile: Tile) -> tuple[Real, Real]:
    """Set every T. Return their sum, and the total rate of jumps, which is minus the sum of the negative ones."""
    total, rate, elements = repeat(0.0), repeat(0.0), model.element_count
    for k in range(model.particles):
        spin = tile.spin[k]
        cos, sin = stripe_wave(model, tile.position[3 * k])
        inverse_density = _inverse_density(model, spin, cos)
        for element in range(elements):
            form = by_spin(spin, model.element_form[element, 0, 0], model.element_form[element, 1, 0])
            if model.striped:
                form += cos * by_spin(
                    spin, model.element_form[element, 0, 1], model.element_form[element, 1, 1]
                )
                form += sin * by_spin(
                    spin, model.element_form[element, 0, 2], model.element_form[element, 1, 2]
                )
            value = form * inverse_density
            axis, shift = model.element_axis[element], model.element_shift[element]
            if model.needs_ratios or model.width[axis] * shift != 0:
                envelope = -model.width[axis] * shift * (tile.position[3 * k + axis] + 0.5 * shift)
                value *= exp(
                    envelope + tile.log_ratio[elements * k + element] if model.needs_ratios else envelope
                )
            tile.element[elements * k + element] = value
            total += value
            rate += at_least(-value, 0.0)
    return total, rate


@routine
def diagonal_energy(model: Model, tile: Tile) -> Real:
    """The spinors' part of the diagonal, |∇φ|² included."""
    energy = repeat(0.0)
    if not (model.striped or model.discrete_spins):
        return energy + model.particles * model.constant[0]
    for k in range(model.particles):
        spin = spin_of(model, tile, k)
        energy += by_spin(spin, model.constant[0], model.constant[1])
        if model.striped:
            inverse_density = _inverse_density(model, spin, stripe_wave(model, tile.position[3 * k])[0])
            flow = by_spin(spin, model.current[0], model.current[1]) * inverse_density
            energy += flow * flow + by_spin(spin, model.drag[0], model.drag[1]) * inverse_density
    return energy
