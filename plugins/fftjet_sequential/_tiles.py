"""The open pseudojets by place: square tiles in rapidity and phi, each with a stack of blocks.

A tile's pseudojets fill its blocks with no gap, so that only its top block has empty places.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

import fftjet

from ._queue import Array, as_bits, as_double, signed, unsigned
from ._scan import BLOCK, INDEX, LANES, NEAREST, X, Y

TILE = np.dtype(
    [
        ("top", np.uint32),  # where its top block starts in the pool, or NOWHERE
        ("count", np.uint32),
        ("watched", np.float64),  # a newcomer must look this far, for those it may be nearest to
    ],
    align=True,
)
#: The start of block 0, which is never used.
NOWHERE = 0
_PER_TILE = 5.0  # pseudojets, on average
_MAX_RAPIDITY = 8.0  # the first and last row take all beyond


class Tiling(NamedTuple):
    low: float  # rapidity
    side: float
    per_side: float
    rows: int
    columns: int
    near: float  # every pseudojet looks at least so far: half a tile, which makes four of them


class Store(NamedTuple):
    """Working memory, which serves one event after another."""

    tiles: Array
    pool: Array  # the blocks, flat
    below: Array  # for each block, the start of the next in its stack. The unused are below block 0
    listed: Array  # the starts of the blocks that a scan looks at
    nearer: Array  # for each of those, the bits that the scan sets
    slots: Array  # the places in the pool that a block meets
    queue: Array


def store_for(most: int) -> Store:
    """Room for events of up to so many particles."""
    n_tiles = 2 * int(most / _PER_TILE) + 64
    n_blocks = most // LANES + n_tiles + 2
    tiles, pool = np.zeros(n_tiles, TILE), aligned(n_blocks * BLOCK, float)
    below, listed = np.zeros((2, n_blocks + 1), np.uint32)
    nearer, slots = np.zeros(n_blocks, np.uint8), np.zeros(most + LANES, np.uint32)
    return Store(tiles, pool, below, listed, nearer, slots, np.zeros(4 * most, np.int64))


def aligned(size: int, dtype: Any) -> Array:
    """Zeros that start a cache line."""
    memory = np.zeros(size * np.dtype(dtype).itemsize + 64, np.uint8)
    return memory[-memory.ctypes.data % 64 :][: len(memory) - 64].view(dtype)


@fftjet.inlined
def emptied(store: Store, rapidity: Array, count: int, radius: float) -> Tiling:
    """Empty tiles for ``count`` pseudojets."""
    low, high = _MAX_RAPIDITY, -_MAX_RAPIDITY
    for y in rapidity:
        low, high = min(low, max(y, -_MAX_RAPIDITY)), max(high, min(y, _MAX_RAPIDITY))
    length = max(high - low, 1.0)
    columns = int(math.sqrt(2 * math.pi * count / (_PER_TILE * length)) + 0.5)
    side = 2 * math.pi / columns
    tiling = Tiling(low, side, 1 / side, int(length / side) + 1, columns, min(side / 2, radius))
    for tile in store.tiles[: tiling.rows * tiling.columns]:
        tile.top, tile.count, tile.watched = NOWHERE, 0, tiling.near
    for block in range(count // LANES + tiling.rows * tiling.columns + 2):
        store.below[block] = (block + 1) * BLOCK
    return tiling


@fftjet.inlined
def tile_of(tiling: Tiling, rapidity: float, phi: float) -> int:
    column = min(max(0.0, (phi + math.pi) * tiling.per_side), tiling.columns - 1.0)
    return _row_of(tiling, rapidity) * tiling.columns + int(column)


@fftjet.inlined
def _row_of(tiling: Tiling, rapidity: float) -> int:
    return int(min(max(0.0, (rapidity - tiling.low) * tiling.per_side), tiling.rows - 1.0))


@fftjet.inlined
def add(store: Store, jet: Any, link: Any, index: int, n_listed: int) -> int:
    """Put a pseudojet in its tile. Returns how many blocks are ``listed``, as any new one is."""
    tile, below, pool = store.tiles[link.tile], store.below, store.pool
    if tile.count % LANES == 0:
        start = below[0]
        below[0], below[start // BLOCK], tile.top = below[start // BLOCK], tile.top, start
        for lane in range(LANES):
            pool[start + X + lane] = np.nan
        store.listed[n_listed], n_listed = start, n_listed + 1
    slot = link.slot = tile.top + tile.count % LANES
    tile.count += 1
    pool[slot + X], pool[slot + Y] = jet.x, jet.y
    pool[slot + INDEX], pool[slot + NEAREST] = as_double(index), as_double(link.nearest)
    return n_listed


@fftjet.inlined
def index_at(store: Store, slot: int) -> Any:
    """Who is in a place of the pool."""
    return np.uint32(as_bits(store.pool[unsigned(slot + INDEX)]))


@fftjet.inlined
def remove(store: Store, links: Array, link: Any, n_listed: int) -> int:
    """Take a pseudojet from its tile, whose last fills the gap. Returns how many are ``listed``."""
    tile, pool, below, listed = store.tiles[link.tile], store.pool, store.below, store.listed
    tile.count -= 1
    start, slot = tile.top, link.slot
    last = start + tile.count % LANES
    links[index_at(store, last)].slot, link.slot = slot, NOWHERE
    for row in range(0, BLOCK, LANES):
        pool[slot + row] = pool[last + row]
    pool[last + X] = np.nan
    if last == start:  # its top block is now empty
        tile.top, below[start // BLOCK], below[0] = below[start // BLOCK], below[0], start
        for k in range(n_listed):
            if listed[k] == start:
                listed[k] = listed[n_listed - 1]
                return n_listed - 1
    return n_listed


@fftjet.inlined
def list_slots(store: Store, tiling: Tiling, own_row: int, own_column: int) -> int:
    """List the ``slots`` of all in a tile and in the eight about it. Returns their number."""
    count, width = 0, min(tiling.columns, 3)
    for row in range(max(own_row - 1, 0), min(own_row + 2, tiling.rows)):
        for step in range(width):
            column = own_column + step - 1
            column += tiling.columns * (column < 0) - tiling.columns * (column >= tiling.columns)
            tile = store.tiles[unsigned(row * tiling.columns + column)]
            start, left = tile.top, signed(tile.count)
            while True:
                for lane in range(LANES):  # writing too many is cheaper than asking how many
                    store.slots[unsigned(count + lane)] = start + lane
                in_block = min((left - 1) % LANES + 1, left)
                count, left, start = count + in_block, left - in_block, store.below[start // BLOCK]
                if not left:
                    break
    return count


@fftjet.inlined
def list_around(store: Store, tiling: Tiling, jet: Any, radius: float, watch: bool) -> int:
    """List the blocks of the tiles that have a point within ``radius`` of a pseudojet.

    Returns their number. Or else ``watch`` those tiles from there, and list none.
    """
    reach, count = radius * (1 + 1e-9), np.uint32(0)
    first, last = _row_of(tiling, jet.x - reach), _row_of(tiling, jet.x + reach)
    for row in range(first, last + 1):
        half = reach
        if last - first > 2:  # the circle is widest at the row's edge that is nearest to its centre
            edge = tiling.low + row * tiling.side
            gap = max((edge - jet.x) * (row > 0), (jet.x - edge - tiling.side) * (row < last))
            half = math.sqrt(max(reach * reach - max(gap, 0.0) * gap, 0.0)) + 1e-9
        turned, half = jet.y + 3 * math.pi, min(half, math.pi)  # a turn on, to stay above zero
        left, right = int((turned - half) * tiling.per_side), int((turned + half) * tiling.per_side)
        column = left - (tiling.columns if left >= tiling.columns else 0)
        for _ in range(min(right - left + 1, tiling.columns)):
            column -= tiling.columns if column >= tiling.columns else 0
            tile, column = store.tiles[unsigned(row * tiling.columns + column)], column + 1
            if watch:
                tile.watched = max(tile.watched, radius)
                continue
            start, store.listed[count] = tile.top, tile.top
            count = np.uint32(count + (start != NOWHERE))
            for _ in range((signed(tile.count) - 1) // LANES):
                start = store.listed[count] = store.below[start // BLOCK]
                count = np.uint32(count + 1)
    return int(count)
