"""The pointwise parts of a step, in single precision, written so that they vectorise.

Fields are [walker, component, site]. Every walker's numbers depend on its own alone.
"""

import math
from typing import Any, cast

import numpy as np
from numba import njit

# Nothing is allocated, so no references are counted. That would cost more than a short grid's arithmetic.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_OPTIONS["fastmath"] = {"contract", "reassoc", "nsz", "nnan", "ninf"}
compiled: Any = cast(Any, njit)(nogil=True, **_OPTIONS)
routine: Any = cast(Any, njit)(no_cpython_wrapper=True, **_OPTIONS)

single = np.float32
ZERO, HALF, ONE, TWO = map(single, (0, 0.5, 1, 2))
PI, LN2 = single(np.pi), single(math.log(2))
# Taylor series that are exact to single precision: within ±π/2, ±ln 2/2, and for ln m within ½ ln 2.
SINE = tuple(single((-1) ** n / math.factorial(2 * n + 1)) for n in range(7))
COSINE = tuple(single((-1) ** n / math.factorial(2 * n)) for n in range(7))
EXPONENTIAL = tuple(single(1 / math.factorial(n + 1)) for n in range(7))
LOGARITHM = tuple(single(2 / (2 * n + 1)) for n in range(7))
WORD = np.uint64(0xFFFFFFFF)


@routine
def _series(c: tuple[Any, ...], x: Any) -> Any:
    return c[0] + x * (c[1] + x * (c[2] + x * (c[3] + x * (c[4] + x * (c[5] + x * c[6])))))


@routine
def _cos_sin(half_turns: Any) -> tuple[Any, Any]:
    """The library's functions would keep a loop from vectorising."""
    whole = np.rint(half_turns)
    x = (half_turns - whole) * PI
    sign = ONE - TWO * abs(whole - TWO * np.rint(HALF * whole))
    return sign * _series(COSINE, x * x), sign * x * _series(SINE, x * x)


@routine
def _exp(x: Any) -> Any:
    x = min(max(x, single(-80)), single(80))
    doublings = np.rint(x * (ONE / LN2))
    rest = x - doublings * LN2
    return (ONE + rest * _series(EXPONENTIAL, rest)) * np.int32((np.int32(doublings) + 127) << 23).view(
        single
    )


@routine
def _log(x: Any) -> Any:
    bits = single(x).view(np.int32)
    # 0x3F3504F3 is √½, so the mantissa lies between that and √2.
    doublings = np.int32(np.int32(bits - 0x3F3504F3) >> 23)
    mantissa = np.int32(bits - (doublings << 23)).view(single)
    z = (mantissa - ONE) / (mantissa + ONE)
    return single(doublings) * LN2 + z * _series(LOGARITHM, z * z)


@compiled
def philox(words: np.ndarray, counter: np.ndarray, key: np.ndarray) -> None:
    """words[:, i] is Philox4x32-10 of (i, *counter), by Salmon, Moraes, Dror and Shaw (SC11)."""
    second, third, fourth, key_low, key_high = counter[0], counter[1], counter[2], key[0], key[1]
    first_words, second_words, third_words, fourth_words = words[0], words[1], words[2], words[3]
    shift = np.uint64(32)
    for i in range(words.shape[1]):
        a, b, c, d, low, high = np.uint64(i), second, third, fourth, key_low, key_high
        for _ in range(10):
            left, right = (a & WORD) * np.uint64(0xD2511F53), (c & WORD) * np.uint64(0xCD9E8D57)
            a, b, c, d = (right >> shift) ^ b ^ low, right, (left >> shift) ^ d ^ high, left
            low, high = low + np.uint64(0x9E3779B9), high + np.uint64(0xBB67AE85)
        first_words[i], second_words[i], third_words[i], fourth_words[i] = a, b, c, d


@compiled
def box_muller(words: np.ndarray, normals: np.ndarray) -> None:
    """Both are [2, count]."""
    radial, angular, first, second = words[0], words[1], normals[0], normals[1]
    for i in range(len(radial)):
        radius = np.sqrt(abs(TWO * _log((single(radial[i]) + HALF) * single(2.0**-32))))
        cos, sin = _cos_sin(single(angular[i]) * single(2.0**-31))
        first[i], second[i] = radius * cos, radius * sin


@compiled
def mix(psi: np.ndarray, matrix: np.ndarray) -> None:
    """Multiply by a Hermitian matrix at each site. Its rows are m₀₀, Re m₀₁, Im m₀₁ and m₁₁, or m₀₀ alone."""
    for walker in range(len(psi)):
        if psi.shape[1] == 1:
            values, factors = psi[walker, 0], matrix[0]
            for i in range(len(values)):
                values[i] *= factors[i]
        else:
            _mix_spins(psi[walker, 0], psi[walker, 1], matrix[0], matrix[1], matrix[2], matrix[3])


@routine
def _mix_spins(up: Any, down: Any, top: Any, real: Any, imaginary: Any, bottom: Any) -> None:
    for i in range(len(up)):
        a, b, first, x, y, last = up[i], down[i], top[i], real[i], imaginary[i], bottom[i]
        up[i], down[i] = first * a + complex(x, y) * b, complex(x, -y) * a + last * b


@compiled
def project(psi: np.ndarray, bra: np.ndarray, density: np.ndarray, sums: np.ndarray) -> None:
    """The density bra × psi by channel. sums[:, walker] are the overlap and the squared norm."""
    for walker in range(len(psi)):
        real = imaginary = norm = ZERO
        for spin in range(psi.shape[1]):
            left, right = bra[spin], psi[walker, spin]
            is_shared = spin >= density.shape[1]
            out = density[walker, 0 if is_shared else spin]
            for i in range(len(out)):
                value = right[i]
                term = left[i] * value
                real, imaginary = real + term.real, imaginary + term.imag
                norm += value.real * value.real + value.imag * value.imag
                out[i] = out[i] + term if is_shared else term
        sums[0, walker], sums[1, walker] = complex(real, imaginary), norm


@compiled
def draw(
    field: np.ndarray,
    sums: np.ndarray,
    softening: float,
    noise: np.ndarray,
    tables: tuple[np.ndarray, ...],
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray],
    exponents: np.ndarray,
) -> None:
    """Turn the density's spectrum into that of ξ + d, and add ρᵀ(ξ + d/2) to each walker's exponent.

    `tables` are the site of −q, the start's own density, the root that filters the noise, and the matrix that
    gives d from ρ. `softening` shrinks what ρ has beyond the start's, as the walker turns away from that.
    """
    mirror, resting, root, response = tables
    density, opposite, white = scratch
    channels = field.shape[1]
    for walker in range(len(field)):
        overlap, norm = sums[0, walker], sums[1, walker].real
        squared = overlap.real**2 + overlap.imag**2
        inverse = 1 / (squared + softening * (norm - squared))
        shares = np.complex64(overlap.conjugate() * inverse), single(1 - squared * inverse)
        for channel in range(channels):
            _blend(shares, field[walker, channel], resting[channel], density[channel])
            _unfold(density[channel], noise[walker, channel], mirror, opposite[channel], white[channel])
        for to in range(channels):
            for source in range(channels):
                filters = root[to, source], response[to, source]
                parts = white[source], density[source], opposite[to]
                exponents[walker] += _add_field(field[walker, to], source > 0, filters, parts)


@routine
def _blend(shares: tuple[Any, Any], first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(out)):
        out[i] = shares[0] * first[i] + shares[1] * second[i]


@routine
def _unfold(
    density: np.ndarray, noise: np.ndarray, mirror: np.ndarray, opposite: np.ndarray, white: np.ndarray
) -> None:
    """Real numbers at q and −q make the spectrum of real white noise, times 1 + i."""
    for i in range(len(mirror)):
        site = mirror[i]
        opposite[i], white[i] = density[site], complex(noise[site], noise[i])


@routine
def _add_field(out: np.ndarray, adds: bool, filters: Any, parts: Any) -> Any:
    (root, response), (white, density, opposite) = filters, parts
    real = imaginary = ZERO
    for i in range(len(out)):
        random, drift = root[i] * white[i], response[i] * density[i]
        term = opposite[i] * (random + HALF * drift)
        real, imaginary = real + term.real, imaginary + term.imag
        out[i] = out[i] + random + drift if adds else random + drift
    return complex(real, imaginary)


@compiled
def kick(psi: np.ndarray, field: np.ndarray, local: np.ndarray) -> None:
    """Multiply by local × exp(field)."""
    for walker in range(len(psi)):
        for spin in range(psi.shape[1]):
            factor = field[walker, min(spin, field.shape[1] - 1)]
            if spin < field.shape[1]:
                for i in range(len(factor)):
                    size, (cos, sin) = _exp(factor[i].real), _cos_sin(factor[i].imag * (ONE / PI))
                    factor[i] = complex(size * cos, size * sin)
            values, fixed = psi[walker, spin], local[spin]
            for i in range(len(values)):
                values[i] *= fixed[i] * factor[i]
