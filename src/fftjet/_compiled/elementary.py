"""Angles, sines, exponentials and sums without branches or library calls, so that loops vectorise."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .jit import compiled, inlined
from .simd import LANES, absolute, add, at_least, load, multiply_add, power_of_two, store

TWO_PI = 2 * math.pi

# Taylor coefficients, highest power first, enough for double precision on the reduced ranges.
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(10, -1, -1))
_SINH = tuple(1 / math.factorial(2 * k + 1) for k in range(6, -1, -1))
_COSH = tuple(1 / math.factorial(2 * k) for k in range(6, -1, -1))
_LN2 = math.log(2)


@inlined
def wrap(phi: float) -> float:
    """The same angle in [-pi, pi]."""
    return float(phi - TWO_PI * np.rint(phi * (1 / TWO_PI)))


@inlined
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for k in range(len(coefficients)):
        total = multiply_add(total, x, coefficients[k])
    return total


@inlined
def sin_cos(phi: float) -> tuple[float, float]:
    """Sine and cosine of an angle in [-pi, pi], from those of half the angle."""
    half = 0.5 * phi
    sine = half * _polynomial(_SINE, half * half)
    cosine = _polynomial(_COSINE, half * half)
    return 2 * sine * cosine, (cosine - sine) * (cosine + sine)


@inlined
def sinh_cosh(eta: float) -> tuple[float, float]:
    """Hyperbolic sine and cosine, for ``abs(eta) < 690``."""
    doublings = np.rint(eta * (1 / _LN2))
    rest = eta - doublings * _LN2
    odd = rest * _polynomial(_SINH, rest * rest)
    even = _polynomial(_COSH, rest * rest)
    up, down = power_of_two(doublings - 1), power_of_two(-doublings - 1)
    return (up - down) * even + (up + down) * odd, (up + down) * even + (up - down) * odd


@compiled
def sizes(values: NDArray[Any]) -> tuple[float, bool]:
    """The sum of the values' sizes, in their own precision, and whether any is negative."""
    lanes, negative = np.zeros(LANES, values.dtype), 0
    whole, zero = len(values) - len(values) % LANES, load(lanes, 0)
    partial = zero
    for start in range(0, whole, LANES):
        block = load(values, start)
        partial, negative = add(partial, absolute(block)), negative | ~at_least(block, zero)
    store(lanes, 0, partial)
    total = 0.0
    for lane in range(0, LANES, 4):
        total += (lanes[lane] + lanes[lane + 1]) + (lanes[lane + 2] + lanes[lane + 3])
    for k in range(whole, len(values)):
        total, negative = total + abs(values[k]), negative | (values[k] < 0)
    return total, negative != 0
