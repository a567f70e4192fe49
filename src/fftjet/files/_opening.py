"""From a place to a source of particles, whatever the format."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from .._base.errors import FileError
from ._arrays import array_tables, numpy_arrays
from ._columnar import ColumnarSource
from ._formats import Opened, check_is_hepmc, open_file
from ._hdf5 import hdf5_arrays
from ._hepmc import HepMCSource
from ._parquet import ParquetTable, open_parquet
from ._places import Place
from ._root import open_root, root_tables
from ._source import Chunk, Request, Source, reading
from ._table import Tables

_DOWNLOADED = "its server gives no byte ranges, so all of it is downloaded each time it is opened"


def tree_of(place: Place, request: Request) -> str | None:
    if place.tree and request.tree and place.tree != request.tree:
        raise FileError(f"it is given with two trees, {place.tree} and {request.tree}")
    return place.tree or request.tree


@contextlib.contextmanager
def open_tables(
    opened: Opened, tree: str | None, columns: str | None
) -> Iterator[tuple[Tables, Tables]]:
    """The tables in which to look for particles, and all of the file's trees."""
    if opened.format == "ROOT":
        with open_root(opened) as file:
            every = root_tables(file)
            yield every if tree is None else root_tables(file, tree), every
    elif opened.format == "Parquet":
        with open_parquet(opened.file) as file:
            yield {"": lambda: ParquetTable(file)}, {}
    elif opened.format == "HDF5":
        with hdf5_arrays(opened, tree) as arrays:
            yield array_tables(arrays, tree, columns), {}
    else:
        arrays = numpy_arrays(opened)
        yield array_tables(arrays, tree if tree in arrays else None, columns), {}


@contextlib.contextmanager
def open_source(place: Place, request: Request) -> Iterator[Source]:
    """The particles of a file. Take them with :func:`chunks_of`."""
    with open_input(place, request) as (_, source):
        yield source


@contextlib.contextmanager
def open_input(place: Place, request: Request) -> Iterator[tuple[Opened, Source]]:
    """The same, after the file itself."""
    with contextlib.ExitStack() as stack:
        with reading(place.path):
            opened, tree = stack.enter_context(open_file(place.path)), tree_of(place, request)
            if opened.format == "text":
                check_is_hepmc(opened.file)
                source: Source = HepMCSource(opened.file, request)
            else:
                tables = stack.enter_context(open_tables(opened, tree, request.columns))
                source = ColumnarSource(*tables, request)
        if opened.downloaded:
            source.doubts.append(f"{place.path}: {_DOWNLOADED}")
        yield opened, source


def chunks_of(source: Source, place: Place, start: int, stop: int | None) -> Iterator[Chunk]:
    """With errors that name the file. The first chunk has the source's own doubts too.

    Those are about a kind of file and do not name this one, so that a thousand files give one.
    """
    general = tuple(source.doubts)
    with reading(place.path):
        for chunk in source.chunks(start, stop):
            named = (f"{place.path}: {doubt}" for doubt in chunk.doubts)
            yield chunk._replace(doubts=(*general, *named))
            general = ()
