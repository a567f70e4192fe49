"""Particles from any file that holds named columns."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import awkward as ak

from .._base.errors import FileError, brief
from .._particles.identifiers import WEIGHT, nominal_weight
from ._carried import Carried
from ._collection import CollectionReader, joined
from ._layouts import Explained, NoParticlesError
from ._source import Block, Chunk, Request
from ._sums import runs_beside
from ._table import Table, Tables, WithFriend

USUAL_TREES = ("Events", "events", "Delphes", "CollectionTree", "EventData", "hepmc3_tree", "tree")


def find_particles(tables: Tables, request: Request) -> tuple[Explained, list[str]]:
    """The table with the particles, and their collections.

    A tree with one of the usual names is taken if it has them. Of the others, only one may.
    """
    usual = [name for name in USUAL_TREES if name in tables]
    found: list[tuple[Explained, list[str]]] = []
    partial: list[tuple[Explained, list[str]]] = []
    faults = []
    for name in [*usual, *(name for name in tables if name not in usual)]:
        explained = None
        try:
            explained = Explained(tables[name](), request.layout)
            names = explained.chosen(request.collection)
        except NoParticlesError as error:
            faults.append((bool(explained and explained.collections), name, error))
            continue
        last_resort = request.collection is None and explained.doubts_about(names)
        (partial if last_resort else found).append((explained, names))
        if found and name in usual:
            break
    found = found or partial
    if len(found) == 1:
        return found[0]
    if found:
        listed = ", ".join(explained.table.name for explained, _ in found)
        raise FileError(f"several trees hold particles; give --tree, one of: {listed}")
    near = [fault for fault in faults if fault[0]] or faults
    _, name, fault = near[0]
    if len(near) > 1 and name not in usual:
        listed = ", ".join(name for _, name, _ in near)
        raise FileError(f"in {name}, {fault}. For another tree give --tree, one of: {listed}")
    raise fault


def _with_friend(table: Table, tables: Tables) -> Table:
    """Particles in a tree of their own have their event numbers in the main one."""
    others = [name for name in tables if name != table.name.partition(";")[0]]
    for name in [name for name in others if name in USUAL_TREES] or others * (len(others) == 1):
        if table.name not in USUAL_TREES and (friend := tables[name]()).n_events == table.n_events:
            # With the same lists it is another sample, as background is beside signal.
            lists = {column for column, kind in table.kinds.items() if kind.shape}
            return WithFriend(table, friend) if lists.isdisjoint(friend.kinds) else table
    return table


class ColumnarSource:
    """One collection of a table, or several joined.

    ``tables`` are those in which to look for it, and ``beside`` all the trees of the file.
    """

    def __init__(self, tables: Tables, beside: Tables, request: Request) -> None:
        explained, names = find_particles(tables, request)
        layout, self._request = explained.layout, request
        self._table = table = _with_friend(explained.table, beside)
        self._readers = [CollectionReader(explained, name, request) for name in names]
        self._companions = []
        if request.companion is not None:
            everything = explained if table is explained.table else Explained(table, request.layout)
            self._companions = [
                CollectionReader(everything, name, request, companion=True)
                for name in everything.chosen(request.companion)
            ]
        self.carried = Carried(table, layout, request.keep)
        self.explained, self.names, self._beside = explained, names, beside
        self.weights, self.variations = tuple(self.carried.weights), tuple(self.carried.variations)
        self.unmatched = self.carried.unmatched
        self.layout: str | None = explained.name
        self.n_events: int | None = table.n_events
        self.step = min(table.step(reader.lead) for reader in self._readers + self._companions)
        self.doubts = [*explained.doubts, *explained.doubts_about(names), *self.carried.doubts]
        self.doubts += [doubt for reader in self._readers for doubt in reader.doubts]
        self._nominal, doubt = nominal_weight(layout.weight_names)
        self.doubts += filter(None, [doubt])
        if request.unit and layout.unit and request.unit != layout.unit:
            told = f"the layout {explained.name} has momenta in {layout.unit}"
            self.doubts.append(f"{told}, and they are read as {request.unit} since you said so")
        notes = [f"layout {explained.name}", request.unit or layout.unit]
        notes += [f"counted by {reader.counter}" for reader in self._readers if reader.counter]
        if borrowed := [c for c in self.carried.columns if c not in explained.table.kinds]:
            notes.append(f"{brief(' '.join(borrowed))} from the tree beside it")
        final = "the visible final " * any(reader.is_record for reader in self._readers)
        self.label = f"{final}{' + '.join(names)}{table.where} ({', '.join(filter(None, notes))})"

    def runs(self) -> Block | None:
        return runs_beside(self._table.name, self._beside)

    def chunks(self, start: int, stop: int | None) -> Iterator[Chunk]:
        stop = self._table.n_events if stop is None else min(stop, self._table.n_events)
        first = start = min(start, stop)
        columns = [c for reader in self._readers + self._companions for c in reader.columns]
        columns = list(dict.fromkeys(columns + self.carried.columns))
        for read in self._table.read(columns, start, stop, self.step):
            last = first + len(read[columns[0]])
            if any(len(column) != last - first for column in read.values()):
                raise FileError("its columns do not all have the same number of events")
            fetch = functools.partial(self._fetch, first, last)
            parts, doubts = zip(*(one.particles(read, fetch) for one in self._readers), strict=True)
            beside = [one.particles(read, fetch)[0] for one in self._companions]
            yield Chunk(
                joined(list(parts), self._request.fields, axis=1),
                self._carried_by(read),
                tuple(doubt for some in doubts for doubt in some),
                joined(beside, ["pdgId"], axis=1) if beside else None,
            )
            first = last
        if first != stop:
            raise FileError(
                f"damaged or truncated: it gave {first - start} of {stop - start} events"
            )

    def _carried_by(self, read: dict[str, Any]) -> Block:
        """The columns that come along, with the nominal weight in place of a list's first."""
        block = self.carried.block(read)
        places = {WEIGHT: self._nominal} | self.carried.variations
        if WEIGHT in block and (self._nominal or self.variations):
            weights = read[self.carried.weights[WEIGHT]]
            if weights.ndim != 2 or ak.any(ak.num(weights) <= max(places.values())):
                raise FileError("some of its events have fewer weights than there are names")
            block |= {name: ak.to_numpy(weights[:, place]) for name, place in places.items()}
        return block

    def _fetch(self, first: int, last: int, columns: list[str]) -> dict[str, Any]:
        chunks = list(self._table.read(columns, first, last, self.step))
        return {column: ak.concatenate([chunk[column] for chunk in chunks]) for column in columns}
