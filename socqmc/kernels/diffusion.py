"""Move all particles by one time step of drift and diffusion under the guide.

Either move leaves the displacement, never wrapped into the box, in `kick`.
"""

from __future__ import annotations

import math

from socqmc.kernels.compilation import inline
from socqmc.kernels.guide import evaluate_guide, into_box
from socqmc.kernels.noise import METROPOLIS, Noise, fill_normals, uniforms
from socqmc.kernels.orbital import Position, evaluate_orbital, position_of
from socqmc.kernels.pairs import GRADIENT, VALUE
from socqmc.kernels.simd.functions import exp
from socqmc.kernels.simd.operations import Mask, Real, Rows, repeat, sqrt, where
from socqmc.kernels.tile import Model, Tile

_LARGEST_GROWTH = math.exp(2.0)


@inline
def draw_kicks(model: Model, tile: Tile, noise: Noise) -> None:
    """Free diffusion for one step."""
    dimensions, spread = model.dimensions, math.sqrt(2.0 * model.time_step)
    fill_normals(noise, tile.kick, dimensions * model.particles)
    # Backwards, so that spreading the numbers over three axes overwrites none that is still needed.
    for k in range(model.particles - 1, -1, -1):
        for axis in range(2, -1, -1):
            tile.kick[3 * k + axis] = (
                spread * tile.kick[dimensions * k + axis] if axis < dimensions else repeat(0.0)
            )


@inline
def heun_move(model: Model, tile: Tile) -> None:
    """Of second order and never rejected. The guide must be evaluated again afterwards."""
    step = model.time_step
    for row in range(3 * model.particles):
        tile.proposal[row] = tile.position[row] + tile.kick[row] + 2.0 * step * tile.gradient[row]
    evaluate_orbital(model, tile, tile.proposal, tile.next_orbital_values)
    evaluate_guide(model, tile, tile.proposal, tile.next_orbital_values, tile.next_gradient, GRADIENT)
    for axis in range(model.dimensions):
        for row in range(axis, 3 * model.particles, 3):
            displacement = tile.kick[row] + step * (tile.gradient[row] + tile.next_gradient[row])
            tile.kick[row], tile.position[row] = (
                displacement,
                into_box(model, axis, tile.position[row] + displacement),
            )
    evaluate_orbital(model, tile, tile.position, tile.orbital_values)


@inline
def _limited_drift(model: Model, gradient: Rows, particle: int) -> Position:
    """2Δτ ∇ ln ρ, but never much longer than a kick (Umrigar, Nightingale and Runge)."""
    x, y, z = position_of(gradient, particle)
    scale = 4.0 * model.time_step / (1.0 + sqrt(1.0 + 4.0 * model.time_step * (x * x + y * y + z * z)))
    return scale * x, scale * y, scale * z


@inline
def metropolis_move(model: Model, tile: Tile, noise: Noise) -> Mask:
    """Propose and test a move, so that ρ² is sampled exactly. Return which walkers have moved.

    Their gradient, orbital, `log_guide` and `guide_energy` are those of the new place.
    """
    squares = repeat(0.0)  # of the kick that leads there, less that of the kick that leads back
    for k in range(model.particles):
        drift = _limited_drift(model, tile.gradient, k)
        for axis in range(3):
            row = 3 * k + axis
            squares += tile.kick[row] * tile.kick[row]
            tile.kick[row] += drift[axis]
            tile.proposal[row] = tile.position[row] + tile.kick[row]
    values = tile.next_orbital_values
    evaluate_orbital(model, tile, tile.proposal, values)
    energy, value = evaluate_guide(model, tile, tile.proposal, values, tile.next_gradient, VALUE)
    for k in range(model.particles):
        drift = _limited_drift(model, tile.next_gradient, k)
        x, y, z = (
            tile.kick[3 * k] + drift[0],
            tile.kick[3 * k + 1] + drift[1],
            tile.kick[3 * k + 2] + drift[2],
        )
        squares -= x * x + y * y + z * z
    chance = exp(2.0 * (value - tile.log_guide[0]) + squares * (0.25 / model.time_step))
    moved = uniforms(noise, METROPOLIS, 0)[0] < chance
    for axis in range(model.dimensions):
        for row in range(axis, 3 * model.particles, 3):
            tile.position[row] = where(moved, into_box(model, axis, tile.proposal[row]), tile.position[row])
            tile.gradient[row] = where(moved, tile.next_gradient[row], tile.gradient[row])
    for row in range(model.orbital_rows):
        tile.orbital_values[row] = where(moved, values[row], tile.orbital_values[row])
    tile.log_guide[0] = where(moved, value, tile.log_guide[0])
    tile.guide_energy[0] = where(moved, energy, tile.guide_energy[0])
    tile.moved[0] = where(moved, 1.0, 0.0)
    return moved


@inline
def limited_growth(model: Model, growth: Real) -> Real:
    """The local energy has no lower bound at a wall. What this cuts off vanishes with the step."""
    return where(growth > _LARGEST_GROWTH, _LARGEST_GROWTH, growth) if model.rejects else growth
