"""Named columns with one entry per event: what ROOT, Parquet, HDF5 and NumPy files all become."""

from __future__ import annotations

import abc
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import awkward as ak

from ._source import step_for

_SAMPLE = 50

#: Some columns of the same events, as awkward arrays.
Columns = dict[str, Any]


class Kind(NamedTuple):
    """What a column of numbers holds in one event."""

    dtype: str
    #: The size of each list around the numbers, outermost first; None where it varies.
    shape: tuple[int | None, ...] = ()

    def __str__(self) -> str:
        return " * ".join([*("var" if n is None else str(n) for n in self.shape), self.dtype])


class Table(abc.ABC):
    """``name`` is that of the tree, or "". ``where`` follows a collection's name in a message."""

    def __init__(self, name: str, where: str, n_events: int) -> None:
        self.name, self.where, self.n_events = name, where, n_events
        self.kinds: dict[str, Kind] = {}
        #: The columns that hold something other than numbers.
        self.others: list[str] = []

    def _add(self, column: str, kind: Kind | None) -> None:
        if kind is None:
            self.others.append(column)
        else:
            self.kinds[column] = kind

    def step(self, column: str) -> int:
        """The events in a chunk, judged by this list column."""
        first = sample(self, column)
        return step_for(ak.count(first, axis=None), len(first))

    @abc.abstractmethod
    def read(self, columns: list[str], start: int, stop: int, step: int) -> Iterator[Columns]:
        """The columns as awkward arrays, chunk by chunk; one empty chunk if there is no event."""


#: A file's tables by name. Each is opened when it is called, since a large tree takes a while.
Tables = dict[str, Callable[[], Table]]


def spans(start: int, stop: int, step: int) -> Iterator[tuple[int, int]]:
    """The first and last event of each chunk. With no events there is one empty chunk."""
    for first in range(start, max(stop, start + 1), step):
        yield first, min(first + step, stop)


def samples(table: Table, columns: list[str]) -> dict[str, Any]:
    """The first events of some columns. Each read may go through all of the table's columns."""
    return next(table.read(columns, 0, min(table.n_events, _SAMPLE), _SAMPLE))


def sample(table: Table, column: str) -> Any:
    return samples(table, [column])[column]


def leaves(form: Any, path: tuple[str, ...] = (), shape: tuple[Any, ...] = ()) -> Iterator[Any]:
    """The path of each field in an awkward form, with its kind, or None if it is not numbers."""
    if form.is_numpy:
        numeric = form.primitive.startswith(("bool", "int", "uint", "float"))
        yield path, Kind(form.primitive, (*shape, *form.inner_shape)) if numeric else None
    elif form.is_record:
        for field, content in zip(form.fields, form.contents, strict=True):
            yield from leaves(content, (*path, field), shape)
    elif (
        form.is_union or form.is_unknown or form.parameter("__array__") in {"string", "bytestring"}
    ):
        yield path, None
    elif form.is_list:
        yield from leaves(form.content, path, (*shape, form.size if form.is_regular else None))
    else:
        yield from leaves(form.content, path, shape)


class WithFriend(Table):
    """A table, and the further columns of another that has the same events."""

    def __init__(self, table: Table, friend: Table) -> None:
        self._table, self._friend = table, friend
        super().__init__(table.name, table.where, table.n_events)
        self.kinds, self.others = friend.kinds | table.kinds, [*table.others, *friend.others]

    def step(self, column: str) -> int:
        return (self._table if column in self._table.kinds else self._friend).step(column)

    def read(self, columns: list[str], start: int, stop: int, step: int) -> Iterator[Columns]:
        own = [column for column in columns if column in self._table.kinds]
        parts = (self._table, own), (self._friend, [c for c in columns if c not in own])
        readers = [table.read(some, start, stop, step) for table, some in parts if some]
        for chunks in zip(*readers, strict=True):
            yield {column: values for chunk in chunks for column, values in chunk.items()}
