"""Working memory that is used again, because first touching a page costs more than filling it."""

from __future__ import annotations

import contextlib
from collections import deque
from collections.abc import Iterator

import numpy as np

from .._base.columns import Array

_LARGEST_KEPT = 2**23  # bytes
_idle: deque[Array] = deque(maxlen=16)


@contextlib.contextmanager
def borrowed(length: int, *dtypes: type) -> Iterator[list[Array]]:
    """Uninitialised columns of this length, which nobody else uses until the block ends."""
    padded = length + -length % 16
    edges = np.cumsum([0, *(padded * np.dtype(dtype).itemsize for dtype in dtypes)]).tolist()
    try:
        memory = _idle.pop()
    except IndexError:
        memory = np.empty(_LARGEST_KEPT, np.uint8)
    if len(memory) < edges[-1]:
        memory = np.empty(edges[-1], np.uint8)
    try:
        yield [memory[at:].view(dtype)[:length] for at, dtype in zip(edges, dtypes, strict=False)]
    finally:
        if len(memory) <= _LARGEST_KEPT:
            _idle.append(memory)
