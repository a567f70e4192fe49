"""The pile-up density, from quantiles of the smoothed energy flow.

Arrays here are events x rows x columns on a coarse grid, and each event is worked on alone.
"""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import fftjet

Array = NDArray[Any]

N_PHI = 32
CELL = 2 * np.pi / N_PHI

_JET_SIGMAS = 4.0  # a patch this far above the median is a jet
_JET_FLOOR = 5.0  # GeV, for events too empty to have fluctuations
_IMPROBABLE = 12  # an empty patch in which this many deposits were expected is not instrumented
_LEAST_LIVE_AREA = 8.0  # deposits in less than this are jets in an empty event


class Flow(NamedTuple):
    """What the flow says of each event's pile-up."""

    quiet: Array  # each cell's area that is instrumented and away from jets
    rho: Array  # by event and row, in GeV per unit area
    mean: Array  # by event, over the acceptance
    sigma: Array  # by event: the standard deviation of the energy in a unit area, at the mean


@functools.lru_cache(16)
def gaussian_window(size: int, width: float, *, periodic: bool = False) -> Array:
    """The matrix that smooths one axis, with 1 on its diagonal. ``width`` is in eta or phi."""
    apart = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    apart = np.minimum(apart, size - apart) if periodic else apart
    return np.exp(-0.5 * np.minimum(apart * CELL / width, 20) ** 2)


def measure(
    energy: Array, count: Array, rows: Array, scale: float, quantile: float, eta_width: float
) -> Flow:
    """``energy`` and ``count`` are per cell. ``rows`` is each row's share in acceptance."""
    live = rows[..., None] * _instrumented(count, rows) * CELL**2
    across = gaussian_window(rows.shape[1], eta_width)
    rho, _, _ = _quantiles(energy, live, scale, 0.5, across)
    # Jets are sought in patches of 3 x 3 cells, and are cut out with a margin.
    excess = _box(energy - rho[..., None] * live, 1)
    low, middle = _of_events(excess, live > 0, 0.1587, 0.5)
    jets = excess > np.maximum(middle + _JET_SIGMAS * (middle - low), _JET_FLOOR)[..., None]
    quiet = live * (_box(jets, 2) == 0)
    quiet = np.where(quiet.sum(axis=(1, 2), keepdims=True) > 0, quiet, live)
    rho, smooth, solid = _quantiles(energy * (quiet > 0), quiet, scale, quantile, across)
    area = live.sum(axis=2)
    mean = (rho * area).sum(axis=1) / np.maximum(area.sum(axis=1), 1e-300)
    # Fluctuations go as the root of the density. Their lower side is the one free of jets.
    relative = np.sqrt(np.divide(mean[:, None], rho, np.zeros(rho.shape), where=rho > 0))
    residual = (smooth - rho[..., None]) * relative[..., None]
    low, middle = _of_events(residual, solid, 0.1587, 0.5)
    return Flow(quiet, rho, mean, (middle - low)[:, 0] * np.sqrt(4 * np.pi) * scale)


def _quantiles(
    energy: Array, area: Array, scale: float, quantile: float, across: Array
) -> tuple[Array, Array, Array]:
    """The density of each row, the smoothed density of each cell, and where that is well measured.

    Dividing by the smoothed area makes up for all that is missing at an edge or a hole.
    """
    eta, phi = gaussian_window(area.shape[1], scale), gaussian_window(N_PHI, scale, periodic=True)
    seen = eta @ area @ phi
    smooth = np.divide(eta @ energy @ phi, seen, np.zeros(seen.shape), where=seen > 1e-12)
    solid = (area > 0) & (
        seen >= np.minimum(np.pi * scale**2, seen.max(axis=(1, 2), keepdims=True))
    )
    weight = solid.sum(axis=2)[:, None] * 1.0
    total = (_of_rows(smooth, solid, quantile)[0][:, None] * weight) @ across
    rho = total / np.maximum(weight @ across, 1e-300)
    return np.maximum(rho[:, 0], 0), smooth, solid


def _of_rows(values: Array, valid: Array, *quantiles: float) -> list[Array]:
    """Quantiles of the valid values along the last axis; zero where there are none."""
    ordered, count = np.sort(np.where(valid, values, 1e300)), valid.sum(axis=-1)
    return [_between(ordered, count, float(quantile)) for quantile in quantiles]


@fftjet.compiled
def _between(ordered: Array, count: Array, quantile: float) -> Array:
    """The quantile of the first (events, rows) ``count`` of (events, rows, values) ``ordered``."""
    found = np.zeros(count.shape)
    for event in range(count.shape[0]):
        for row in range(count.shape[1]):
            if count[event, row]:
                place = quantile * (count[event, row] - 1)
                low, high = ordered[event, row, int(place)], ordered[event, row, math.ceil(place)]
                found[event, row] = low + (high - low) * (place % 1)
    return found


def _of_events(values: Array, valid: Array, *quantiles: float) -> list[Array]:
    """The same over each event's whole grid, as a column."""
    return _of_rows(
        values.reshape(len(values), 1, -1), valid.reshape(len(valid), 1, -1), *quantiles
    )


def _box(values: Array, reach: int) -> Array:
    """The sum over the cells within ``reach`` of each, round in phi."""
    return _box_of_floats(np.ascontiguousarray(values, np.float64), reach)


@fftjet.compiled
def _box_of_floats(values: Array, reach: int) -> Array:
    sums, line = np.zeros(values.shape), np.empty(2 * N_PHI)
    for event in range(len(values)):
        for row in range(values.shape[1]):
            line[:] = 0.0
            for other in range(max(row - reach, 0), min(row + reach + 1, values.shape[1])):
                for column in range(N_PHI):
                    line[column] += values[event, other, column]
            for column in range(N_PHI):
                line[N_PHI + column] = line[column]
            for shift in range(-reach, reach + 1):
                turned = line[-shift % N_PHI :]
                for column in range(N_PHI):
                    sums[event, row, column] += turned[column]
    return sums


def _instrumented(count: Array, rows: Array) -> Array:
    """All cells but those in an empty row or patch that this event could not have left empty."""
    patches = _box(count, 1)
    (typical,) = _of_events(patches, patches > 0, 0.5)
    typical = typical[..., None]
    dead = (_box(patches == 0, 1) > 0) & (typical >= _IMPROBABLE)
    dead |= (count.sum(axis=2, keepdims=True) == 0) & (typical * N_PHI / 9 >= _IMPROBABLE)
    dead = _box(dead & (rows[..., None] > 0), 1) > 0  # the cells at its rim are partly dead
    left = (rows[..., None] * ~dead).sum(axis=(1, 2), keepdims=True) * CELL**2
    return ~dead | (left < _LEAST_LIVE_AREA)
