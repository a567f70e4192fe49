"""The order of the steps: a tournament among the pseudojets' bids, which are candidates.

With n a power of two, there are ``2 n`` entries.
Entry ``n + i`` is pseudojet i's bid, and entry ``k`` is the lesser of entries ``2 k`` and
``2 k + 1``. So entry 1 is the least of all.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

import fftjet

Array = NDArray[Any]

NO_BID = 2**63 - 1


@fftjet.inlined
def as_bits(value: float) -> Any:
    return np.float64(value).view(np.int64)


@fftjet.inlined
def as_double(bits: int) -> Any:
    return np.int64(bits).view(np.float64)


@fftjet.inlined
def signed(number: Any) -> Any:
    return np.int64(number)


@fftjet.inlined
def unsigned(number: Any) -> Any:
    """As an index, it spares numba the test for counting from the end."""
    return np.uint64(number)


@fftjet.inlined
def bid_of(weight: float, nearest: int, index: int, mask: int) -> int:
    """A pseudojet's weight times the distance in its candidate, with its own index."""
    return int((as_bits(weight * as_double(nearest & ~mask)) & ~mask) | index)


@fftjet.inlined
def play_all(queue: Array, count: int) -> None:
    """Fill in the entries above the ``count`` bids."""
    for entry in range(count - 1, 0, -1):
        queue[entry] = min(queue[2 * entry], queue[2 * entry + 1])


@fftjet.inlined
def change(queue: Array, entry: int, bid: int) -> None:
    """Put a bid in its entry, and play again as far up as the winners change."""
    place, one = np.uint64(entry), np.uint64(1)
    while place and queue[place] != bid:
        queue[place], rival = bid, queue[place ^ one]
        # Their minimum, in a form that is not compiled to a branch, which would be guessed wrong.
        bid, place = rival + ((bid - rival) & ((bid - rival) >> 63)), place >> one
