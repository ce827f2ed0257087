"""The step of spin-integrated DMC."""

from __future__ import annotations

import math

from socqmc.kernels.coefficients import Coefficients
from socqmc.kernels.compilation import inline
from socqmc.kernels.diffusion import draw_kicks, heun_move, limited_growth, metropolis_move
from socqmc.kernels.guide import refresh_guide
from socqmc.kernels.layout import Layout
from socqmc.kernels.noise import Noise
from socqmc.kernels.orbital import Frame, origin, position_of
from socqmc.kernels.simd.functions import at_least, cos_sin, exp
from socqmc.kernels.simd.operations import Real, repeat, sqrt, where
from socqmc.kernels.spinors import half_relaxation, relax, rotate, spinor_energy
from socqmc.kernels.tile import Model, Storage, Tile
from socqmc.kernels.tile_loop import Step

# Under release, the energy is also summed up to so many evenly spaced ages below the oldest.
YOUNGER_AGES = 8


class ReleaseCoefficients(Coefficients):
    softness: float  # the guide of a spinor is √(along² + softness² across²)
    release: float  # the age at which a walker is dropped. It ages from its first change of sign.


def _storage(model: Model) -> Storage:
    n = model["particles"]
    return Storage(
        rows=Layout(guide_energy=1, age=1, spinor=2 * n),  # a spinor's parts along and across the guide
        # `by_age` holds the signed energy and the signed weight for each age in turn.
        sums=Layout(young_weight=1, dropped_weight=1, by_age=2 * YOUNGER_AGES * (model["release"] > 0)),
        scratch=Layout(old_frame=2 * n, old_spinor=2 * n * model["rejects"]),
    )


@inline
def _rotation_rates(model: Model, frame: Frame) -> tuple[tuple[Real, Real, Real], Real]:
    """How fast a spinor turns against the guide along each axis, and the square of that vector."""
    x, y, z = 0.5 * model.twist[0] + frame.turning, repeat(0.5 * model.twist[1]), repeat(0.5 * model.twist[2])
    return (x, y, z), x * x + y * y + z * z


@inline
def _steer_and_relax(model: Model, tile: Tile) -> tuple[Real, Real]:
    """Push the kicks towards a larger guide, and relax the spinors for half a step. Return both log-weights.

    The first undoes the push exactly. Together they cancel the noise that the rotation puts into the weight.
    """
    step, log_weight, log_scale = model.time_step, repeat(0.0), repeat(0.0)
    frame = tile.orbital.frame(model, origin())
    relaxation = half_relaxation(model, frame)
    for k in range(model.particles):
        if model.varying_axes:
            frame = tile.orbital.frame(model, position_of(tile.position, k))
            relaxation = half_relaxation(model, frame)
            tile.old_frame[2 * k], tile.old_frame[2 * k + 1] = frame.cos, frame.sin
        along, across = tile.spinor[2 * k], tile.spinor[2 * k + 1]
        rates, rate_squared = _rotation_rates(model, frame)
        pull = (1.0 - model.softness * model.softness) * along * across
        pull = pull / sqrt(1.0 + step * pull * pull * rate_squared)
        for axis in range(3):
            push = pull * rates[axis]
            log_weight -= push * (tile.kick[3 * k + axis] + step * push)
            tile.kick[3 * k + axis] += 2.0 * step * push
        tile.spinor[2 * k], tile.spinor[2 * k + 1] = relax(relaxation, along, across)
        log_scale += relaxation.log_scale
    return log_weight, log_scale


@inline
def _rotate_and_relax(model: Model, tile: Tile) -> tuple[Real, Real, Real]:
    """Finish the spinors' step and rescale them to a guide of 1.

    Return a log-weight, a factor of the weight, and the chance that no spinor has changed sign.
    """
    step, log_weight, factor, unchanged = model.time_step, repeat(0.0), repeat(1.0), repeat(1.0)
    twist_x, twist_y, twist_z = model.twist[0], model.twist[1], model.twist[2]
    frame = tile.orbital.frame(model, origin())
    relaxation = half_relaxation(model, frame)
    for k in range(model.particles):
        if model.varying_axes:
            frame = tile.orbital.frame(model, position_of(tile.position, k))
            relaxation = half_relaxation(model, frame)
            old_cos, old_sin = tile.old_frame[2 * k], tile.old_frame[2 * k + 1]
            cos, sin = old_cos * frame.cos + old_sin * frame.sin, old_cos * frame.sin - old_sin * frame.cos
        else:
            angle = 0.5 * (
                twist_x * tile.kick[3 * k] + twist_y * tile.kick[3 * k + 1] + twist_z * tile.kick[3 * k + 2]
            )
            cos, sin = cos_sin(angle * (0.5 / math.pi))
        old_along = tile.spinor[2 * k]
        along, across = rotate(cos, sin, old_along, tile.spinor[2 * k + 1])
        if model.release == 0:
            # A path can cross the wall and come back within a step. Missing that costs √Δτ.
            margin = at_least(old_along * along, 0.0) / (along * along + across * across)
            unchanged *= 1.0 - exp(-margin / (step * _rotation_rates(model, frame)[1] + 1e-200))
        along, across = relax(relaxation, along, across)
        unchanged = where(along > 0.0, unchanged, 0.0)
        guide = sqrt(along * along + model.softness * model.softness * across * across)
        inverse = 1.0 / guide
        tile.spinor[2 * k], tile.spinor[2 * k + 1] = along * inverse, across * inverse
        factor *= guide
        log_weight += relaxation.log_scale + 0.25 * step * (twist_x**2 + twist_y**2 + twist_z**2)
    return log_weight, factor, unchanged


@inline
def _measure_spinors(model: Model, tile: Tile) -> None:
    energy, signal, frame = tile.guide_energy[0], repeat(1.0), tile.orbital.frame(model, origin())
    for k in range(model.particles):
        if model.varying_axes:
            frame = tile.orbital.frame(model, position_of(tile.position, k))
        gradient = (tile.gradient[3 * k], tile.gradient[3 * k + 1], tile.gradient[3 * k + 2])
        energy += spinor_energy(model, frame, tile.spinor[2 * k + 1] / tile.spinor[2 * k], gradient)
        signal *= tile.spinor[2 * k]
    tile.local_energy[0], tile.signal[0] = energy, signal


@inline
def _measure(model: Model, tile: Tile, noise: Noise) -> None:
    tile.guide_energy[0] = refresh_guide(model, tile)
    _measure_spinors(model, tile)


@inline
def _move(model: Model, tile: Tile, noise: Noise, weight: Real) -> Real:
    """Advance by one step under the fixed-phase Hamiltonian. No time passes in a move that is rejected."""
    old_energy, spinor_rows = tile.guide_energy[0], 2 * model.particles if model.rejects else 0
    for row in range(spinor_rows):
        tile.old_spinor[row] = tile.spinor[row]
    draw_kicks(model, tile, noise)
    steering, first_half = _steer_and_relax(model, tile)
    if model.rejects:
        moved = metropolis_move(model, tile, noise)
    else:
        heun_move(model, tile)
        tile.guide_energy[0], moved = refresh_guide(model, tile), repeat(1.0) > 0.0
    second_half, factor, unchanged = _rotate_and_relax(model, tile)
    for row in range(spinor_rows):
        tile.spinor[row] = where(moved, tile.spinor[row], tile.old_spinor[row])
    _measure_spinors(model, tile)
    energy = 0.5 * (old_energy + tile.guide_energy[0]) - model.reference_energy
    log_weight = steering + where(moved, first_half + second_half - model.time_step * energy, 0.0)
    factor, unchanged = where(moved, factor, 1.0), where(moved, unchanged, 1.0)
    if model.release == 0:
        survival = unchanged
    else:
        age = tile.age[0]
        age = where((age > 0.0) | (unchanged == 0.0), age + where(moved, model.time_step, 0.0), 0.0)
        tile.age[0] = age
        survival = where(age > model.release, 0.0, 1.0)
    tile.dropped_weight[0] += weight * (1.0 - survival)
    weight *= survival
    return where(weight == 0.0, 0.0, weight * limited_growth(model, factor * exp(log_weight)))


@inline
def _tally(model: Model, tile: Tile, weight: Real, energy: Real) -> None:
    age, signal = tile.age[0], tile.signal[0]
    tile.young_weight[0] += where(age == 0.0, weight, 0.0)
    for index in range(YOUNGER_AGES if model.release > 0 else 0):
        counted = where(age <= index * (model.release / YOUNGER_AGES), weight, 0.0)
        tile.by_age[2 * index] += counted * energy
        tile.by_age[2 * index + 1] += counted * signal


SIDMC_STEP = Step(
    move=_move,
    measure=_measure,
    tally=_tally,
    coefficients=ReleaseCoefficients,
    storage=_storage,
    can_reject=True,
)
