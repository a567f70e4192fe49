"""Smoothing any quantity of the deposits, for a weighting.

A Gaussian of width s is the convolution of two of width s / sqrt(2). So each value is spread with
one of those onto a lattice, and read back with the other. At a spacing below 0.7 s the sum over the
lattice is the integral to 1e-4, and a window of 12 x 12 points holds the Gaussian, for any s.
"""

from __future__ import annotations

import math
from typing import Annotated, Any

import awkward as ak
import msgspec
import numpy as np

from .._base.columns import Array, Rows
from .._base.errors import InputError
from .._base.records import finish, lists
from .._compiled.jit import compiled
from .._particles.weighting import one_per_deposit
from ..hooks._parameters import checked

_Scale = Annotated[float, msgspec.Meta(ge=0.01, le=2)]
_SPACING = 0.7
_POINTS = 12
_MAX_ETA = 12.0
_SPREAD, _READ, _CLEAR = range(3)


class Flows:
    """The :class:`Smoothing` that a weighting is handed."""

    def __init__(self, deposits: Rows) -> None:
        self._deposits = deposits

    def __call__(self, values: Any, scale: float) -> ak.Array:
        rows, scale = self._deposits, checked("the smoothing's scale", scale, _Scale)
        try:
            flat = one_per_deposit(values, rows.offsets)
        except InputError as error:
            raise InputError(f"the values to smooth are {error}") from None
        flat = np.where(rows["energy"] != 0, flat, 0).astype(np.float64)
        if not np.isfinite(flat).all():
            raise InputError("the values to smooth must be finite, and some are not")
        n_phi = math.ceil(2 * np.pi / (_SPACING * scale))  # whole columns fit round the circle
        step = 2 * np.pi / n_phi
        lattice = np.zeros((int(2 * _MAX_ETA / step) + _POINTS + 1, n_phi))
        x = (rows["eta"].astype(np.float64).clip(-_MAX_ETA, _MAX_ETA) + _MAX_ETA) / step
        y = (rows["phi"].astype(np.float64) + 2 * np.pi) / step
        sums = _spread_and_read(rows.offsets, x, y, flat, (step / scale) ** 2, lattice)
        return finish(lists(rows.offsets, sums * (step / (np.pi * scale**2)) ** 2))


@compiled
def _spread_and_read(
    offsets: Array, x: Array, y: Array, values: Array, steepness: float, lattice: Array
) -> Array:
    """Sums over each event of value x g(source - point) x g(point - deposit), for each deposit.

    g(d) = exp(-steepness d^2), with ``x`` and ``y`` (deposits,) in steps of ``lattice``
    (rows, columns), which is zero before and after.
    """
    sums, n_phi = np.zeros(len(x)), lattice.shape[1]
    along, around, columns = np.empty(_POINTS), np.empty(_POINTS), np.empty(_POINTS, np.uint64)
    for event in range(len(offsets) - 1):
        for stage in (_SPREAD, _READ, _CLEAR):
            for i in range(offsets[event], offsets[event + 1]):
                if stage != _READ and values[i] == 0:
                    continue
                first, column = int(x[i]), int(y[i]) % n_phi
                for k in range(_POINTS):
                    columns[k], column = column, column + 1 if column + 1 < n_phi else 0
                _window(x[i] % 1, steepness, along)
                _window(y[i] % 1, steepness, around)
                for row in range(_POINTS):
                    line, total = lattice[first + row], 0.0
                    for k in range(_POINTS):
                        if stage == _SPREAD:
                            line[columns[k]] += values[i] * along[row] * around[k]
                        elif stage == _READ:
                            total += line[columns[k]] * around[k]
                        else:
                            line[columns[k]] = 0
                    sums[i] += total * along[row]
    return sums


@compiled
def _window(fraction: float, steepness: float, out: Array) -> None:
    """exp(-steepness d^2) at the points about a place, each from the last by one ratio."""
    d = 1 - _POINTS // 2 - fraction
    value, ratio = math.exp(-steepness * d * d), math.exp(-steepness * (2 * d + 1))
    decay = math.exp(-2 * steepness)
    for k in range(_POINTS):
        out[k], value, ratio = value, value * ratio, ratio * decay
