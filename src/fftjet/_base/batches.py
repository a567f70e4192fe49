"""Cutting the events of a call into batches, and sharing those among threads."""

from __future__ import annotations

import functools
import threading
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

import numpy as np

from .columns import Array, Rows, offsets_of
from .errors import InputError, brief

T = TypeVar("T")

# A batch is long enough to outweigh Python's share of it, and short enough for Ctrl-C to be quick.
_ROWS = 2**20
_CELLS = 2**28
_EVENTS = 2**12
_SHORTEST = 0.15  # of a full batch, unless the call is too short to give each thread two
MAX_THREADS = 1024

_thread = threading.local()


def in_batches(
    work: Callable[[int, int], T], offsets: Array, threads: int, per_row: float = 1, cells: int = 0
) -> list[T]:
    """``work(start, stop)`` for runs of events, in order.

    ``per_row`` is a row's cost, if a plain particle's is 1. Each event smooths ``cells`` cells.
    """
    if not isinstance(threads, int | np.integer) or not 1 <= threads <= MAX_THREADS:
        raise InputError(f"threads = {brief(threads)}: expected a number from 1 to {MAX_THREADS}")
    try:
        n_events, per_event = len(offsets) - 1, cells / _CELLS + 1 / _EVENTS
        whole = offsets[-1] * (per_row / _ROWS) + n_events * per_event
        if n_events <= 1 or (threads == 1 and whole <= 1):
            return [work(0, n_events)]
        cuts = _cuts(offsets * (per_row / _ROWS) + np.arange(n_events + 1) * per_event, threads)
        return shared([functools.partial(work, *run) for run in pairwise(cuts)], threads)
    except SystemError as error:
        # Ctrl-C that arrives while numba is returning arrays comes out wrapped like this.
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
        raise


def _cuts(cost: Array, threads: int) -> list[int]:
    """Where the batches start, given the ``cost`` in batches of all events before each."""
    # With threads, batches shrink towards the end, so that nobody is left to finish alone.
    marks, least = [0.0], min(_SHORTEST, max(cost[-1] / (2 * threads), _SHORTEST / 10))
    while marks[-1] < cost[-1]:
        share = 1.0 if threads == 1 else (cost[-1] - marks[-1]) / (1.5 * threads)
        marks.append(marks[-1] + min(max(share, least), 1.0))
    return np.unique([0, *cost.searchsorted(marks).clip(max=len(cost) - 1), len(cost) - 1]).tolist()


class _Stopped(BaseException):
    """Another thread of the same call has failed, or was interrupted."""


def checkpoint() -> None:
    """Called in every long loop. Only the main thread hears Ctrl-C; the others learn of it here."""
    stopped = getattr(_thread, "stopped", None)
    if stopped is not None and stopped.is_set():
        raise _Stopped


def shared(jobs: list[Callable[[], T]], threads: int) -> list[T]:
    """Each job's result. The caller works too, and the other threads end with the call."""
    if min(threads, len(jobs)) <= 1:
        return [job() for job in jobs]
    waiting, done, stopped = deque([*enumerate(jobs), *[None] * threads]), {}, threading.Event()

    def drain() -> None:
        outer, _thread.stopped = getattr(_thread, "stopped", None), stopped
        try:
            for index, job in iter(waiting.popleft, None):
                checkpoint()
                done[index] = job()
        except _Stopped:
            pass
        except BaseException:
            stopped.set()
            raise
        finally:
            _thread.stopped = outer

    with ThreadPoolExecutor(threads - 1, "fftjet") as pool:
        helpers = [pool.submit(drain) for _ in range(min(threads, len(jobs)) - 1)]
        try:
            drain()
            for helper in helpers:
                helper.result()
        finally:
            stopped.set()
    return [done[index] for index in range(len(jobs))]


def join_columns(parts: Sequence[Mapping[str, Array]], threads: int = 1) -> dict[str, Array]:
    """Columns of the same names, end to end. The threads share the copying, or it holds them up."""
    if len(parts) == 1:
        return dict(parts[0])
    jobs: list[Callable[[], Array]] = [
        functools.partial(np.concatenate, [part[name] for part in parts]) for name in parts[0]
    ]
    return dict(zip(parts[0], shared(jobs, threads), strict=True))


def join_rows(parts: Sequence[Rows], threads: int = 1) -> Rows:
    """The batches' lists end to end."""
    if len(parts) == 1:
        return parts[0]
    offsets = offsets_of(np.concatenate([part.counts for part in parts]))
    return Rows(offsets, join_columns([part.columns for part in parts], threads))
