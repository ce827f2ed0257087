"""The part of ln ρ that is written in the waves ρ_k = Σ e^{ik·r} and S_k = Σ σ e^{ik·r}, with σ = ±1:

    W = Σ_k  a |ρ_k|² + b |S_k|² + 2c Re ρ_k* S_k + h Re ρ_k + g Re S_k

A small change of the waves changes W by 2 Re(A* δρ_k + B* δS_k), where the fields are
A = a ρ_k + c S_k + h/2 and B = b S_k + c ρ_k + g/2. A complex number is a pair of its parts.
"""

from __future__ import annotations

import math

from socqmc.kernels.compilation import inline, routine
from socqmc.kernels.orbital import Position, position_of
from socqmc.kernels.simd.functions import cos_sin, repeat_single, single_cos_sin
from socqmc.kernels.simd.operations import Mask, Real, Rows, Single, narrow, repeat, where, widen
from socqmc.kernels.tile import Model, Tile, spin_of

Complex = tuple[Real, Real]


@inline
def times(first: Complex, second: Complex) -> Complex:
    return first[0] * second[0] - first[1] * second[1], first[0] * second[1] + first[1] * second[0]


@inline
def _dot(first: Complex, second: Complex) -> Real:
    return first[0] * second[0] + first[1] * second[1]


@inline
def _fields(model: Model, wave: int, density: Complex, spin: Complex) -> tuple[Complex, Complex]:
    a, b, c = model.wave_form[wave, 0], model.wave_form[wave, 1], model.wave_form[wave, 2]
    h, g = model.wave_form[wave, 3], model.wave_form[wave, 4]
    return (
        (a * density[0] + c * spin[0] + 0.5 * h, a * density[1] + c * spin[1]),
        (b * spin[0] + c * density[0] + 0.5 * g, b * spin[1] + c * density[1]),
    )


@inline
def _fill_harmonics(model: Model, tile: Tile, position: Rows) -> Real:
    """Also set each particle's σ, and return their sum."""
    total, last_axis, last_turns = repeat(0.0), -1, 0.0
    for k in range(model.particles):
        sign = 1.0 - 2.0 * spin_of(model, tile, k)
        tile.sign[k], total = narrow(sign), total + sign
    rows = 2 * model.particles
    for index in range(model.harmonic_count):
        axis, turns = model.harmonic_axis[index], model.harmonic_turns[index]
        doubled = axis == last_axis and turns == 2.0 * last_turns
        for k in range(model.particles):
            row = rows * index + 2 * k
            if doubled:
                half = tile.harmonic[row - rows], tile.harmonic[row - rows + 1]
                tile.harmonic[row], tile.harmonic[row + 1] = times(half, half)
            else:
                tile.harmonic[row], tile.harmonic[row + 1] = single_cos_sin(turns * position[3 * k + axis])
        last_axis, last_turns = axis, turns
    return total


@inline
def _harmonic(tile: Tile, row: int, sign: float) -> tuple[Single, Single]:
    return tile.harmonic[row], sign * tile.harmonic[row + 1]


@inline
def _fill_phases(model: Model, tile: Tile, wave: int) -> tuple[Complex, Complex]:
    """Set each particle's e^{ik·r}. Return ρ_k and S_k."""
    real = imaginary = spin_real = spin_imaginary = repeat_single(0.0)
    # Read before the loop, whose stores could change the model for all that the compiler knows.
    order, spin_waves = model.wave_order[wave], model.spin_waves
    rows, harmonics = 2 * model.particles, model.wave_harmonics
    first, second, third = rows * harmonics[wave, 0], rows * harmonics[wave, 1], rows * harmonics[wave, 2]
    signs = model.wave_signs[wave, 0], model.wave_signs[wave, 1], model.wave_signs[wave, 2]
    for k in range(model.particles):
        phase = _harmonic(tile, first + 2 * k, signs[0])
        if order > 1:
            phase = times(phase, _harmonic(tile, second + 2 * k, signs[1]))
        if order > 2:
            phase = times(phase, _harmonic(tile, third + 2 * k, signs[2]))
        tile.phase[2 * k], tile.phase[2 * k + 1] = phase
        real, imaginary = real + phase[0], imaginary + phase[1]
        if spin_waves:
            spin_real += tile.sign[k] * phase[0]
            spin_imaginary += tile.sign[k] * phase[1]
    return (widen(real), widen(imaginary)), (widen(spin_real), widen(spin_imaginary))


@inline
def _push(model: Model, tile: Tile, wave: int, of_density: Complex, of_spin: Complex) -> None:
    """A particle's gradient is −2k Im((A + σB)* e^{ik·r})."""
    real, imaginary = narrow(of_density[0]), narrow(of_density[1])
    spin_real, spin_imaginary, spin_waves = narrow(of_spin[0]), narrow(of_spin[1]), model.spin_waves
    x, y = repeat_single(2.0 * model.wave_vector[wave, 0]), repeat_single(2.0 * model.wave_vector[wave, 1])
    z = repeat_single(2.0 * model.wave_vector[wave, 2])
    for k in range(model.particles):
        cos, sin = tile.phase[2 * k], tile.phase[2 * k + 1]
        slope = imaginary * cos - real * sin
        if spin_waves:
            slope += tile.sign[k] * (spin_imaginary * cos - spin_real * sin)
        tile.pair_gradient[3 * k] += x * slope
        tile.pair_gradient[3 * k + 1] += y * slope
        tile.pair_gradient[3 * k + 2] += z * slope


@routine
def add_waves(model: Model, tile: Tile, position: Rows) -> tuple[Real, Real]:
    """Add each particle's gradient of W to `pair_gradient`. Return −∇²W and W."""
    energy, value, total_spin = repeat(0.0), repeat(0.0), _fill_harmonics(model, tile, position)
    for wave in range(model.wave_count):
        density, spin = _fill_phases(model, tile, wave)
        of_density, of_spin = _fields(model, wave, density, spin)
        _push(model, tile, wave, of_density, of_spin)
        total = _dot(of_density, density) + _dot(of_spin, spin)
        value += total + 0.5 * (model.wave_form[wave, 3] * density[0] + model.wave_form[wave, 4] * spin[0])
        own = model.particles * (model.wave_form[wave, 0] + model.wave_form[wave, 1])
        x, y, z = model.wave_vector[wave, 0], model.wave_vector[wave, 1], model.wave_vector[wave, 2]
        energy += 2.0 * (x * x + y * y + z * z) * (total - own - 2.0 * model.wave_form[wave, 2] * total_spin)
    return energy, value


@routine
def fill_wave_ratios(model: Model, tile: Tile) -> None:
    """What each jump adds to W. It turns e^{ik·r} into (1 + α) e^{ik·r}, and σ e^{ik·r} likewise with β."""
    elements = model.element_count
    _fill_harmonics(model, tile, tile.position)
    for row in range(elements * model.particles):
        tile.wave_ratio[row] = repeat_single(0.0)
    for wave in range(model.wave_count):
        density, spin = _fill_phases(model, tile, wave)
        of_density, of_spin = _fields(model, wave, density, spin)
        a, b, c = model.wave_form[wave, 0], model.wave_form[wave, 1], model.wave_form[wave, 2]
        for element in range(elements):
            angle = model.wave_vector[wave, model.element_axis[element]] * model.element_shift[element]
            cos, sin = (math.cos(angle), math.sin(angle)) if angle else (1.0, 0.0)
            flip = 1.0 - 2.0 * model.element_flips[element]
            alpha, beta = (cos - 1.0, -sin), (flip * cos - 1.0, -flip * sin)  # conjugated
            first, second = times(of_density, alpha), times(of_spin, beta)
            plain = narrow(2.0 * first[0]), narrow(2.0 * first[1])
            signed = narrow(2.0 * second[0]), narrow(2.0 * second[1])
            constant = repeat_single(a * _dot(alpha, alpha) + b * _dot(beta, beta))
            crossed = repeat_single(2.0 * c * _dot(alpha, beta))
            for k in range(model.particles):
                phase = tile.phase[2 * k], tile.phase[2 * k + 1]
                change = constant + _dot(plain, phase) + tile.sign[k] * (crossed + _dot(signed, phase))
                tile.wave_ratio[elements * k + element] += change


# Moves of one particle keep ρ_k and S_k in `wave_sums`, each followed by the change that is on offer.


@inline
def _phase(model: Model, wave: int, r: Position) -> Complex:
    x, y, z = model.wave_vector[wave, 0], model.wave_vector[wave, 1], model.wave_vector[wave, 2]
    return cos_sin((x * r[0] + y * r[1] + z * r[2]) * (0.5 / math.pi))


@routine
def sum_waves(model: Model, tile: Tile) -> None:
    for wave in range(model.wave_count):
        row = 8 * wave
        for part in range(4):
            tile.wave_sums[row + part] = repeat(0.0)
        for k in range(model.particles):
            phase, sign = (
                _phase(model, wave, position_of(tile.position, k)),
                1.0 - 2.0 * spin_of(model, tile, k),
            )
            for part in range(2):
                tile.wave_sums[row + part] += phase[part]
                tile.wave_sums[row + 2 + part] += sign * phase[part]


@routine
def wave_change(model: Model, tile: Tile, old: Position, spin: Real, new: Position, new_spin: Real) -> Real:
    """What W gains if one particle goes from the old place and spin to the new."""
    change, sign, new_sign, sums = repeat(0.0), 1.0 - 2.0 * spin, 1.0 - 2.0 * new_spin, tile.wave_sums
    for wave in range(model.wave_count):
        row, before, after = 8 * wave, _phase(model, wave, old), _phase(model, wave, new)
        of_density = after[0] - before[0], after[1] - before[1]
        of_spin = new_sign * after[0] - sign * before[0], new_sign * after[1] - sign * before[1]
        (sums[row + 4], sums[row + 5]), (sums[row + 6], sums[row + 7]) = of_density, of_spin
        # W is quadratic, so the fields at the middle of the change give it exactly.
        density = sums[row] + 0.5 * of_density[0], sums[row + 1] + 0.5 * of_density[1]
        fields = _fields(
            model, wave, density, (sums[row + 2] + 0.5 * of_spin[0], sums[row + 3] + 0.5 * of_spin[1])
        )
        change += 2.0 * (_dot(fields[0], of_density) + _dot(fields[1], of_spin))
    return change


@inline
def keep_wave_change(model: Model, tile: Tile, accepted: Mask) -> None:
    for wave in range(model.wave_count):
        for row in range(8 * wave, 8 * wave + 4):
            tile.wave_sums[row] += where(accepted, tile.wave_sums[row + 4], 0.0)
