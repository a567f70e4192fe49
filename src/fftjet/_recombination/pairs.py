"""The pairs of a deposit and a precluster within whose reach it lies, by tile look-up."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._batches import checkpoint
from .._columns import Array
from .._compiled.elementary import TWO_PI, wrap
from .._compiled.jit import compiled, inlined
from .._compiled.simd import copy_four
from .._deposits import Deposits

# Pairs come in blocks, which bounds memory. Smaller ones make threads queue for the GIL.
_BLOCK = 2**17
_SLOTS = 4  # candidates copied for each deposit without asking how many there are
_STRIP = 256


class Pairs(NamedTuple):
    """Pairs in order of deposit, then of precluster. All of a deposit's are in one block."""

    deposit: Array
    seed: Array
    d_eta: Array
    d_phi: Array
    energy: Array


def block_size(offsets: Array) -> int:
    """The most pairs in a block, for preclusters with these offsets."""
    most = int((offsets[1:] - offsets[:-1]).max(initial=0))
    return max(_BLOCK, 64 * most) + most + _SLOTS


def pairs_within(
    deposits: Deposits, offsets: Array, boxes: Array, elliptical: bool, events: Array, block: Pairs
) -> Iterator[Pairs]:
    """Blocks of pairs for ``events``, each written over the last in the columns of ``block``.

    ``boxes`` has a row for each precluster: its eta and phi, and its reach in each. If
    ``elliptical``, the corners of the boxes are out of reach.
    """
    columns = deposits.offsets, deposits.energy, deposits.eta, deposits.phi
    limits = _inverted(boxes)
    done = next_deposit = 0
    while done < len(events):
        checkpoint()
        count, done, next_deposit = _gather(
            *columns, offsets, boxes, limits, elliptical, events, done, next_deposit, *block
        )
        if count:
            yield Pairs(*[column[:count] for column in block])


@compiled
def _inverted(boxes: Array) -> Array:
    """The boxes with one over each reach, so that a deposit right at the reach is inside."""
    limits = boxes.copy()
    for seed in range(len(boxes)):
        for axis in (2, 3):
            limits[seed, axis] = 1 / (boxes[seed, axis] * (1 + 1e-12) + 1e-100)
    return limits


class _Tiles(NamedTuple):
    """Tiles over one event's boxes. The first and last row are empty and take all beyond."""

    eta_min: float
    per_eta: float
    per_phi: float
    rows: int
    columns: int


@inlined
def _row(tiles: _Tiles, eta: float) -> int:
    return int(min(max((eta - tiles.eta_min) * tiles.per_eta + 1, 0.0), tiles.rows - 1.0))


@compiled
def _tiled(boxes: Array, first: int, stop: int, n_deposits: int) -> tuple[_Tiles, Array, Array]:
    """Tiles, where each one's list of preclusters starts, and those lists.

    Finer tiles give fewer false candidates but take longer to fill, so they follow occupancy.
    """
    low, high, area = np.inf, -np.inf, 0.0
    for seed in range(first, stop):
        low, high = (
            min(low, boxes[seed, 0] - boxes[seed, 2]),
            max(high, boxes[seed, 0] + boxes[seed, 2]),
        )
        area += min(boxes[seed, 2], 10.0) * min(boxes[seed, 3], np.pi)
    low, high = low - 1e-6 * (1 + abs(low)), high + 1e-6 * (1 + abs(high))
    columns = int(min(max(0.5 * np.sqrt(min(n_deposits, 1e7 / (area + 1))), 2), 64))
    rows = int(min(max((high - low) / TWO_PI, 0.0), 2.0) * columns) + 1
    tiles = _Tiles(low, rows / (high - low), columns / TWO_PI, rows + 2, columns)
    # Each precluster covers some rows of one run of tiles, or of two if it crosses phi = pi.
    spans, starts = (
        np.empty((stop - first, 4), np.int64),
        np.zeros(tiles.rows * columns + 2, np.uint32),
    )
    for k in range(stop - first):
        eta, phi = boxes[first + k, 0], boxes[first + k, 1] + np.pi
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
    listed = np.empty(total + _SLOTS, np.uint32)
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
def _locate(tiles: _Tiles, energy: Array, eta: Array, phi: Array, tile: Array, near: Array) -> None:
    """Each deposit's tile, and its columns as doubles. One with no energy gets an empty tile."""
    for i in range(len(energy)):
        x, y = np.float64(eta[i]), wrap(np.float64(phi[i]))
        row = np.floor(min(max((x - tiles.eta_min) * tiles.per_eta + 1, 0.0), tiles.rows - 1.0))
        column = np.floor(min(max((y + np.pi) * tiles.per_phi, 0.0), tiles.columns - 1.0))
        tile[i] = np.int32(row * tiles.columns + column if energy[i] != 0 else 0.0)
        near[i], near[_STRIP + i], near[2 * _STRIP + i] = x, y, energy[i]


@compiled
def _gather(
    deposit_offsets: Array,
    energy: Array,
    eta: Array,
    phi: Array,
    offsets: Array,
    boxes: Array,
    limits: Array,
    elliptical: bool,
    events: Array,
    done: int,
    start: int,
    deposit: Array,
    seed: Array,
    d_eta: Array,
    d_phi: Array,
    pair_energy: Array,
) -> tuple[Any, int, int]:
    """Fill one block from deposit ``start`` of ``events[done]`` on. Returns its size and its end.

    The loops do not branch on what they find: a wrong guess costs more than the work it saves.
    """
    count, tile, near = np.uint64(0), np.empty(_STRIP, np.uint32), np.empty(3 * _STRIP)
    box, one, four = limits.reshape(-1), np.uint64(1), np.uint64(4)
    while done < len(events):
        event = events[done]
        first, stop, end = offsets[event], offsets[event + 1], deposit_offsets[event + 1]
        start = max(start, deposit_offsets[event])
        if stop > first and start < end:
            tiles, starts, listed = _tiled(boxes, first, stop, end - deposit_offsets[event])
            full = np.uint64(len(seed) - (stop - first) - _SLOTS)
            while start < end:
                if count > full:
                    return np.int64(count), done, start
                last, found, base = min(start + _STRIP, end), count, start
                _locate(tiles, energy[start:last], eta[start:last], phi[start:last], tile, near)
                for i in range(last - start):
                    at = np.uint64(starts[tile[i]])
                    many = starts[tile[i] + one] - at
                    copy_four(listed, at, seed, found)
                    copy_four(i, 0, deposit, found)
                    slot = four
                    while slot < many:
                        copy_four(listed, at + slot, seed, found + slot)
                        copy_four(i, 0, deposit, found + slot)
                        slot += four
                    found += many
                    start += 1
                    if found > full:
                        break
                for k in range(count, found):
                    d, s = deposit[k], seed[k]
                    x, y = near[d] - box[four * s], wrap(near[_STRIP + d] - box[four * s + one])
                    u, v = (x * box[4 * np.int64(s) + 2]) ** 2, (y * box[4 * np.int64(s) + 3]) ** 2
                    inside = (u + v if elliptical else max(u, v)) <= 1
                    deposit[count], seed[count], d_eta[count], d_phi[count] = base + d, s, x, y
                    pair_energy[count] = near[2 * _STRIP + d]
                    count += np.uint64(inside)
        done += 1
    return np.int64(count), done, start
