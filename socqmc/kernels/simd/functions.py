"""Elementary functions to about 1e-14. Those of the C library take one number at a time."""

from __future__ import annotations

import math

from socqmc.kernels.compilation import inline
from socqmc.kernels.simd.operations import (
    Integer,
    Real,
    Single,
    bits,
    from_bits,
    narrow,
    nearest,
    polynomial,
    repeat,
    where,
)

_LOG_TWO = math.log(2.0)
_ROOT_TWO = math.sqrt(2.0)
_EXP = tuple(1 / math.factorial(n) for n in range(12))
_ARTANH = tuple(2 / (2 * n + 1) for n in range(9))
_SIN = tuple((-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(10))
_COS = tuple((-1) ** n * math.pi ** (2 * n) / math.factorial(2 * n) for n in range(11))
_SINGLE_SIN, _SINGLE_COS = _SIN[:7], _COS[:7]
# Adding this puts an integer into the low bits of a real. AVX2 has no instruction that converts.
_SHIFTER = 1.5 * 2.0**52


@inline
def at_least(x: Real, limit: Real) -> Real:
    return where(x > limit, x, limit)


@inline
def repeat_single(value: float) -> Single:
    return narrow(repeat(value))


@inline
def to_integer(x: Real) -> Integer:
    return bits(x + _SHIFTER) - bits(repeat(_SHIFTER))


@inline
def to_real(n: Integer) -> Real:
    return from_bits(n + bits(repeat(_SHIFTER))) - _SHIFTER


@inline
def exp(x: Real) -> Real:
    """Saturates beyond ±700, and keeps NaN."""
    x = where(x > 700.0, 700.0, where(x < -700.0, -700.0, x))
    doublings = nearest(x * (1 / _LOG_TWO))
    return polynomial(x - doublings * _LOG_TWO, _EXP) * from_bits((to_integer(doublings) + 1023) << 52)


@inline
def log(x: Real) -> Real:
    """For positive, normal x."""
    exponent = to_real((bits(x * _ROOT_TWO) >> 52) - 1023)
    mantissa = from_bits(bits(x) - (to_integer(exponent) << 52))
    z = (mantissa - 1.0) / (mantissa + 1.0)
    return exponent * _LOG_TWO + z * polynomial(z * z, _ARTANH)


@inline
def cos_sin(turns: Real) -> tuple[Real, Real]:
    """The cosine and sine of 2π times the argument, through the half angle."""
    t = turns - nearest(turns)
    cos, sin = polynomial(t * t, _COS), t * polynomial(t * t, _SIN)
    return 1.0 - 2.0 * sin * sin, 2.0 * sin * cos


@inline
def single_cos_sin(turns: Real) -> tuple[Single, Single]:
    """The same to single precision, from fewer terms."""
    t = narrow(turns - nearest(turns))
    cos, sin = polynomial(t * t, _SINGLE_COS), t * polynomial(t * t, _SINGLE_SIN)
    return 1.0 - 2.0 * sin * sin, 2.0 * sin * cos
