"""SIDMC's real 2-vector for each particle, as its parts along and across the guide spinor t."""

from __future__ import annotations

import math
from typing import NamedTuple

from socqmc.kernels.compilation import inline
from socqmc.kernels.elementary import exp
from socqmc.kernels.guide import modulation, stripe_wave
from socqmc.kernels.layout import Model
from socqmc.kernels.simd import Real, repeat, sqrt

_ROOT_HALF = math.sqrt(0.5)


class Frame(NamedTuple):
    """The guide spinor (cos α, sin α) at one place, and the matrix M in its basis."""

    cos: Real
    sin: Real
    turning: Real  # α′
    bending: Real  # α″
    along: Real
    across: Real
    mixing: Real


class Relaxation(NamedTuple):
    """exp(−Δτ M / 2), as exp(log_scale) times a matrix whose larger eigenvalue is 1."""

    log_scale: Real
    along: Real
    across: Real
    mixing: Real


@inline
def frame_at(model: Model, x: Real) -> Frame:
    cos_wave, sin_wave = stripe_wave(model, x)
    zero = repeat(0.0)
    up = model.component_mean[0] + model.component_contrast[0] * cos_wave
    down = model.component_mean[1] + model.component_contrast[1] * cos_wave
    m_up, m_down = zero + model.constant[0], zero + model.constant[1]
    m_flip = model.mixing_mean + model.mixing_contrast * cos_wave
    cos, sin, turning, bending = zero + _ROOT_HALF, zero + _ROOT_HALF, zero, zero
    if model.matched:
        inverse_total = 1.0 / (up + down)
        cos, sin = sqrt(up * inverse_total), sqrt(down * inverse_total)
    if model.striped:
        inverse_product = 1.0 / (up * down)
        inverse_up, inverse_down = down * inverse_product, up * inverse_product
        flow_up, flow_down = model.current[0] * inverse_up, model.current[1] * inverse_down
        m_up += flow_up * flow_up + model.drag[0] * inverse_up
        m_down += flow_down * flow_down + model.drag[1] * inverse_down
        m_flip *= sqrt(inverse_product)
        if model.matched:
            slopes = model.component_contrast[0] * inverse_up - model.component_contrast[1] * inverse_down
            turning = cos * sin * model.momentum * sin_wave * slopes
            slope, _ = modulation(model, zero, x)
            bending = cos * sin * (flow_down * flow_down - flow_up * flow_up) - 2.0 * turning * slope
    along = cos * cos * m_up + sin * sin * m_down + 2.0 * cos * sin * m_flip
    mixing = cos * sin * (m_down - m_up) + (cos * cos - sin * sin) * m_flip
    return Frame(cos, sin, turning, bending, along, m_up + m_down - along, mixing)


@inline
def half_relaxation(model: Model, frame: Frame) -> Relaxation:
    half_difference = 0.5 * (frame.along - frame.across)
    splitting = sqrt(half_difference * half_difference + frame.mixing * frame.mixing + 1e-200)
    decay = exp(-model.time_step * splitting)
    even, odd = 0.5 * (1.0 + decay), 0.5 * (decay - 1.0) / splitting
    lowest = 0.5 * (frame.along + frame.across) - splitting
    return Relaxation(
        -0.5 * model.time_step * lowest,
        even + odd * half_difference,
        even - odd * half_difference,
        odd * frame.mixing,
    )


@inline
def relax(relaxation: Relaxation, along: Real, across: Real) -> tuple[Real, Real]:
    return (
        relaxation.along * along + relaxation.mixing * across,
        relaxation.mixing * along + relaxation.across * across,
    )


@inline
def rotate(cos: Real, sin: Real, along: Real, across: Real) -> tuple[Real, Real]:
    return cos * along + sin * across, cos * across - sin * along


@inline
def spinor_energy(model: Model, frame: Frame, tilt: Real, gradient: tuple[Real, Real, Real]) -> Real:
    """One particle's share of the local energy beyond that of ρ. `tilt` is across / along."""
    twisting = model.twist[0] * gradient[0] + model.twist[1] * gradient[1] + model.twist[2] * gradient[2]
    sideways = frame.mixing - frame.bending - 2.0 * frame.turning * gradient[0] - twisting
    return frame.along + frame.turning * frame.turning + tilt * sideways
