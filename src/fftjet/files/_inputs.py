"""Opening a file of particles, whose format is told by its content."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal

import awkward as ak

from .._base.errors import FileError
from .._base.optional import optional
from .._base.paths import note_input, unreadable
from .._base.records import MOMENTUM, behavior
from ..hooks._parameters import checked
from ._columnar import ColumnarSource
from ._hepmc import HepMCSource, is_hepmc
from ._numpy import NumpyTable
from ._parquet import ParquetTable
from ._root import open_root, root_table
from ._source import Request, Source, reading


def format_of(path: str) -> str:
    """``"root"``, ``"parquet"``, ``"numpy"`` or ``"other"``. A URL is taken for ROOT."""
    if "://" in path:
        return "root"
    try:
        with Path(path).open("rb") as file:
            magic = file.read(4)
    except OSError as error:
        raise unreadable(path, error) from None
    known = {b"root": "root", b"PAR1": "parquet", b"\x93NUM": "numpy", b"PK\x03\x04": "numpy"}
    return known.get(magic, "other")


@contextlib.contextmanager
def open_source(path: str, request: Request) -> Iterator[Source]:
    """The particles of a file. Its chunks must be taken inside ``reading(path)``."""
    with contextlib.ExitStack() as stack:
        with reading(path):
            kind = format_of(path)
            if kind == "root":
                table = root_table(stack.enter_context(open_root(path)), request.tree)
                source: Source = ColumnarSource(table, request)
            elif kind == "parquet":
                parquet = optional("pyarrow.parquet", "parquet")
                file = stack.enter_context(
                    parquet.ParquetFile(path, buffer_size=2**20, pre_buffer=False)
                )
                source = ColumnarSource(ParquetTable(file), request)
            elif kind == "numpy":
                source = ColumnarSource(NumpyTable(path, request.columns), request)
            elif is_hepmc(path):
                source = HepMCSource(path, request)
            else:
                what = "not" if Path(path).stat().st_size else "empty, so not"
                raise FileError(f"{what} a ROOT, Parquet, NumPy or HepMC file")
        yield source


def iterate(
    path: str | os.PathLike[str],
    collection: str | None = None,
    *,
    tree: str | None = None,
    unit: Literal["GeV", "MeV"] = "GeV",
    columns: str | None = None,
    fields: Iterable[str] = (),
    start: int = 0,
    stop: int | None = None,
) -> Iterator[ak.Array]:
    """The same as :func:`read`, in chunks of about a million particles."""
    checked("unit", unit, Literal["GeV", "MeV"])
    if start < 0 or (stop is not None and stop < 0):
        raise FileError(f"{path}: {start = } and {stop = } must not be negative")
    names = (fields,) if isinstance(fields, str) else tuple(fields)
    request = Request(collection, tree, unit, columns, names)
    note_input(path)
    with open_source(os.fspath(path), request) as source, reading(path):
        for chunk in source.chunks(start, stop):
            if chunk.doubt:
                warnings.warn(f"{path}: {chunk.doubt}", UserWarning, stacklevel=2)
            named = "rapidity" not in chunk.particles.fields  # vector has no such coordinate
            timed = {"mass", "energy"} & set(chunk.particles.fields)
            name = (MOMENTUM if timed else "Momentum3D") if named else None
            yield ak.Array(chunk.particles, with_name=name, behavior=behavior())


def read(
    path: str | os.PathLike[str],
    collection: str | None = None,
    *,
    tree: str | None = None,
    unit: Literal["GeV", "MeV"] = "GeV",
    columns: str | None = None,
    fields: Iterable[str] = (),
    start: int = 0,
    stop: int | None = None,
) -> ak.Array:
    """The particles of a ROOT, Parquet, NumPy or HepMC file, as events x four-momenta in GeV.

    Of a generator record, only the visible final particles are given.

    Parameters
    ----------
    collection
        Such as ``"PFCands"``, or several joined by ``+``. By default the obvious one.
    tree
        The TTree or RNTuple of a ROOT file. By default the obvious one.
    unit
        Of the momenta in the file. HepMC declares its own, which is used instead.
    columns
        For a NumPy array of events x particles x components, their names: ``"pt,eta,phi,mass"``.
    fields
        Further fields of the collection to read, such as ``["puppiWeight"]``.
    start, stop
        The range of events.
    """
    options = {"tree": tree, "unit": unit, "columns": columns, "fields": fields}
    chunks = list(iterate(path, collection, start=start, stop=stop, **options))  # type: ignore[arg-type]
    return chunks[0] if len(chunks) == 1 else ak.concatenate(chunks)


def example() -> Path:
    """The file of 300 all-hadronic top-pair events that comes with the package.

    They are from PYTHIA 8.317 at 13.6 TeV: the visible final particles with pt > 0.2 GeV and
    ``abs(eta) < 4.7``, rounded to four digits to keep the file small.
    """
    return Path(__file__).parent.parent / "data" / "ttbar.root"
