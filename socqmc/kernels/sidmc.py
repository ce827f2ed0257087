"""The step of spin-integrated DMC."""

from __future__ import annotations

import math

import numpy as np

from socqmc.kernels.compilation import inline, kernel, routine
from socqmc.kernels.elementary import at_least, cos_sin, exp
from socqmc.kernels.guide import draw_kicks, drift_and_diffuse, evaluate_guide
from socqmc.kernels.layout import (
    AGE,
    DROPPED_WEIGHT,
    LOCAL_ENERGY,
    SCALAR_ENERGY,
    SIGNAL,
    Model,
    Tile,
    open_tile,
)
from socqmc.kernels.noise import Noise
from socqmc.kernels.simd import Real, counting_from, repeat, sqrt, where
from socqmc.kernels.spinors import Frame, frame_at, half_relaxation, relax, rotate, spinor_energy
from socqmc.kernels.tally import finish_tally, start_tally, tally
from socqmc.kernels.vector_types import LANES


@inline
def _rotation_rates(model: Model, frame: Frame) -> tuple[tuple[Real, Real, Real], Real]:
    """How fast a spinor turns against the guide along each axis, and the square of that vector."""
    x, y, z = 0.5 * model.twist[0] + frame.turning, repeat(0.5 * model.twist[1]), repeat(0.5 * model.twist[2])
    return (x, y, z), x * x + y * y + z * z


@routine
def _steer_and_relax(model: Model, tile: Tile) -> Real:
    """Push the kicks towards a larger guide, relax the spinors for half a step, and return a log-weight.

    The weight undoes the push exactly. Together they cancel the noise that the rotation puts into it.
    """
    step, log_weight = model.time_step, repeat(0.0)
    frame = frame_at(model, repeat(0.0))
    relaxation = half_relaxation(model, frame)
    for k in range(model.particles):
        if model.striped:
            frame = frame_at(model, tile.position[3 * k])
            relaxation = half_relaxation(model, frame)
            tile.old_frame[2 * k], tile.old_frame[2 * k + 1] = frame.cos, frame.sin
        along, across = tile.spin[2 * k], tile.spin[2 * k + 1]
        rates, rate_squared = _rotation_rates(model, frame)
        pull = (1.0 - model.softness * model.softness) * along * across
        pull = pull / sqrt(1.0 + step * pull * pull * rate_squared)
        for axis in range(3):
            push = pull * rates[axis]
            log_weight -= push * (tile.kick[3 * k + axis] + step * push)
            tile.kick[3 * k + axis] += 2.0 * step * push
        tile.spin[2 * k], tile.spin[2 * k + 1] = relax(relaxation, along, across)
        log_weight += relaxation.log_scale
    return log_weight


@routine
def _rotate_and_relax(model: Model, tile: Tile) -> tuple[Real, Real, Real]:
    """Finish the spinors' step and rescale them to a guide of 1.

    Return a log-weight, a factor of the weight, and the chance that no spinor has changed sign.
    """
    step, log_weight, factor, unchanged = model.time_step, repeat(0.0), repeat(1.0), repeat(1.0)
    twist_x, twist_y, twist_z = model.twist[0], model.twist[1], model.twist[2]
    frame = frame_at(model, repeat(0.0))
    relaxation = half_relaxation(model, frame)
    for k in range(model.particles):
        if model.striped:
            frame = frame_at(model, tile.position[3 * k])
            relaxation = half_relaxation(model, frame)
            old_cos, old_sin = tile.old_frame[2 * k], tile.old_frame[2 * k + 1]
            cos, sin = old_cos * frame.cos + old_sin * frame.sin, old_cos * frame.sin - old_sin * frame.cos
        else:
            angle = 0.5 * (
                twist_x * tile.kick[3 * k] + twist_y * tile.kick[3 * k + 1] + twist_z * tile.kick[3 * k + 2]
            )
            cos, sin = cos_sin(angle * (0.5 / math.pi))
        old_along = tile.spin[2 * k]
        along, across = rotate(cos, sin, old_along, tile.spin[2 * k + 1])
        if model.release == 0:
            # A path can cross the wall and come back within a step. Missing that costs √Δτ.
            margin = at_least(old_along * along, 0.0) / (along * along + across * across)
            unchanged *= 1.0 - exp(-margin / (step * _rotation_rates(model, frame)[1] + 1e-200))
        along, across = relax(relaxation, along, across)
        unchanged = where(along > 0.0, unchanged, 0.0)
        guide = sqrt(along * along + model.softness * model.softness * across * across)
        inverse = 1.0 / guide
        tile.spin[2 * k], tile.spin[2 * k + 1] = along * inverse, across * inverse
        factor *= guide
        log_weight += relaxation.log_scale + 0.25 * step * (twist_x**2 + twist_y**2 + twist_z**2)
    return log_weight, factor, unchanged


@routine
def _measure(model: Model, tile: Tile) -> None:
    energy = evaluate_guide(model, tile, tile.position, tile.gradient, True)
    tile.scalars[SCALAR_ENERGY] = energy
    signal, frame = repeat(1.0), frame_at(model, repeat(0.0))
    for k in range(model.particles):
        if model.striped:
            frame = frame_at(model, tile.position[3 * k])
        gradient = (tile.gradient[3 * k], tile.gradient[3 * k + 1], tile.gradient[3 * k + 2])
        energy += spinor_energy(model, frame, tile.spin[2 * k + 1] / tile.spin[2 * k], gradient)
        signal *= tile.spin[2 * k]
    tile.scalars[LOCAL_ENERGY], tile.scalars[SIGNAL] = energy, signal


@inline
def _step(model: Model, tile: Tile, noise: Noise, weight: Real) -> Real:
    """Advance by one step under the fixed-phase Hamiltonian, to second order."""
    old_energy = tile.scalars[SCALAR_ENERGY]
    draw_kicks(model, tile, noise)
    first_half = _steer_and_relax(model, tile)
    drift_and_diffuse(model, tile)
    second_half, factor, unchanged = _rotate_and_relax(model, tile)
    _measure(model, tile)
    energy = 0.5 * (old_energy + tile.scalars[SCALAR_ENERGY]) - model.reference_energy
    if model.release == 0:
        survival = unchanged
    else:
        age = tile.scalars[AGE]
        age = where((age > 0.0) | (unchanged == 0.0), age + model.time_step, 0.0)
        tile.scalars[AGE] = age
        survival = where(age > model.release, 0.0, 1.0)
    tile.sums[DROPPED_WEIGHT] += weight * (1.0 - survival)
    weight *= survival
    return where(
        weight == 0.0, 0.0, weight * factor * exp(first_half + second_half - model.time_step * energy)
    )


@kernel
def advance_sidmc(
    models: np.ndarray,
    tables: np.ndarray,
    walkers: np.ndarray,
    scratch: np.ndarray,
    reports: np.ndarray,
    first_slot: int,
    clock: int,
    steps: int,
) -> None:
    """Take some steps with each tile and report on them. With no steps, only measure the walkers afresh."""
    model = models[0]
    for index in range(walkers.shape[0]):
        tile, slots = (
            open_tile(model, walkers, index, tables, scratch),
            counting_from(first_slot + index * LANES),
        )
        weight = start_tally(model, tile, slots)
        if steps == 0:
            _measure(model, tile)
            tally(model, tile, weight)
        for step in range(clock, clock + steps):
            weight = _step(model, tile, Noise(model.seed, slots, step), weight)
            tally(model, tile, weight)
        finish_tally(model, tile, weight, reports, index)
