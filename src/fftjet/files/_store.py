"""The container of fftjet's own files: tables of events and a description, in ROOT or Parquet.

A block of events maps names to a flat column or to lists of flat records. ROOT stores such lists
as ``Name_field`` branches, and Parquet as one column of lists of structs. A list of plain numbers
is one branch or column.
"""

from __future__ import annotations

import contextlib
import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np
import uproot

from .._base import records as out
from .._base.addresses import suffix_of
from .._base.batches import join_rows
from .._base.columns import Array, Rows
from .._base.errors import FileError, brief
from .._base.nesting import rows_of
from .._base.optional import optional
from .._base.paths import whole_or_nothing
from ._formats import Opened, open_file
from ._parquet import ParquetTable, open_parquet
from ._places import place_of
from ._root import open_root, root_tables
from ._source import Block, damaged_on, reading
from ._sums import RUNS
from ._table import Table, sample

#: Format 2 adds event weights and kept columns. Format 3 adds the inputs' Runs.
FORMATS = (1, 2, 3)
SUFFIXES = (".root", ".parquet")
JETS, CONSTITUENTS, NODES = "FFTJet", "FFTJetConstituent", "FFTJetNode"
_MARKS = (JETS, "pt"), (CONSTITUENTS, "jet"), (NODES, "level")
_TEXTS = ("fftjet", "fftjet_version", "fftjet_definition", "fftjet_runs")


def check_suffix(path: str | os.PathLike[str]) -> None:
    """Refuse, before any work is done, an output that could not be written."""
    suffix = suffix_of(path)
    if suffix not in SUFFIXES:
        raise FileError(f"{path}: cannot tell the output's format; end it in .root or .parquet")
    if suffix == ".parquet":
        optional("pyarrow.parquet", "parquet")


def write_blocks(
    path: str | os.PathLike[str],
    blocks: Iterable[Block],
    about: dict[str, Any],
    runs: Block | None = None,
) -> None:
    """Write at least one block, whole or not at all. ``about`` is read after the last block.

    ``runs`` becomes a second tree, or in Parquet, which has one table, the JSON ``fftjet_runs``.
    """
    from .._version import __version__

    def texts() -> dict[str, str]:
        rest = {key: value for key, value in about.items() if key != "definition"}
        rest |= {} if runs is None else {"format": 3, "runs": True}
        stored = {"fftjet_version": __version__, "fftjet": json.dumps({"format": 1} | rest)}
        return stored | (
            {"fftjet_definition": about["definition"]} if "definition" in about else {}
        )

    check_suffix(path)
    write = _write_root if suffix_of(path) == ".root" else _write_parquet
    with whole_or_nothing(path) as temporary:
        write(temporary, map(as_arrays, blocks), texts, runs and as_arrays(runs))


def as_arrays(block: Block) -> dict[str, Any]:
    return {k: ak.Array(as_lists(v)) if isinstance(v, Rows) else v for k, v in block.items()}


def as_lists(rows: Rows) -> Any:
    return out.lists(rows.offsets, rows[""]) if "" in rows else out.jagged(rows)


def _write_root(path: Path, blocks: Iterator[dict[str, Any]], texts: Any, runs: Any) -> None:
    with path.open("w+b") as sink, uproot.recreate(sink, compression=uproot.ZSTD(1)) as file:
        _write_tree(file, "Events", blocks)
        _write_tree(file, RUNS, [runs] if runs else [])
        for key, text in texts().items():
            file[key] = text


def _write_tree(file: Any, name: str, blocks: Iterable[dict[str, Any]]) -> None:
    tree = None
    for block in blocks:
        if tree is None:
            types = {
                k: v.type.content if isinstance(v, ak.Array) else v.dtype for k, v in block.items()
            }
            tree = file.mktree(name, types)
        if len(next(iter(block.values()))):
            tree.extend(block)


def _write_parquet(path: Path, blocks: Iterator[dict[str, Any]], texts: Any, runs: Any) -> None:
    parquet = optional("pyarrow.parquet", "parquet")
    with contextlib.ExitStack() as stack:
        writer = None
        for block in blocks:
            table = ak.to_arrow_table(ak.zip(block, depth_limit=1), extensionarray=False)
            if writer is None:
                options = {"compression": "zstd", "use_dictionary": False, "store_schema": False}
                writer = stack.enter_context(parquet.ParquetWriter(path, table.schema, **options))
            if table.num_rows:
                writer.write_table(table)
        assert writer is not None
        writer.add_key_value_metadata(texts())
        if runs:
            listed = {name: column.tolist() for name, column in runs.items()}
            writer.add_key_value_metadata({"fftjet_runs": json.dumps(listed)})


class Stored:
    """One of our files, open for reading.

    ``texts`` has every copy of each text, oldest first: ``hadd`` keeps one from each file that it
    merges, and RDataFrame keeps none. ``others`` names whatever else the file holds.
    """

    def __init__(self, table: Table, texts: dict[str, list[str]], others: Iterable[str]) -> None:
        self.descriptions = [_description(text) for text in texts.get("fftjet", ())]
        self.definitions = texts.get("fftjet_definition", [])
        self.version = texts.get("fftjet_version", ["of an unknown version"])[-1]
        self.about = self.descriptions[-1] if self.descriptions else {}
        self.others, self._table, self.n_events = set(others), table, table.n_events
        #: A Parquet file's Runs, as JSON.
        self.runs = texts.get("fftjet_runs", [""])[-1]
        if any(about.get("runs") for about in self.descriptions):
            self.others.discard(RUNS)
        written = self.about.get("columns")
        self._written = set(map(str, written)) if isinstance(written, list) else set()
        #: The columns of each list of records, by field; or of each flat column, None.
        self.layout: dict[str, dict[str, str] | None] = {}
        for column, kind in table.kinds.items():
            if kind.shape:
                name, field = self._as_field(column)
                self.layout[name] = (self.layout.get(name) or {}) | {field: column}
            else:
                self.layout.setdefault(column, None)
        lists = [(name, *fields.values()) for name, fields in self.layout.items() if fields]
        for counter in (f"n{name}" for names in lists for name in names):
            if self.layout.get(counter) is None:
                self.layout.pop(counter, None)

    def _as_field(self, column: str) -> tuple[str, str]:
        """The list of records that a column is a field of. One that stands alone has no field."""
        if "." in column:
            name, _, field = column.partition(".")
            return name, field
        kinds, is_written = self._table.kinds, column in self._written
        starts = [column[:at] for at, letter in enumerate(column) if letter == "_"]
        if not starts or starts[0] not in {JETS, CONSTITUENTS, NODES}:
            starts = [start for start in reversed(starts) if f"n{start}" in kinds] or starts
            in_parquet = is_written and not self._table.name
            if not starts or f"n{column}" in kinds or in_parquet or starts[0] in kinds:
                return column, ""
        # Someone may have added a list whose name only happens to start alike.
        models = [f"{name}_{field}" for name, field in _MARKS if name == starts[0]]
        models += (self.layout.get(starts[0]) or {}).values()
        model = next((one for one in models if one in kinds and kinds[one].shape), column)
        if model != column and not is_written:
            counts = (ak.num(sample(self._table, one)) for one in (model, column))
            if not ak.array_equal(*counts):
                return column, ""
        return starts[0], column[len(starts[0]) + 1 :]

    @property
    def columns(self) -> set[str]:
        """As :func:`column_names` gives them for a block."""
        return set(_spelt(self.layout))

    def empty(self) -> Block:
        """A block of no events, for which nothing is read."""
        none = {name: np.zeros(0, kind.dtype) for name, kind in self._table.kinds.items()}
        return {
            name: none[name]
            if fields is None
            else Rows(np.zeros(1, np.int64), {field: none[c] for field, c in fields.items()})
            for name, fields in self.layout.items()
        }

    def blocks(
        self, start: int = 0, stop: int | None = None, names: Iterable[str] | None = None
    ) -> Iterator[Block]:
        """Events ``start`` to ``stop``, as at least one block."""
        layout = {name: self.layout[name] for name in (self.layout if names is None else names)}
        columns = [c for name, fields in layout.items() for c in (fields or {"": name}).values()]
        lists = [column for column in columns if self._table.kinds[column].shape]
        step = max(1, min(map(self._table.step, lists), default=2**16) // 8)
        stop = self.n_events if stop is None else stop
        count = 0
        for read in self._table.read(columns, start, stop, step):
            count += len(read[columns[0]])
            yield {name: _entry(read, name, fields) for name, fields in layout.items()}
        if count != stop - start:
            raise FileError(f"damaged or truncated: it gave {count} of {stop - start} events")


def _description(text: str) -> dict[str, Any]:
    about = json.loads(text)
    if not isinstance(about, dict) or "format" not in about:
        raise FileError("damaged: its description does not give its format")
    if about["format"] not in FORMATS:
        fix = f"this fftjet reads formats up to {FORMATS[-1]}; a newer format needs a newer fftjet"
        raise FileError(f"it has format {brief(about['format'])}: {fix}")
    return about


def _entry(read: dict[str, Any], name: str, fields: dict[str, str] | None) -> Array | Rows:
    for column in (fields or {}).values():
        if read[column].ndim != 2:
            raise FileError(f"its column {column} holds lists of lists, which fftjet never writes")
    if fields is None:
        with damaged_on(ValueError):  # a value is missing
            return np.asarray(ak.to_numpy(read[name], allow_missing=False))
    first, *rest = fields.values()
    for column in rest:
        if not np.array_equal(ak.num(read[column]), ak.num(read[first])):
            raise FileError(f"its lists {column} and {first} belong together and differ in length")
    records = ak.zip({field: read[column] for field, column in fields.items()})
    return rows_of(records)[1]


def joined_blocks(blocks: list[Any]) -> dict[str, Any]:
    """One or more blocks with the same columns, end to end."""
    return {
        name: (join_rows if isinstance(first, Rows) else np.concatenate)([b[name] for b in blocks])
        for name, first in blocks[0].items()
    }


def column_names(block: Block) -> list[str]:
    """The names of a block's columns, spelt as in ROOT."""
    return _spelt({k: v.columns if isinstance(v, Rows) else None for k, v in block.items()})


def _spelt(fields: dict[str, Any]) -> list[str]:
    return [f"{name}_{f}" if f else name for name, some in fields.items() for f in some or [""]]


@contextlib.contextmanager
def open_stored(path: str | os.PathLike[str]) -> Iterator[Stored]:
    """One of our files. A library's failure while it is open is reported as the file's."""
    path = place_of(os.fspath(path)).path
    with reading(path), open_file(path) as opened, stored_in(opened) as stored:
        if stored is None:
            known = opened.format in {"ROOT", "Parquet"}
            raise FileError("not written by fftjet" if known else "not a ROOT or Parquet file")
        yield stored


@contextlib.contextmanager
def stored_in(opened: Opened, skims: bool = True) -> Iterator[Stored | None]:
    """None unless it has our description or, as a skim does, our columns.

    Without ``skims``, no tree of another's ROOT file is opened.
    """
    if opened.format == "ROOT":
        with open_root(opened) as file:
            yield _stored_root(file, skims)
    elif opened.format == "Parquet":
        with open_parquet(opened.file) as file:
            yield _stored_parquet(file)
    else:
        yield None


def has_our_columns(table: Table) -> bool:
    marks = (f"{name}{joint}{field}" for name, field in _MARKS for joint in "._")
    return not table.kinds.keys().isdisjoint(marks)


def _stored_root(file: Any, skims: bool) -> Stored | None:
    texts: dict[str, list[str]] = {}
    keys = [key.rpartition(";") for key in file.keys(recursive=False)]
    for name, _, cycle in sorted(keys, key=lambda key: int(key[2])):
        if name in _TEXTS:
            texts.setdefault(name, []).append(str(file[f"{name};{cycle}"]))
    if "fftjet" in texts:
        table = root_tables(file, "Events")["Events"]()
    elif not skims:
        return None
    else:
        try:
            tables = root_tables(file)
        except FileError:
            return None
        in_order = (tables[name]() for name in sorted(tables, key=lambda name: name != "Events"))
        if (skim := next(filter(has_our_columns, in_order), None)) is None:
            return None
        table = skim
    others = {name for name, _, _ in keys} - {*_TEXTS, table.name}
    return Stored(table, texts, [*others, *table.others])


def _stored_parquet(file: Any) -> Stored | None:
    stored, table = file.metadata.metadata or {}, ParquetTable(file)
    with damaged_on(UnicodeDecodeError):
        texts = {
            name: [stored[name.encode()].decode()] for name in _TEXTS if name.encode() in stored
        }
    ours = "fftjet" in texts or has_our_columns(table)
    return Stored(table, texts, table.others) if ours else None
