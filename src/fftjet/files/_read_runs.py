"""The sums of weights by which simulated events are scaled to a cross section."""

from __future__ import annotations

from typing import Any

import awkward as ak

from .._base.documents import parse_json
from .._base.errors import FileError
from .._base.paths import note_input
from ._formats import open_file
from ._places import Inputs, Place, places_of
from ._root import open_root, root_tables
from ._source import damaged_on, reading
from ._store import Stored, as_arrays, stored_in
from ._sums import runs_beside


def read_runs(path: Inputs) -> ak.Array:
    """The entries of the tree ``Runs`` of NanoAOD files, or of outputs that were made from them.

    ``ak.sum(runs.genEventSumw)`` is the sum of ``genWeight`` before any skim. As in NanoAOD, each
    entry's ``LHEScaleSumw`` and ``LHEPdfSumw`` are divided by its ``genEventSumw``.

    In Parquet they are the metadata entry ``fftjet_runs``. NanoAOD 6's names lose their last
    underscore.

    Parameters
    ----------
    path
        One or many ROOT or Parquet files, named as for :func:`read`. Each must have the sums.
        A sum that only some have is None for the others.
    """
    parts = [_runs_of(place) for place in places_of(path)]
    columns = {
        name: ak.concatenate([p[name] if name in p.fields else [None] * len(p) for p in parts])
        for name in dict.fromkeys(name for part in parts for name in part.fields)
    }
    return ak.Array(columns)


def _runs_of(place: Place) -> ak.Array:
    note_input(place.path)
    columns: Any = None
    with reading(place.path), open_file(place.path) as opened:
        with stored_in(opened, skims=False) as stored:
            if stored is not None and stored.runs:
                _check_not_merged(stored)
                columns = parse_json(stored.runs.encode())
            elif stored and len({bool(about.get("runs")) for about in stored.descriptions}) > 1:
                raise FileError("only some of the files that it was merged from had Runs")
        if opened.format == "ROOT":
            with open_root(opened) as file:
                columns = as_arrays(runs_beside(place.tree or "", root_tables(file)) or {})
        if not columns:
            why = "An output has them if all its inputs do, and a skim must copy them"
            raise FileError(f"it has no Runs. {why}. Of unskimmed events, add up genWeight")
        with damaged_on(ValueError, TypeError):
            return ak.Array(dict(columns))


def _check_not_merged(stored: Stored) -> None:
    """Tools that merge Parquet files keep the metadata of one."""
    with damaged_on(KeyError, TypeError):
        written = sum(entry["events"] for entry in stored.about["inputs"])
    if stored.n_events > written:
        fault = f"its Runs are those of {written} events, and it has {stored.n_events}"
        raise FileError(f"{fault}. Read them from the files that it was merged from")
