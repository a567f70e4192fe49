"""Multilinear interpolation in up to four dimensions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import fftjet

from ._axes import Array, Axes, centres

_BEYOND = 1e301
_STRIP = 512  # points that stay in the first-level cache through all steps


class Lookup(NamedTuple):
    """Any table as one of scale, two places and energy. An axis that it lacks has one bin."""

    values: Array  # flat, with room to step past the last bin of every axis
    strides: Array
    knots: Array  # for each axis, the centres followed by huge numbers
    slopes: Array  # for each axis, one over the gap to the next centre; 0 at the last
    steps: Array  # for each axis, the first step of a binary search
    limits: Array  # for each axis, the edges beyond which the table is zero
    radial: bool

    @classmethod
    def of(cls, axes: Axes, values: Array) -> Lookup:
        names = "scale", "radius" if "radius" in axes else "eta", "phi", "energy"
        edges = [axes.get(name, np.array([-1e300, 1e300])) for name in names]
        edges[0] = np.log(edges[0]) if "scale" in axes else edges[0]
        shape = np.array([len(axis) - 1 for axis in edges])
        steps = np.array([1 << int(bins - 1).bit_length() >> 1 for bins in shape])
        knots = np.full((4, 2 * steps.max() + 4), _BEYOND)
        slopes = np.zeros((4, 2 * steps.max() + 4))
        for axis, bins in enumerate(shape):
            knots[axis, :bins] = centres(edges[axis])
            slopes[axis, : bins - 1] = 1 / np.diff(knots[axis, :bins])
        strides = np.array([shape[axis + 1 :].prod() * (shape[axis] > 1) for axis in range(4)])
        flat = np.concatenate([values.ravel(), np.zeros(strides.sum() + 1)])
        limits = np.array([axis[[0, -1]] for axis in edges])
        if "energy" in axes:  # learning puts the overflow in the end bins
            limits[3] = min(limits[3, 0], 0), np.inf
        return cls(flat, strides, knots, slopes, steps, limits, "radius" in axes)

    def __call__(self, d_eta: Array, d_phi: Array, energy: Array, scale: Array) -> Array:
        columns = np.broadcast_arrays(np.log(scale), d_eta, d_phi, energy)
        flat = tuple(np.ascontiguousarray(column, np.float64).reshape(-1) for column in columns)
        for column in flat:  # one type for all, or numba would compile each mixture
            column.flags.writeable = False
        return _interpolate(self, flat).reshape(columns[0].shape)


@fftjet.compiled
def _interpolate(table: Lookup, points: tuple[Array, ...]) -> Array:
    """The table at four columns of points: ln(scale), d_eta, d_phi and energy."""
    result, strip = np.ones(len(points[0])), np.empty((4, _STRIP))
    corner, below = np.empty(_STRIP, np.uint64), np.empty(_STRIP, np.uint64)
    for start in range(0, len(result), _STRIP):
        some = result[start : start + _STRIP]
        for axis in range(4):
            given, x = points[axis][start:], strip[axis, : len(some)]
            for k in range(len(x)):
                x[k] = given[k]
        s, x, y, e = strip[0], strip[1], strip[2], strip[3]
        for k in range(len(some) * table.radial):
            x[k] = np.sqrt(x[k] ** 2 + y[k] ** 2)
        corner[:] = 0
        for axis in range(4):
            _locate(table, axis, strip[axis, : len(some)], corner, below, some)
        _blend(table, corner, s, x, y, e, some)
    return result


@fftjet.inlined
def _locate(table: Lookup, axis: int, x: Array, corner: Array, below: Array, inside: Array) -> None:
    """Move each ``corner`` to the bin below ``x``, and leave in ``x`` its share of the next.

    All are (points,). ``below`` is scratch, and ``inside`` is zeroed beyond the table's limits.
    """
    knots, slopes, stride = table.knots[axis], table.slopes[axis], np.uint64(table.strides[axis])
    low, high, step = table.limits[axis, 0], table.limits[axis, 1], np.uint64(table.steps[axis])
    if axis > 0:
        for k in range(len(x)):
            inside[k] *= (x[k] >= low) & (x[k] <= high)
    for k in range(len(x)):
        below[k] = 0
    if step <= 16:  # counting vectorises, and for so few bins beats a search
        for first in range(1, 2 * np.int64(step), 4):
            a, b, c, d = knots[first], knots[first + 1], knots[first + 2], knots[first + 3]
            if a < _BEYOND:
                for k in range(len(x)):
                    below[k] += np.uint64((x[k] >= a) + (x[k] >= b) + (x[k] >= c) + (x[k] >= d))
        step = np.uint64(0)
    while step:  # one step of the search for all points, so that none waits for its own last
        for k in range(len(x)):
            below[k] += step * np.uint64(x[k] >= knots[below[k] + step])
        step >>= np.uint64(1)
    for k in range(len(x)):
        x[k] = max((x[k] - knots[below[k]]) * slopes[below[k]], 0.0)
        corner[k] += below[k] * stride


@fftjet.inlined
def _blend(
    table: Lookup, corner: Array, s: Array, x: Array, y: Array, e: Array, result: Array
) -> None:
    """Multiply ``result`` by the blend of the 16 values from each corner on. All are (points,)."""
    values, strides, none = table.values, table.strides, np.uint64(0)
    a = np.uint64(strides[0])
    b = np.uint64(strides[1])
    c = np.uint64(strides[2])
    d = np.uint64(strides[3])
    for k in range(len(result)):
        softer = harder = 0.0
        for i, u in ((none, 1 - s[k]), (a, s[k])):
            for j, v in ((none, 1 - x[k]), (b, x[k])):
                at, near, far = corner[k] + i + j, u * v * (1 - y[k]), u * v * y[k]
                softer += near * values[at] + far * values[at + c]
                harder += near * values[at + d] + far * values[at + c + d]
        result[k] *= max((1 - e[k]) * softer + e[k] * harder, 0.0)
