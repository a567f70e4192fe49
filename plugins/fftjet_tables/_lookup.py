"""Multilinear interpolation in up to four dimensions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import fftjet

from ._axes import Array, Axes, centres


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
        knots, slopes = np.full((4, 2 * steps.max() + 1), 1e301), np.zeros((4, 2 * steps.max() + 1))
        for axis, bins in enumerate(shape):
            knots[axis, :bins] = centres(edges[axis])
            slopes[axis, : bins - 1] = 1 / np.diff(knots[axis, :bins])
        strides = np.array([shape[axis + 1 :].prod() * (shape[axis] > 1) for axis in range(4)])
        flat = np.concatenate([values.ravel(), np.zeros(strides.sum() + 1, np.float32)])
        limits = np.array([axis[[0, -1]] for axis in edges])
        return cls(flat, strides, knots, slopes, steps, limits, "radius" in axes)

    def __call__(self, d_eta: Array, d_phi: Array, energy: Array, scale: Array) -> Array:
        columns = np.broadcast_arrays(np.log(scale), d_eta, d_phi, energy)
        points = np.array(columns, np.float64).reshape(4, -1)
        return _interpolate(self, points).reshape(columns[0].shape)


@fftjet.compiled
def _interpolate(table: Lookup, points: Array) -> Array:
    """The table at ``points``, which are overwritten: ln(scale), d_eta, d_phi and energy."""
    size = points.shape[1]
    if table.radial:
        for k in range(size):
            points[1, k] = np.sqrt(points[1, k] ** 2 + points[2, k] ** 2)
    inside, corner, below = np.ones(size), np.zeros(size, np.uint64), np.empty(size, np.uint64)
    for axis in range(4):
        x, knots, slopes = points[axis], table.knots[axis], table.slopes[axis]
        low, high = table.limits[axis, 0], table.limits[axis, 1]
        if axis > 0:
            for k in range(size):
                inside[k] *= (x[k] >= low) & (x[k] <= high)
        # One step of the search for all points at a time: no point waits for its own last step.
        below[:] = 0
        step = np.uint64(table.steps[axis])
        while step:
            for k in range(size):
                below[k] += step * np.uint64(x[k] >= knots[below[k] + step])
            step >>= np.uint64(1)
        for k in range(size):
            x[k] = max((x[k] - knots[below[k]]) * slopes[below[k]], 0.0)
            corner[k] += below[k] * np.uint64(table.strides[axis])
    a, b, c, d = table.strides.astype(np.uint64)
    values, none = table.values, np.uint64(0)
    for k in range(size):
        total, along = 0.0, points[3, k]
        for i, u in ((none, 1 - points[0, k]), (a, points[0, k])):
            for j, v in ((none, 1 - points[1, k]), (b, points[1, k])):
                for m, w in ((none, 1 - points[2, k]), (c, points[2, k])):
                    at = corner[k] + i + j + m
                    total += u * v * w * ((1 - along) * values[at] + along * values[at + d])
        inside[k] *= max(total, 0.0)
    return inside
