"""Flat columns with offsets: the form in which every numerical stage takes and gives its data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._compiled.jit import compiled

Array = NDArray[Any]


def wrap_phi(phi: Any) -> Any:
    """Move angles, or differences of angles, into [-pi, pi]. Takes NumPy or awkward arrays."""
    return phi - 2 * np.pi * np.rint(phi / (2 * np.pi))


def offsets_of(counts: Array) -> Array:
    """Where each list starts, and where the last one ends."""
    offsets = np.zeros(len(counts) + 1, np.int64)
    counts.cumsum(out=offsets[1:])
    return offsets


def owners(offsets: Array) -> Array:
    """For each item, the list that it is in."""
    return np.arange(len(offsets) - 1).repeat(offsets[1:] - offsets[:-1])


def ranges(starts: Array, counts: Array) -> Array:
    """``arange(start, start + count)`` for each start and count, end to end."""
    offsets = offsets_of(counts)
    return np.arange(offsets[-1]) + (starts - offsets[:-1]).repeat(counts)


@compiled
def order_within(offsets: Array, key: Array) -> Array:
    """The stable order of rising ``key`` (items,), which has no NaN, within each list."""
    order = np.empty(len(key), np.int64)
    for item in range(len(key)):  # np.arange is slow to compile
        order[item] = item
    for group in range(len(offsets) - 1):
        start, stop = offsets[group], offsets[group + 1]
        if stop - start <= 400:  # counting the smaller keys has no branch to guess wrong
            keys, places = key[start:stop], order[start:stop]
            places[:] = -1
            for item in range(len(keys)):
                rank = 0
                for other in range(len(keys)):
                    rank += keys[other] < keys[item]
                while places[rank] >= 0:
                    rank += 1
                places[rank] = start + item
            continue
        gap = 1  # Shell sort, which compiles in a fraction of the time of NumPy's
        while gap * 8 < stop - start:
            gap = gap * 9 // 4 + 2
        while gap >= 1:
            for last in range(start + gap, stop):
                item, place = order[last], last
                while place - gap >= start:
                    other = order[place - gap]
                    if key[other] < key[item] or (key[other] == key[item] and other < item):
                        break
                    order[place] = other
                    place -= gap
                order[place] = item
            gap = 0 if gap == 1 else max(1, (gap - 1) * 4 // 9)
    return order


@dataclass(frozen=True)
class Rows:
    """Lists of records. List ``i`` holds rows ``offsets[i]`` to ``offsets[i + 1]``."""

    offsets: Array
    columns: dict[str, Array]

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    @property
    def n_lists(self) -> int:
        return len(self.offsets) - 1

    @property
    def n_rows(self) -> int:
        return int(self.offsets[-1])

    @property
    def counts(self) -> Array:
        return self.offsets[1:] - self.offsets[:-1]

    @property
    def owner(self) -> Array:
        """For each row, the list that it is in."""
        return owners(self.offsets)

    @property
    def first(self) -> Array:
        """For each row, the first row of its list."""
        return self.offsets[:-1].repeat(self.counts)

    @property
    def place(self) -> Array:
        """For each row, its index within its list."""
        return np.arange(self.n_rows) - self.first

    def plus(self, **columns: Array) -> Rows:
        """The same rows with columns added or replaced."""
        return Rows(self.offsets, self.columns | columns)

    def take(self, rows: Array, offsets: Array) -> Rows:
        """The given rows, cut into lists anew."""
        return Rows(offsets, {name: column.take(rows, 0) for name, column in self.columns.items()})

    def where(self, keep: Array) -> Rows:
        """The rows for which ``keep`` is true, in the lists they were in."""
        if keep.all():
            return self
        rows = keep.nonzero()[0]
        return self.take(rows, rows.searchsorted(self.offsets))

    def lists(self, chosen: Array) -> Rows:
        """The lists with these indices."""
        counts = self.counts[chosen]
        return self.take(ranges(self.offsets[chosen], counts), offsets_of(counts))

    def between(self, start: int, stop: int) -> Rows:
        """Lists ``start`` to ``stop``, without a copy."""
        first, last = self.offsets[start], self.offsets[stop]
        columns = {name: column[first:last] for name, column in self.columns.items()}
        return Rows(self.offsets[start : stop + 1] - first, columns)
