"""Particles from any file that holds named columns."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Protocol

import awkward as ak
import numpy as np

from .._base.columns import Array
from .._base.errors import FileError, choices
from .._particles.spellings import kinematic_fields
from ._collections import choose, collections_in
from ._source import Chunk, Request, damaged_on

#: Neutrinos, and the usual lightest supersymmetric particles and graviton.
INVISIBLE = (12, 14, 16, 18, 39, 1000022, 1000039)

_WITH_UNIT = ("pt", "px", "py", "pz", "mass", "energy")
_IDS = {
    "run": ("run", "runnumber", "run_number", "eventheader.runnumber"),
    "luminosityBlock": ("luminosityblock", "lumiblock", "lumi"),
    "event": ("event", "eventnumber", "event_number", "eventheader.eventnumber", "event.number"),
}
# The status and particle type in a generator record: Delphes, EDM4hep and NanoAOD.
_GENERATOR = (("Status", "PID"), ("generatorStatus", "PDG"), ("status", "pdgId"))


class Table(Protocol):
    """Columns with one entry per event."""

    where: str
    n_events: int
    #: Each numeric column, and whether it has a list per event.
    is_list: dict[str, bool]

    def step(self, column: str) -> int:
        """The events in a chunk, judged by this list column."""

    def read(
        self, columns: list[str], start: int, stop: int, step: int
    ) -> Iterator[dict[str, Any]]:
        """The columns as awkward arrays, chunk by chunk; one empty chunk if there is no event."""


class _Collection:
    """The columns to read for one collection, and how they become particles."""

    def __init__(self, name: str, fields: dict[str, str], request: Request) -> None:
        self._factor = {"GeV": 1.0, "MeV": 1e-3}[request.unit]
        self.columns = {role: fields[field] for role, field in kinematic_fields(fields).items()}
        for field in request.fields:
            if field not in fields:
                raise FileError(f"{name} has no field {field!r}. {choices(field, fields)}")
            self.columns[field] = fields[field]
        record = next((pair for pair in _GENERATOR if set(pair) <= fields.keys()), ())
        self.generator = [fields[field] for field in record]

    def particles(self, read: dict[str, Any]) -> ak.Array:
        columns = {name: read[column] for name, column in self.columns.items()}
        if self._factor != 1:
            for name in columns.keys() & _WITH_UNIT:
                columns[name] = ak.values_astype(columns[name], np.float64) * self._factor
        with damaged_on(ValueError):  # the lists of one collection differ in length
            particles = ak.zip(columns)
        if not self.generator:
            return particles
        status, kind = (read[column] for column in self.generator)
        visible = status == 1
        for code in INVISIBLE:
            visible = visible & (abs(kind) != code)
        return ak.mask(particles, visible)  # masked, not cut: indices stay those of the file


class ColumnarSource:
    """One collection of a table, or several joined."""

    def __init__(self, table: Table, request: Request) -> None:
        found = collections_in(name for name, is_list in table.is_list.items() if is_list)
        names = choose(found, request.collection)
        self._table = table
        self._collections = [_Collection(name, found[name], request) for name in names]
        by_lower_case = {name.lower(): name for name in table.is_list}
        self._ids = {
            name: by_lower_case[spelling]
            for name, spellings in _IDS.items()
            for spelling in reversed(spellings)
            if spelling in by_lower_case
        }
        final = any(collection.generator for collection in self._collections)
        self.label = f"{'the visible final ' if final else ''}{' + '.join(names)}{table.where}"
        self.n_events: int | None = table.n_events
        self.step = min(table.step(next(iter(c.columns.values()))) for c in self._collections)

    def chunks(self, start: int, stop: int | None) -> Iterator[Chunk]:
        stop = self._table.n_events if stop is None else min(stop, self._table.n_events)
        start = min(start, stop)
        columns = [*self._ids.values()]
        for collection in self._collections:
            columns += [*collection.columns.values(), *collection.generator]
        count = 0
        for read in self._table.read(list(dict.fromkeys(columns)), start, stop, self.step):
            particles = _joined([collection.particles(read) for collection in self._collections])
            count += len(particles)
            yield Chunk(particles, {name: _numbers(read[c]) for name, c in self._ids.items()})
        if count != stop - start:
            raise FileError(f"damaged or truncated: it gave {count} of {stop - start} events")


def _numbers(column: ak.Array) -> Array:
    """An identifier, which EDM4hep and Delphes keep in a list of one."""
    values = ak.to_numpy(ak.fill_none(ak.firsts(column) if column.ndim > 1 else column, 0))
    return values if values.dtype == np.uint64 else values.astype(np.int64)


def _joined(parts: list[ak.Array]) -> ak.Array:
    """Collections end to end in each event, spelt alike."""
    if len(parts) == 1:
        return parts[0]
    if any(set(part.fields) != set(parts[0].fields) for part in parts):
        parts = [_as_polar(part) for part in parts]
    return ak.concatenate(parts, axis=1)


def _as_polar(part: ak.Array) -> ak.Array:
    if "rapidity" in part.fields:
        raise FileError(
            "a collection with rapidity cannot be joined to one that is spelt otherwise"
        )
    columns = {name: ak.values_astype(part[name], np.float64) for name in part.fields}
    if "px" in columns:
        px, py = columns.pop("px"), columns.pop("py")
        columns |= {"pt": np.hypot(px, py), "phi": np.arctan2(py, px)}
    pt = columns["pt"]
    with np.errstate(all="ignore"):
        if "eta" not in columns:
            slope = columns.pop("pz") / pt if "pz" in columns else 1 / np.tan(columns.pop("theta"))
            columns["eta"] = ak.where(pt == 0, 0.0, np.arcsinh(slope))
        if "mass" not in columns:
            squared = columns.pop("energy", 0) ** 2 - (pt * np.cosh(columns["eta"])) ** 2
            columns["mass"] = np.sqrt(np.maximum(squared, 0))
    return ak.zip(dict(sorted(columns.items())))
