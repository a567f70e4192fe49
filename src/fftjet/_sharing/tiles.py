"""Tiles in eta and phi, each with a list of the seeds that may reach into it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.columns import Array
from .._compiled.elementary import TWO_PI, held, wrap
from .._compiled.jit import compiled, inlined

SLOTS = 4  # candidates copied for each deposit without asking how many there are
STRIP = 256  # deposits located at once, in a loop that vectorises


class Tiles(NamedTuple):
    """Tiles over one event's boxes. The first and last row are empty and take all beyond."""

    eta_min: float
    per_eta: float
    per_phi: float
    rows: int
    columns: int


@inlined
def _row(tiles: Tiles, eta: float) -> int:
    return int(held((eta - tiles.eta_min) * tiles.per_eta + 1, 0.0, tiles.rows - 1.0))


@compiled
def tiled(boxes: Array, first: int, stop: int, n_deposits: int) -> tuple[Tiles, Array, Array]:
    """Tiles over the seeds ``first`` to ``stop``, where each tile's list starts, and those lists.

    ``boxes`` is (seeds, 4). A seed is listed in every tile that its box touches, so that a deposit
    need meet only its own tile's seeds. Finer tiles give fewer false candidates but take longer to
    fill, so their size follows the number of deposits.
    """
    low, high, area = np.inf, -np.inf, 0.0
    for seed in range(first, stop):
        low = min(low, boxes[seed, 0] - boxes[seed, 2])
        high = max(high, boxes[seed, 0] + boxes[seed, 2])
        area += min(boxes[seed, 2], 10.0) * min(boxes[seed, 3], np.pi)
    low, high = low - 1e-6 * (1 + abs(low)), high + 1e-6 * (1 + abs(high))
    columns = int(min(max(0.5 * np.sqrt(min(n_deposits, 1e7 / (area + 1))), 2), 64))
    rows = int(held((high - low) / TWO_PI, 0.0, 2.0) * columns) + 1
    tiles = Tiles(low, rows / (high - low), columns / TWO_PI, rows + 2, columns)
    # Each seed covers some rows of one run of tiles, or of two if it crosses phi = pi.
    spans = np.empty((stop - first, 4), np.int64)
    starts = np.zeros(tiles.rows * columns + 2, np.uint32)
    for k in range(stop - first):
        eta, phi = boxes[first + k, 0], held(boxes[first + k, 1], -np.pi, np.pi) + np.pi
        eta_reach, phi_reach = boxes[first + k, 2] + 1e-9, min(boxes[first + k, 3], np.pi) + 1e-9
        left = int(np.floor((phi - phi_reach) * tiles.per_phi))
        width = min(int((phi + phi_reach) * tiles.per_phi) - left + 1, columns)
        left = (left + 2 * columns) % columns
        top, bottom = _row(tiles, eta - eta_reach) * columns, _row(tiles, eta + eta_reach) * columns
        spans[k, 0], spans[k, 1], spans[k, 2], spans[k, 3] = top, bottom, left, width
        over = max(left + width - columns, 0)
        for row in range(top + 1, bottom + 2, columns):  # only the changes of count, for now
            starts[np.uint64(row + left)] += 1
            starts[np.uint64(row + left + width - over)] -= 1
            starts[np.uint64(row)] += 1
            starts[np.uint64(row + over)] -= 1
    inside = total = np.uint32(0)
    for place in range(len(starts)):
        inside, starts[place] = np.uint32(inside + starts[place]), total
        total = np.uint32(total + inside)
    listed = np.empty(total + SLOTS, np.uint32)
    for k in range(stop - first):
        for column in range(spans[k, 2], spans[k, 2] + spans[k, 3]):
            shift = column + 1 - (columns if column >= columns else 0)
            for tile in range(
                np.uint64(spans[k, 0] + shift),
                np.uint64(spans[k, 1] + shift + 1),
                np.uint64(columns),
            ):
                listed[starts[tile]] = first + k
                starts[tile] += 1
    return tiles, starts, listed


@inlined
def locate(tiles: Tiles, pt: Array, eta: Array, phi: Array, tile: Array, near: Array) -> None:
    """Each deposit's tile, and its columns as doubles. One with no energy gets an empty tile."""
    for i in range(len(pt)):
        x, y = np.float64(eta[i]), wrap(np.float64(phi[i]))
        row = np.floor(held((x - tiles.eta_min) * tiles.per_eta + 1, 0.0, tiles.rows - 1.0))
        column = np.floor(held((y + np.pi) * tiles.per_phi, 0.0, tiles.columns - 1.0))
        tile[i] = np.int32(row * tiles.columns + column if pt[i] != 0 else 0.0)
        near[i], near[STRIP + i], near[2 * STRIP + i] = x, y, pt[i]
