"""Sample ρ² by moving one particle at a time. It drives VMC, and gives DMC its first walkers."""

from __future__ import annotations

from dataclasses import replace

from socqmc.kernels.compilation import inline, routine
from socqmc.kernels.density_waves import keep_wave_change, sum_waves, wave_change
from socqmc.kernels.guide import into_box
from socqmc.kernels.noise import METROPOLIS, Noise, uniforms
from socqmc.kernels.orbital import Position, by_spin
from socqmc.kernels.pairs import locate, log_factor, place_at, store_place, store_places
from socqmc.kernels.simd.functions import exp, repeat_single
from socqmc.kernels.simd.operations import Real, Rows, bits, where, widen
from socqmc.kernels.tile import Model, Tile, spin_of
from socqmc.kernels.tile_loop import Step, no_own_sums


@routine
def log_amplitude(model: Model, tile: Tile, k: int, x: Real, y: Real, z: Real, spin: Real) -> Real:
    """The envelope and the pair factors that particle k would have at this place."""
    total = -0.5 * (model.width[0] * x * x + model.width[1] * y * y + model.width[2] * z * z)
    if model.pair_factor:
        locate(model, tile, model.particles, place_at(model, x, y, z, spin))
        pairs = repeat_single(0.0)
        for j in range(model.particles):
            if j != k:
                pairs += log_factor(tile, j, bits(tile.piece[j]))
        total += widen(pairs)
    return total


@inline
def _propose(model: Model, axis: int, old: Real, uniform: Real, scale: Real) -> Real:
    return into_box(model, axis, old + model.move_extent[axis] * scale * (2.0 * uniform - 1.0))


@inline
def _densities(model: Model, tile: Tile, r: Position, values: Rows, k: int) -> tuple[Real, Real]:
    tile.orbital.evaluate(model, tile, r, values, k)
    return tile.orbital.densities(model, tile.orbital.site(model, r, values, k))


@inline
def sweep(model: Model, tile: Tile, noise: Noise) -> None:
    """Offer each particle a move, its size drawn over many scales, and a spin drawn from the spinor."""
    store_places(model, tile, tile.position)
    sum_waves(model, tile)
    rows = model.orbital_rows // model.particles
    for k in range(model.particles):
        for_x, for_y, for_z, for_scale = uniforms(noise, METROPOLIS, 2 * k)
        for_spin, for_test, _, _ = uniforms(noise, METROPOLIS, 2 * k + 1)
        scale = exp(-model.move_spread * for_scale)
        x, y, z = tile.position[3 * k], tile.position[3 * k + 1], tile.position[3 * k + 2]
        new_x, new_y = _propose(model, 0, x, for_x, scale), _propose(model, 1, y, for_y, scale)
        new_z = _propose(model, 2, z, for_z, scale)
        up, down = _densities(model, tile, (x, y, z), tile.orbital_values, k)
        new_up, new_down = _densities(model, tile, (new_x, new_y, new_z), tile.next_orbital_values, k)
        spin, new_spin = spin_of(model, tile, k), where(for_spin * (new_up + new_down) < new_up, 0.0, 1.0)
        density, new_density = up + down, new_up + new_down
        if model.holds_spins:
            new_spin = spin
            density, new_density = by_spin(spin, up, down), by_spin(spin, new_up, new_down)
        change = log_amplitude(model, tile, k, new_x, new_y, new_z, new_spin)
        change -= log_amplitude(model, tile, k, x, y, z, spin)
        change += wave_change(model, tile, (x, y, z), spin, (new_x, new_y, new_z), new_spin)
        accepted = for_test * density < new_density * exp(2.0 * change)
        keep_wave_change(model, tile, accepted)
        tile.position[3 * k], tile.position[3 * k + 1] = where(accepted, new_x, x), where(accepted, new_y, y)
        tile.position[3 * k + 2] = where(accepted, new_z, z)
        for row in range(k * rows, (k + 1) * rows):
            tile.orbital_values[row] = where(
                accepted, tile.next_orbital_values[row], tile.orbital_values[row]
            )
        if model.discrete_spins:
            tile.spin[k] = where(accepted, new_spin, spin)
        store_place(model, tile, tile.position, k)


@inline
def sweep_only(model: Model, tile: Tile, noise: Noise, weight: Real) -> Real:
    sweep(model, tile, noise)
    return weight


@inline
def _measure_nothing(model: Model, tile: Tile, noise: Noise) -> None:
    pass


def thermalising(step: Step) -> Step:
    """Sweeps for the walkers of this step, which leave them unmeasured."""
    return replace(step, move=sweep_only, measure=_measure_nothing, tally=no_own_sums)
