"""The step of DMC with discrete spins. Without spins and elements it is plain DMC."""

from __future__ import annotations

from socqmc.kernels.compilation import inline, routine
from socqmc.kernels.diffusion import draw_kicks, heun_move, limited_growth, metropolis_move
from socqmc.kernels.guide import refresh_guide
from socqmc.kernels.noise import JUMPS, Noise, uniforms
from socqmc.kernels.off_diagonal import (
    Jumps,
    add_pair_ratios,
    diagonal_energy,
    fill_elements,
    fill_pair_ratios,
    jump_storage,
)
from socqmc.kernels.orbital import evaluate_orbital
from socqmc.kernels.pairs import Place, place_of, store_place
from socqmc.kernels.simd.functions import at_least, exp, log, repeat_single
from socqmc.kernels.simd.operations import Mask, Real, Single, any_lane, narrow, repeat, where
from socqmc.kernels.tile import Model, Tile
from socqmc.kernels.tile_loop import Step


@inline
def _choose(model: Model, tile: Tile, jumping: Mask, target: Real) -> tuple[Single, Single]:
    """The particle and the element at which the running sum of rates passes the target, or −1."""
    mover = chosen = repeat_single(-1.0)
    elements = model.element_count
    for k in range(model.particles):
        for element in range(elements):
            rate = at_least(-tile.element[elements * k + element], 0.0)
            candidate = (target > 0.0) & (rate > 0.0)
            mover, chosen = where(candidate, k, mover), where(candidate, element, chosen)
            target -= rate
    return where(jumping, mover, -1.0), where(jumping, chosen, -1.0)


@inline
def _pick(model: Model, tile: Tile, mover: Single) -> Place:
    x, y, z, channel = place_of(tile, 0)
    for k in range(1, model.particles):
        moving, place = mover == k, place_of(tile, k)
        x, y, z = where(moving, place[0], x), where(moving, place[1], y), where(moving, place[2], z)
        channel = where(moving, place[3], channel)
    return x, y, z, channel


@routine
def _apply(model: Model, tile: Tile, mover: Single, chosen: Single) -> None:
    """Make one jump in each lane that has a mover, and keep the log-ratios true."""
    elements, active = model.element_count, narrow(where(mover >= 0.0, 1.0, 0.0))
    if model.needs_ratios:
        add_pair_ratios(model, tile, model.particles, mover, _pick(model, tile, mover), 0.0 - active)
    for k in range(model.particles):
        if any_lane(mover == k):
            for element in range(elements):
                moving = (mover == k) & (chosen == element)
                tile.position[3 * k + model.element_axis[element]] += where(
                    moving, model.element_shift[element], 0.0
                )
                if model.element_flips[element]:
                    tile.spin[k] = where(moving, 1.0 - tile.spin[k], tile.spin[k])
            store_place(model, tile, tile.position, k)
    if model.needs_ratios:
        add_pair_ratios(model, tile, model.particles, mover, _pick(model, tile, mover), active)
        for k in range(model.particles):
            for element in range(elements):
                row = elements * k + element
                tile.log_ratio[row] = where(mover == k, tile.own_ratio[element], tile.log_ratio[row])


@routine
def jump(model: Model, tile: Tile, noise: Noise, duration: Real) -> tuple[Real, bool]:
    """Jump in continuous time, with exponential waits and new rates after each jump.

    Return the final Σ T, and whether any walker has jumped.
    """
    if model.element_count == 0:
        return repeat(0.0), False
    if model.needs_ratios:
        fill_pair_ratios(model, tile)
    remaining, draw = duration, 0
    while True:
        total, rate = fill_elements(model, tile)
        wait, choice, _, _ = uniforms(noise, JUMPS, draw)
        remaining += log(wait) / rate
        jumping = remaining > 0.0
        if not any_lane(jumping):
            return total, draw > 0
        mover, chosen = _choose(model, tile, jumping, choice * rate)
        _apply(model, tile, mover, chosen)
        draw += 1


@inline
def measure(model: Model, tile: Tile, noise: Noise) -> None:
    evaluate_orbital(model, tile, tile.position, tile.orbital_values)
    off_diagonal = jump(model, tile, noise, repeat(0.0))[0]
    guide = refresh_guide(model, tile)
    if model.rejects:
        tile.guide_energy[0] = guide
    tile.local_energy[0] = guide + diagonal_energy(model, tile) + off_diagonal


@inline
def _move(model: Model, tile: Tile, noise: Noise, weight: Real) -> Real:
    """One step under the effective Hamiltonian. It is weighted after the jumps, by the trapezoid rule."""
    old_energy, step = tile.local_energy[0], repeat(model.time_step)
    draw_kicks(model, tile, noise)
    if model.rejects:
        # The jumps keep pace with the mean diffusion. With a walker's own, they would not preserve ρ².
        elapsed, duration = where(metropolis_move(model, tile, noise), step, 0.0), step * tile.pace[0]
    else:
        heun_move(model, tile)
        elapsed = duration = step
    off_diagonal, jumped = jump(model, tile, noise, duration)
    guide = refresh_guide(model, tile) if jumped or not model.rejects else tile.guide_energy[0]
    if model.rejects:
        tile.guide_energy[0] = guide
    tile.local_energy[0] = guide + diagonal_energy(model, tile) + off_diagonal
    energy = 0.5 * (old_energy + tile.local_energy[0]) - model.reference_energy
    return weight * limited_growth(model, exp(-elapsed * energy))


DTDMC_STEP = Step(move=_move, measure=measure, coefficients=Jumps, storage=jump_storage, can_reject=True)
