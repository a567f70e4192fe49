"""The jets on one side of a comparison, from memory, an output, or an experiment's file."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import tomllib
from typing import Any, NamedTuple

import awkward as ak
import numpy as np

from .._base import records as out
from .._base.addresses import without_secrets
from .._base.columns import Array
from .._base.errors import FileError, InputError, brief
from .._base.kinematics import POLAR, to_polar
from .._base.paths import note_input
from .._particles.identifiers import IDENTIFIERS, WEIGHT
from .._particles.reading import read_particles
from ..files._columnar import ColumnarSource, find_particles
from ..files._formats import Opened, open_file
from ..files._opening import open_tables
from ..files._places import Place, places_of
from ..files._source import Request, reading
from ..files._store import JETS, Stored, joined_blocks, stored_in

_USUAL = "Jet"
_RAW = "rawFactor"


class Side(NamedTuple):
    jets: ak.Array  # events x jets, with pt, eta, phi and mass
    columns: dict[str, Array]  # the identifiers and the event weight, if it has them
    label: str = ""  # empty for plain jets in memory
    min_pt: float = 0.0  # below which it has no jets


def side(given: Any, collection: str | None = None, raw: bool = True) -> Side:
    if not isinstance(given, str | os.PathLike | list | tuple):
        if collection is not None:
            raise InputError(f"collection = {collection!r}: it is only for a reference in a file")
        return _in_memory(given, raw)
    places = places_of(given)
    parts = [_in_file(place, collection, raw) for place in places]
    names = [name for name in parts[0].columns if all(name in part.columns for part in parts)]
    return Side(
        ak.concatenate([part.jets for part in parts]),
        joined_blocks([{name: part.columns[name] for name in names} for part in parts]),
        without_secrets(f"{places[0]}{f' and {len(places) - 1} more' * bool(places[1:])}")
        + "".join(dict.fromkeys(part.label for part in parts)),
        max(part.min_pt for part in parts),
    )


def _in_memory(given: Any, raw: bool) -> Side:
    is_result = "jets" in getattr(given, "fields", ())
    jets = given["jets"] if is_result else given
    if not isinstance(jets, ak.Array) or jets.ndim != 2:
        fix = "expected events x jets in memory, a result with those as its field jets, or files"
        raise InputError(f"{brief(given)}: {fix}")
    names = [name for name in (*IDENTIFIERS, WEIGHT) if is_result and name in given.fields]
    jets, label = _uncorrected(jets, raw)
    return Side(jets, {name: ak.to_numpy(given[name]) for name in names}, label and f"jets{label}")


def _uncorrected(jets: ak.Array, raw: bool) -> tuple[ak.Array, str]:
    """The four-momenta, before NanoAOD's corrections if ``raw``, and words that say which."""
    if _RAW not in jets.fields:
        return _polar(jets), ""
    if not raw:
        return _polar(jets), " with their corrections"
    return _polar(ak.with_field(jets, 1 - jets[_RAW], _RAW), _RAW), " before their corrections"


def _polar(jets: ak.Array, scale: str | None = None) -> ak.Array:
    """Any spelling as plain four-momenta, times the field ``scale``. None becomes no jet."""
    rows = read_particles(ak.fill_none(jets, [], axis=0), scale).rows
    given = {name: np.asarray(column, float) for name, column in rows.columns.items()}
    factor, columns = given.pop("factor", 1), to_polar(given)
    columns |= {name: columns[name] * factor for name in ("pt", "mass")}
    return out.finish(
        out.lists(rows.offsets, out.records(columns, rows.n_rows, __record__=out.MOMENTUM))
    )


def _in_file(place: Place, collection: str | None, raw: bool) -> Side:
    note_input(place.path)
    with reading(place.path), open_file(place.path) as opened:
        if opened.format == "text":
            raise FileError("it holds no jets: expected ROOT, Parquet, HDF5 or NumPy")
        with stored_in(opened, skims=False) as stored:
            if stored is not None and collection in {None, JETS}:
                return _our_own(stored)
        return _stored_by_others(opened, place, collection, raw)


def _our_own(stored: Stored) -> Side:
    if not set(POLAR) <= set(stored.layout.get(JETS) or ()):
        raise FileError("it holds no jets")
    names = [name for name in (JETS, *IDENTIFIERS, WEIGHT) if name in stored.layout]
    block = joined_blocks(list(stored.blocks(names=names)))
    cuts = [0.0]
    with contextlib.suppress(ValueError, TypeError):
        cuts += [float(tomllib.loads(text).get("min_pt", 0)) for text in stored.definitions]
    return Side(_polar(ak.Array(out.jagged(block.pop(JETS)))[list(POLAR)]), block, "", max(cuts))


def _stored_by_others(opened: Opened, place: Place, collection: str | None, raw: bool) -> Side:
    with open_tables(opened, place.tree, None) as (tables, beside):
        for name in [collection] if collection else [JETS, _USUAL]:  # a skim has our own jets
            request = Request(name, any_status=True, flat=True)
            try:
                explained, (found, *_) = find_particles(tables, request)
                break
            except FileError as error:
                if name != JETS or collection:
                    raise FileError(f"{error} Name the jets with --collection") from None
        is_corrected = _RAW in explained.collections[found].fields
        request = dataclasses.replace(request, fields=(_RAW,) * is_corrected)
        chunks = list(ColumnarSource(tables, beside, request).chunks(0, None))
    jets = ak.concatenate([chunk.particles for chunk in chunks])
    least, (jets, label) = ak.min(_polar(jets).pt), _uncorrected(jets, raw)
    columns = joined_blocks([chunk.columns for chunk in chunks])
    return Side(jets, columns, f", {found}{label}", least or 0.0)
