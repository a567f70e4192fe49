"""Cutting the events of a call into batches, and sharing those among threads."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

import numpy as np

from ._columns import Array
from ._errors import InputError, brief

T = TypeVar("T")

# A batch is long enough to outweigh Python's share of it, and short enough for Ctrl-C to be quick.
_ROWS = 2**20
_CELLS = 2**28
_EVENTS = 2**12
MAX_THREADS = 1024


def in_batches(work: Callable[[int, int], T], offsets: Array, cells: int, threads: int) -> list[T]:
    """``work(start, stop)`` for runs of events, in order. Each event smooths ``cells`` cells."""
    if not isinstance(threads, int | np.integer) or not 1 <= threads <= MAX_THREADS:
        raise InputError(f"threads = {brief(threads)}: expected a number from 1 to {MAX_THREADS}")
    n_events, per_event = len(offsets) - 1, cells / _CELLS + 1 / _EVENTS
    if n_events <= 1 or (threads == 1 and offsets[-1] / _ROWS + n_events * per_event <= 1):
        return [work(0, n_events)]
    cost = offsets / _ROWS + np.arange(n_events + 1) * per_event
    cost *= min(threads, 2)  # shorter batches keep threads that run unevenly busy to the end
    count = min(n_events, int(np.ceil(cost[-1] / threads)) * threads)
    cuts = cost.searchsorted(np.linspace(0, cost[-1], count + 1)[1:-1])
    runs = list(pairwise(np.unique([0, *cuts, n_events]).tolist()))
    if threads == 1:
        return [work(*run) for run in runs]
    # A pool per call: one that outlived it would be dead in a forked child.
    pool = ThreadPoolExecutor(threads, "fftjet")
    try:
        return list(pool.map(work, *zip(*runs, strict=True)))
    finally:
        pool.shutdown(cancel_futures=True)
