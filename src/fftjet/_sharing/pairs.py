"""The pairs of a deposit and a seed within whose reach it lies, by tile look-up."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._base.batches import checkpoint
from .._base.columns import Array
from .._compiled.elementary import wrap
from .._compiled.jit import compiled
from .._compiled.simd import copy_four
from .._particles.deposits import Deposits
from .tiles import SLOTS, STRIP, locate, tiled

# Pairs come in blocks that fit the cache. Smaller ones make threads queue for the GIL.
_BLOCK = 2**15


class Pairs(NamedTuple):
    """Pairs in order of deposit, then of seed. All of a deposit's are in one block."""

    deposit: Array
    seed: Array
    d_eta: Array
    d_phi: Array
    pt: Array


def block_size(offsets: Array) -> int:
    """The most pairs in a block, for seeds with these offsets."""
    most = int((offsets[1:] - offsets[:-1]).max(initial=0))
    return max(_BLOCK, 64 * most) + most + SLOTS


def pairs_within(
    deposits: Deposits, offsets: Array, boxes: Array, elliptical: bool, events: Array, block: Pairs
) -> Iterator[Pairs]:
    """Blocks of pairs for ``events``, each written over the last in the columns of ``block``.

    ``boxes`` has a row for each seed: its eta and phi, and its reach in each. If
    ``elliptical``, the corners of the boxes are out of reach.
    """
    columns = deposits.offsets, deposits.pt, deposits.eta, deposits.phi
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
    """The (seeds, 4) boxes with one over each reach, rounded so that the very edge is inside."""
    limits = boxes.copy()
    for seed in range(len(boxes)):
        for axis in (2, 3):
            limits[seed, axis] = 1 / (boxes[seed, axis] * (1 + 1e-12) + 1e-100)
    return limits


@compiled
def _gather(
    deposit_offsets: Array,
    pt: Array,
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
    pair_pt: Array,
) -> tuple[Any, int, int]:
    """``offsets`` of docs/algorithm.md, only for the pairs within reach, one block at a time.

    ``pt``, ``eta`` and ``phi`` are (deposits,); ``boxes`` and ``limits`` are (seeds, 4); the last
    five are the block's columns. It starts from deposit ``start`` of ``events[done]``, and returns
    the number of pairs and where it stopped. For a strip of deposits, the first loop copies the
    seeds listed in each one's tile, and the second keeps those that really reach it. Neither
    branches on what it finds: a wrong guess costs more than the work it saves.
    """
    count, tile, near = np.uint64(0), np.empty(STRIP, np.uint32), np.empty(3 * STRIP)
    box, one, four = limits.reshape(-1), np.uint64(1), np.uint64(4)
    while done < len(events):
        event = events[done]
        first, stop, end = offsets[event], offsets[event + 1], deposit_offsets[event + 1]
        start = max(start, deposit_offsets[event])
        if stop > first and start < end:
            tiles, starts, listed = tiled(boxes, first, stop, end - deposit_offsets[event])
            full = np.uint64(len(seed) - (stop - first) - SLOTS)
            while start < end:
                if count > full:
                    return np.int64(count), done, start
                last, found, base = min(start + STRIP, end), count, start
                locate(tiles, pt[start:last], eta[start:last], phi[start:last], tile, near)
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
                    x, y = near[d] - box[four * s], wrap(near[STRIP + d] - box[four * s + one])
                    u, v = (x * box[4 * np.int64(s) + 2]) ** 2, (y * box[4 * np.int64(s) + 3]) ** 2
                    inside = (u + v if elliptical else max(u, v)) <= 1
                    deposit[count], seed[count], d_eta[count], d_phi[count] = base + d, s, x, y
                    pair_pt[count] = near[2 * STRIP + d]
                    count += np.uint64(inside)
        done += 1
    return np.int64(count), done, start
