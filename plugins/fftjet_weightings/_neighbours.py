"""Exact sums over each particle's neighbours, for PUPPI and for SoftKiller's zeroing."""

from __future__ import annotations

import math

import numpy as np

import fftjet

from ._columns import SOFTEST, Array, Columns

# Cells end here, and the last ones hold all that is further out.
_MAX_ETA = 6.0


def neighbour_sums(
    columns: Columns, targets: Array, sources: Array, inner: float, outer: float, power: int
) -> Array:
    """For each target, the sum of (pt / dR)^power over the sources with inner <= dR < outer.

    ``targets`` and ``sources`` are masks of the rows, and ``power`` is 0, 1 or 2. Other rows get 0.
    """
    offsets, pt, eta, phi, _ = columns
    n_phi = min(int(2 * np.pi / outer), 64)
    n_phi = n_phi if n_phi >= 3 else 1
    width = max(outer, 0.1)
    n_eta = int(2 * _MAX_ETA / width) + 3  # with an empty cell at each end
    row = ((eta.clip(-_MAX_ETA, _MAX_ETA) + _MAX_ETA) / width).astype(np.int64) + 1
    column = ((phi + np.pi) * (n_phi / (2 * np.pi))).astype(np.int64).clip(0, n_phi - 1)
    strength = np.where(sources & (pt > SOFTEST), pt**power, 0)
    cells = column * n_eta + row
    limits = inner**2, outer**2
    return _sums(offsets, eta, phi, cells, targets, strength, n_eta, n_phi, limits, power)


@fftjet.compiled
def _sums(
    offsets: Array,
    eta: Array,
    phi: Array,
    cells: Array,
    targets: Array,
    strength: Array,
    n_eta: int,
    n_phi: int,
    limits: tuple[float, float],
    power: int,
) -> Array:
    """Sort each event's targets by cell, and add each source to the three runs of cells about it.

    No sum is reordered that way, and the loop over a run still vectorises.
    """
    sums, starts = np.zeros(len(eta)), np.empty(n_eta * n_phi + 2, np.int64)
    for event in range(len(offsets) - 1):
        first, last = offsets[event], offsets[event + 1]
        starts[:] = 0
        for i in range(first, last):
            starts[cells[i] + 2] += targets[i]
        for cell in range(1, len(starts)):
            starts[cell] += starts[cell - 1]
        size = starts[-1]
        rows, x, y, total = np.empty(size, np.int64), np.empty(size), np.empty(size), np.zeros(size)
        for i in range(first, last):
            if targets[i]:
                place = starts[cells[i] + 1]
                rows[place], x[place], y[place] = i, eta[i], phi[i]
                starts[cells[i] + 1] += 1
        for i in range(first, last):
            if strength[i] == 0:
                continue
            source_eta, source_phi, size_of_source = eta[i], phi[i], strength[i]
            for side in range(min(n_phi, 3)):
                cell = (cells[i] + (side - 1) * n_eta) % (n_eta * n_phi)
                for k in range(np.uint64(starts[cell - 1]), np.uint64(starts[cell + 2])):
                    turn = abs(y[k] - source_phi)
                    squared = (x[k] - source_eta) ** 2 + min(turn, 2 * np.pi - turn) ** 2
                    falloff = squared if power == 2 else math.sqrt(squared) if power == 1 else 1.0
                    within = (squared >= limits[0]) & (squared < limits[1])
                    total[k] += size_of_source / falloff if within else 0.0
        for k in range(size):
            sums[rows[k]] = total[k]
    return sums
