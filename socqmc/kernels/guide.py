"""The positive function ρ that guides the positions: its drift, its local energy and its value."""

from __future__ import annotations

from socqmc.kernels.compilation import inline, routine
from socqmc.kernels.density_waves import add_waves
from socqmc.kernels.orbital import by_spin, position_of, site_of
from socqmc.kernels.pairs import ENERGY, GRADIENT, VALUE, pair_sums
from socqmc.kernels.simd.functions import log, repeat_single
from socqmc.kernels.simd.operations import Real, Rows, nearest, repeat, widen
from socqmc.kernels.tile import Model, Tile, spin_of


@inline
def into_box(model: Model, axis: int, x: Real) -> Real:
    return x - model.side[axis] * nearest(x * model.inverse_side[axis])


@inline
def evaluate_guide(
    model: Model, tile: Tile, position: Rows, values: Rows, gradient: Rows, wanted: int
) -> tuple[Real, Real]:
    """Set ∇ ln ρ. As far as wanted, return −∇²ρ/ρ plus all potentials, and ln ρ."""
    energy = value = repeat(0.0)
    pairs = model.pair_factor or (wanted != GRADIENT and model.interacting)
    if pairs:
        energy, value = pair_sums(model, tile, position, wanted)
    if wanted != GRADIENT:
        energy += tile.external_energy(model, tile, position)
        if pairs:
            energy += tile.orbital.spinor_forces(model, tile, values)
    if model.wave_count:
        for row in range(0 if pairs else 3 * model.particles):
            tile.pair_gradient[row] = repeat_single(0.0)
        of_waves = add_waves(model, tile, position)
        energy, value, pairs = energy + of_waves[0], value + of_waves[1], True
    for axis in range(model.dimensions):
        width, trap_squared = model.width[axis], model.trap_squared[axis]
        for k in range(model.particles):
            x = position[3 * k + axis]
            total = (widen(tile.pair_gradient[3 * k + axis]) if pairs else repeat(0.0)) - width * x
            if axis < model.varying_axes:
                spin, r = spin_of(model, tile, k), site_of(model, tile, position, values, k)
                slope, curvature = tile.orbital.slopes(model, spin, r, axis)
                energy -= curvature - slope * slope
                total += slope
            gradient[3 * k + axis] = total
            energy += trap_squared * x * x + width - total * total
    for axis in range(model.dimensions, 3):
        # Scratch rows hold whatever the last kernel left there.
        for k in range(model.particles):
            gradient[3 * k + axis] = repeat(0.0)
    return energy, (value + _one_body_value(model, tile, position, values) if wanted == VALUE else value)


@routine
def _one_body_value(model: Model, tile: Tile, position: Rows, values: Rows) -> Real:
    twice = repeat(0.0)
    for k in range(model.particles):
        x, y, z = position_of(position, k)
        twice -= model.width[0] * x * x + model.width[1] * y * y + model.width[2] * z * z
        if model.varying_axes:
            up, down = tile.orbital.densities(model, site_of(model, tile, position, values, k))
            twice += log(by_spin(spin_of(model, tile, k), up, down))
    return 0.5 * twice


@inline
def refresh_guide(model: Model, tile: Tile) -> Real:
    """Set what a walker keeps of the guide where it stands, and return that part of its local energy."""
    energy, value = evaluate_guide(
        model, tile, tile.position, tile.orbital_values, tile.gradient, VALUE if model.rejects else ENERGY
    )
    if model.rejects:
        tile.log_guide[0] = value
    return energy
