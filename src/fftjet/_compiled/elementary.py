"""Angles, sines, exponentials and sums with no branch or library call, so that they vectorise."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .jit import inlined, inner, lean
from .simd import (
    MANY,
    absolute,
    copysign,
    exponent,
    lane_max,
    lane_sum,
    load_many,
    minimum,
    multiply_add,
    power_of_two,
    rint,
    sqrt,
    where,
)

TWO_PI = 2 * math.pi
#: An eta that nothing reaches, for the spare places of a block.
FAR = 1e100

# Taylor coefficients, highest power first, enough for double precision on the reduced ranges.
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(10, -1, -1))
_SINH = tuple(1 / math.factorial(2 * k + 1) for k in range(6, -1, -1))
_COSH = tuple(1 / math.factorial(2 * k) for k in range(6, -1, -1))
_ATANH = tuple(1 / (2 * k + 1) for k in range(9, -1, -1))
_ATAN = tuple((-1) ** k / (2 * k + 1) for k in range(10, -1, -1))
_LN2 = math.log(2)


@inlined
def held(x: float, low: float, high: float) -> float:
    """The nearest number from ``low`` to ``high``. NaN gives ``low``, so it is safe as an index."""
    x = x if x > low else low
    return x if x < high else high


@inlined
def wrap(phi: float) -> float:
    """The same angle in [-pi, pi]."""
    return float(phi - TWO_PI * np.rint(phi * (1 / TWO_PI)))


@inlined
def wrap_block(phi: Any) -> Any:
    """``wrap`` for a block of doubles."""
    return multiply_add(rint(phi * (1 / TWO_PI)), -TWO_PI, phi)


@inlined
def _polynomial(coefficients: tuple[float, ...], x: Any) -> Any:
    total = multiply_add(x, coefficients[0], coefficients[1])
    for k in range(2, len(coefficients)):
        total = multiply_add(total, x, coefficients[k])
    return total


@inlined
def sin_cos(phi: Any) -> tuple[Any, Any]:
    """Sine and cosine of a block of doubles, from those of half the angle."""
    half = multiply_add(rint(phi * (1 / TWO_PI)), -math.pi, phi * 0.5)
    square = half * half
    sine, cosine = half * _polynomial(_SINE, square), _polynomial(_COSINE, square)
    return (sine + sine) * cosine, (cosine - sine) * (cosine + sine)


@inlined
def sinh_cosh(eta: Any) -> tuple[Any, Any]:
    """Hyperbolic sine and cosine of a block of doubles within 690 of zero."""
    doublings = rint(eta * (1 / _LN2))
    rest = multiply_add(doublings, -_LN2, eta)
    square = rest * rest
    odd, even = rest * _polynomial(_SINH, square), _polynomial(_COSH, square)
    up, down = power_of_two(doublings - 1.0), power_of_two(-1.0 - doublings)
    sinh, cosh = up - down, up + down
    return multiply_add(sinh, even, cosh * odd), multiply_add(cosh, even, sinh * odd)


@inlined
def log(x: Any) -> Any:
    """The logarithm of a block of doubles within a factor of 1e290 of 1.

    With x = 2^n m and m near 1, it is n ln 2 + 2 atanh((m - 1) / (m + 1)).
    """
    doublings = exponent(x * math.sqrt(2))
    mantissa = x * power_of_two(0.0 - doublings)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return multiply_add(doublings, _LN2, 2.0 * ratio * _polynomial(_ATANH, ratio * ratio))


@inlined
def atan2(y: Any, x: Any) -> Any:
    """The angle of blocks of doubles, from the series for an eighth of it. NaN at the origin."""
    slope = y / (absolute(x) + sqrt(x * x + y * y))
    for _ in range(2):
        slope = slope / (1.0 + sqrt(multiply_add(slope, slope, 1.0)))
    angle = 8.0 * slope * _polynomial(_ATAN, slope * slope)
    return where(x < 0.0, copysign(math.pi, y) - angle, angle)


@inlined
def raised(base: float, power: float) -> float:
    """``base**power``, without the library's call for the powers that are used most."""
    if power == 0 or power == 1:
        return base if power else 1.0
    if power == 2 or power == 2.75:
        return base * base * (math.sqrt(base * math.sqrt(base)) if power == 2.75 else 1.0)
    return 1 / base if power == -1 else float(base**power)


@inner
def aligned_zeros(size: int, like: NDArray[Any]) -> NDArray[Any]:
    """Zeros that start a cache line, so that no block straddles more lines than it must."""
    buffer = np.zeros(size + 16, like.dtype)
    skip = -np.int64(buffer.ctypes.data) % 64 // buffer.itemsize
    return buffer[skip : skip + size]


@lean
def sizes(values: NDArray[Any]) -> tuple[float, bool]:
    """The sum of the values' sizes, in their own precision, and whether any is negative."""
    whole, total, negative = len(values) - len(values) % MANY, 0.0, False
    if whole:
        lowest = load_many(values, 0)
        partial = absolute(lowest)
        for start in range(MANY, whole, MANY):
            block = load_many(values, start)
            partial, lowest = partial + absolute(block), minimum(block, lowest)
        total, negative = lane_sum(partial), lane_max(0.0 - lowest) > 0
    for k in range(whole, len(values)):
        total, negative = total + abs(values[k]), negative | (values[k] < 0)
    return total, negative
