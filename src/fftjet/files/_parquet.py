"""The columns of a Parquet file, be they lists of numbers, lists of records or records of lists."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import awkward as ak

from .._base.optional import optional
from ._source import step_for
from ._table import Columns, Kind, Table

_NUMPY_NAMES = {"halffloat": "float16", "float": "float32", "double": "float64"}


def open_parquet(file: Any) -> Any:
    """With a small buffer, so that a large row group is never in memory at once."""
    parquet = optional("pyarrow.parquet", "parquet")
    return parquet.ParquetFile(file, buffer_size=2**20, pre_buffer=False)


class ParquetTable(Table):
    def __init__(self, file: Any) -> None:
        super().__init__("", "", file.metadata.num_rows)
        self._file, types = file, optional("pyarrow", "parquet").types
        self._leaves: dict[str, tuple[int, tuple[str, ...]]] = {}
        found = (leaf for field in file.schema_arrow for leaf in _leaves(field.type, (field.name,)))
        for index, (path, shape, kind) in enumerate(found):
            name = ".".join(filter(None, path))
            if types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind):
                dtype = _NUMPY_NAMES.get(str(kind), str(kind))
                self._leaves[name], self.kinds[name] = (index, path), Kind(dtype, shape)
            else:
                self.others.append(name)

    def step(self, column: str) -> int:
        groups = map(self._file.metadata.row_group, range(self._file.num_row_groups))
        index = self._leaves[column][0]
        return step_for(sum(group.column(index).num_values for group in groups), self.n_events)

    def read(self, columns: list[str], start: int, stop: int, step: int) -> Iterator[Columns]:
        if start == stop:
            yield self._arrays(self._file.schema_arrow.empty_table(), columns)
            return
        indices, first = sorted(self._leaves[column][0] for column in columns), 0
        for group in range(self._file.num_row_groups):
            rows = self._file.metadata.row_group(group).num_rows
            if first + rows <= start or first >= stop:
                first += rows
                continue
            for batch in self._file.reader.iter_batches(step, [group], indices, use_threads=False):
                low, high = max(start - first, 0), min(stop - first, batch.num_rows)
                first += batch.num_rows
                if low < high:
                    yield self._arrays(batch.slice(low, high - low), columns)
                if first >= stop:
                    return

    def _arrays(self, batch: Any, columns: list[str]) -> dict[str, Any]:
        paths = {column: self._leaves[column][1] for column in columns}
        return {name: _plain(batch.column(path[0]), path[1:]) for name, path in paths.items()}


def _leaves(kind: Any, path: tuple[str, ...], shape: tuple[Any, ...] = ()) -> Iterator[Any]:
    """Each leaf's path, lists and type, in the order of Parquet's own columns."""
    kind = getattr(kind, "storage_type", kind)
    if not kind.num_fields:
        yield path, shape, kind
    elif hasattr(kind, "get_field_index"):
        for field in kind:
            yield from _leaves(field.type, (*path, field.name), shape)
    else:
        yield from _leaves(kind.field(0).type, path, (*shape, getattr(kind, "list_size", None)))


def _plain(array: Any, path: tuple[str, ...]) -> ak.Array:
    """One leaf. Only what is really missing becomes None, as Parquet allows it everywhere."""
    array = array.combine_chunks() if hasattr(array, "combine_chunks") else array
    array = getattr(array, "storage", array)
    if hasattr(array.type, "get_field_index"):
        return _plain(array.flatten()[array.type.get_field_index(path[0])], path[1:])
    if array.type.num_fields:
        counts = optional("pyarrow.compute", "parquet").list_value_length(array).fill_null(0)
        return ak.unflatten(_plain(array.flatten(), path), counts.to_numpy())
    if not array.null_count:
        return ak.Array(array.to_numpy(zero_copy_only=False))
    return ak.from_arrow(array)
