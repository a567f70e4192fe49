"""How the columns of one collection become particles in GeV."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import awkward as ak
import numpy as np

from .._base import records as out
from .._base.columns import Array, Rows, offsets_of
from .._base.errors import FileError, InputError, PluginError, choices, describe
from .._base.kinematics import POLAR
from .._base.nesting import Column, Nesting, check_same_lists, take_apart, take_field
from .._particles.generator import is_final, is_visible
from .._particles.identifiers import identifiers_in
from .._particles.mixtures import unmixed
from .._particles.spellings import (
    WITH_UNIT,
    is_kinematic,
    kinematic_fields,
    meaning,
    squeezed,
    status_field,
    type_field,
)
from ._layouts import Explained
from ._source import NO_FINAL, Request

_FACTORS = {"GeV": 1.0, "MeV": 1e-3}
_COUNTING = re.compile(r"(?:n|num|numberof)(.*)|(.*?)(?:n|num|size|count|mult|multiplicity|length)")
# The n of version or isGluon counts nothing, unlike that of trk_n or trkN.
_WORD_IN_N = re.compile(r"(?!f?[nN]|m_n)(?:.*[a-z]n|(?:.*[^a-zA-Z])?[A-Z]+N)")
_RECONSTRUCTED = re.compile(r"(?i)pf|flow|reco|scouting")
_OTHER_THINGS = re.compile(r"jet|pv|vtx|vert|pu|event|evt|^ru$|muon|ele|lep|pho|tau|int|weight")
_IGNORED_TRACKS = (
    "{} tells which collision each track is from, and the weighting ignores that, so it removes "
    'pile-up far less well. Give --tracks origin, or tracks = "origin" in its definition'
)


class CollectionReader:
    """Reads one collection. As a ``companion`` it keeps every particle, and gives its type."""

    def __init__(
        self, explained: Explained, name: str, request: Request, companion: bool = False
    ) -> None:
        layout, collection = explained.layout, explained.collections[name]
        self.name, self._layout_name, self._flat = name, explained.name, request.flat or companion
        self._fields, self._kinematics = collection.fields, collection.kinematics
        self._factor = _FACTORS[request.unit or layout.unit or "GeV"]
        self._sentinels = layout.sentinels
        self._derived = {
            field: recipe
            for field, recipe in layout.derived.get(name, {}).items()
            if field not in self._fields and self._fields.keys() >= set(recipe[0])
        }
        status, kind = status_field(self._fields), type_field(self._fields)
        # The fields by which the final and the visible particles are told, if there are any.
        self._status, self._kind = status, kind if status or self._has_codes(explained) else None
        self._selection = layout.selections.get(name)
        if self._selection and not self._fields.keys() >= set(self._selection[0]):
            self._selection = None
        self._further = {field: field for field in request.fields}
        if companion:
            if kind is None:
                raise FileError(f"{name} has no particle type, such as pdgId")
            self._further = {"pdgId": kind} | ({"status": status} if status else {})
        if companion or request.any_status:
            self._status = self._kind = self._selection = None
        known = [*self._fields, *self._derived]
        kinds = explained.table.kinds
        # A number of the whole event, such as its count of vertices, goes to each of its particles.
        self._of_event = [
            field
            for field in self._further.values()
            if field not in (*known, request.weights) and field in kinds and not kinds[field].shape
        ]
        for field in self._further.values():
            if field not in known + self._of_event:
                raise FileError(f"{name} has no field {field!r}. {choices(field, known)}")
        self.lead = collection.azimuth
        shape = explained.table.kinds[self.lead].shape
        self._valid = [f for f in self._fields if shape[-1] and squeezed(f) in {"valid", "isvalid"}]
        self.doubts: list[str] = []
        self.counter = self._counter(explained) if len(shape) == 1 and shape[0] else None
        if self._flat and len(shape) > 1:
            self.doubts.append(f"{name} has several lists in each event, which are taken as one")
        # Towers have a derived origin too, which is made of their kinematics alone.
        made_of = self._derived.get("origin", (self._fields.keys() & {"origin"},))[0]
        if request.ignores_tracks and not companion and set(made_of) - {*self._kinematics.values()}:
            self.doubts.append(_IGNORED_TRACKS.format(name))
        self._any_final = False

    def _has_codes(self, explained: Explained) -> bool:
        """Whether it is a generator's final particles with their PDG codes, neutrinos and all."""
        kind = type_field(self._fields)
        if not kind or [self.name] not in explained.whole or _RECONSTRUCTED.search(self.name):
            return False
        # An id may be anything. Only PDG codes have the negative pion's.
        return "pdg" in kind.lower() or bool(ak.any(explained.sample(self._fields[kind]) == -211))

    @property
    def is_record(self) -> bool:
        """Whether only the visible final particles are taken."""
        return bool(self._status)

    @property
    def columns(self) -> list[str]:
        """Those to read."""
        own = [self._fields[field] for field in self._needed()]
        return [*own, *filter(None, [self.counter]), *self._of_event]

    def _needed(self) -> list[str]:
        further = [
            field
            for wanted in self._further.values()
            if wanted not in self._of_event
            for field in (self._derived[wanted][0] if wanted in self._derived else [wanted])
        ]
        choosing = [*filter(None, (self._status, self._kind)), *self._valid]
        choosing += self._selection[0] if self._selection else ()
        return [*self._kinematics.values(), *further, *choosing]

    def _counter(self, explained: Explained) -> str | None:
        """Beyond its counter, a C array holds what earlier events left there."""
        table = explained.table
        if explained.layout.counters.get(self.name) in table.kinds:
            return explained.layout.counters[self.name]
        counted = {
            column: (match[1] or match[2] or "").removesuffix("s")
            for column, kind in table.kinds.items()
            if not kind.shape and "int" in kind.dtype
            if (match := _COUNTING.fullmatch(squeezed(column.rpartition(".")[2])))
        }
        own = squeezed(self.name.rpartition(".")[2]).removesuffix("s")
        if named := [column for column, what in counted.items() if what == own]:
            return named[0]
        if "TTree" not in table.where and "RNTuple" not in table.where:  # others pad with zeros
            return None
        others = {squeezed(name).removesuffix("s") for name in explained.collections}
        open_to = {
            column: what
            for column, what in counted.items()
            if what not in others and not _OTHER_THINGS.search(what)
            if not _WORD_IN_N.fullmatch(column.rpartition(".")[2]) and not identifiers_in([column])
        }
        alike = [c for c, what in open_to.items() if what and what[:3] == own[:3]] or list(open_to)
        if len(alike) == 1:
            return alike[0]
        if counted:
            self.doubts.append(
                f"{self.name} is in arrays of a fixed size, and all their entries are taken, since "
                f"none of {', '.join(counted)} is plainly its counter. A layout can name one"
            )
        return None

    def particles(
        self, read: Mapping[str, Any], fetch: Callable[[list[str]], Mapping[str, Any]]
    ) -> tuple[ak.Array, list[str]]:
        """One chunk, and doubts about it. ``fetch`` reads more columns of the same events."""
        columns = self._taken(read, self._needed(), read)
        given = {role: columns[field] for role, field in self._kinematics.items()}
        first = next(iter(given.values()))
        keep = np.ones(len(first.values), bool)
        for sentinel in self._sentinels:
            for role in given.keys() - {"px", "py", "pz", "mass"}:  # one could be any number
                keep &= given[role].values != sentinel
            if "px" in given:
                keep &= (given["px"].values != sentinel) | (given["py"].values != sentinel)
        if any(column.present is not None for column in given.values()):
            spellings = [field for field in self._fields if is_kinematic(field)]
            more = fetch([self._fields[field] for field in spellings])
            given = unmixed(self._taken(more, spellings, read), kinematic_fields)
        elif given.keys().isdisjoint(("pt", "px")):  # vector knows no such coordinates
            given = unmixed(given, _as_named)
        present = next(iter(given.values())).present
        keep &= True if present is None else present
        for field in self._valid:
            keep &= columns[field].values != 0
        doubts = []
        if self._status:
            final = is_final(columns[self._status].values, first.offsets)
            self._any_final |= bool(final.any())
            doubts = [NO_FINAL.format(self.name)] if keep.any() and not self._any_final else []
            keep &= final
        if self._kind:
            keep &= is_visible(columns[self._kind].values)
        if self._selection:
            keep &= self._computed(f"the selection of {self.name}", self._selection, columns) != 0
        fields = {role: self._in_gev(role, column.values) for role, column in given.items()}
        for field in self._of_event:
            each = np.asarray(ak.fill_none(read[field], np.nan))
            columns[field] = first._replace(
                values=each.repeat(np.diff(_one_list(first).offsets)), present=None
            )
        for name, field in self._further.items():
            fields.setdefault(name, self._further_field(field, columns))
        if "mass" not in given and kinematic_fields(fields).keys() - given.keys() == {"energy"}:
            fields["mass"] = np.zeros(len(keep))  # or a time that was asked for would be an energy
        # Masked, not cut: indices stay those of the file.
        return _assembled(first, fields, keep if self._status or not keep.all() else None), doubts

    def _taken(
        self, read: Mapping[str, Any], fields: Iterable[str], counts: Mapping[str, Any]
    ) -> dict[str, Column]:
        columns = {field: take_apart(read[self._fields[field]].layout, field) for field in fields}
        try:
            check_same_lists(columns)
        except InputError as error:
            raise FileError(f"in {self.name}, {error}") from None
        if self.counter is not None:
            return {f: self._filled(c, counts[self.counter]) for f, c in columns.items()}
        return {f: _one_list(c) for f, c in columns.items()} if self._flat else columns

    def _filled(self, column: Column, counter: Any) -> Column:
        rows, counts = Rows(column.offsets, {}), np.asarray(ak.fill_none(counter, 0), np.int64)
        if ((counts < 0) | (counts > rows.counts)).any():
            fault = f"{self.counter} goes from {counts.min()} to {counts.max()}"
            raise FileError(f"{fault}, and {self.name} has room for {rows.counts.max()}")
        keep = rows.place < counts.repeat(rows.counts)
        present = None if column.present is None else column.present[keep]
        return Column(column.nesting, offsets_of(counts), column.values[keep], present)

    def _in_gev(self, field: str, values: Array) -> Array:
        if self._factor == 1 or meaning(field) not in WITH_UNIT:
            return values
        return values.astype(np.float64) * self._factor

    def _further_field(self, field: str, columns: dict[str, Column]) -> Any:
        if field not in self._derived:
            return _optional(self._in_gev(field, columns[field].values), columns[field].present)
        return self._computed(field, self._derived[field], columns)

    def _computed(self, what: str, recipe: Any, columns: dict[str, Column]) -> Array:
        needed, function = recipe
        size = len(columns[next(iter(self._kinematics.values()))].values)
        try:
            values = np.asarray(function(*(columns[name].values for name in needed)))
            if values.shape != (size,) or values.dtype.kind not in "biuf":
                raise ValueError(f"it gave {values.dtype} of shape {values.shape}, not ({size},)")
        except Exception as error:
            fault = f"the layout {self._layout_name!r} cannot derive {what}"
            raise PluginError(f"{fault}: {describe(error)}") from error
        return values


def _as_named(roles: tuple[str, ...]) -> dict[str, str]:
    return {role: role for role in roles}


def _one_list(column: Column) -> Column:
    """With each event's lists end to end."""
    offsets = column.offsets
    for _, outer in reversed(column.nesting.layers):
        offsets = offsets[outer]
    return column._replace(nesting=Nesting(), offsets=offsets)


def _optional(content: Any, present: Array | None) -> Any:
    if present is None:
        return content
    return ak.contents.ByteMaskedArray(ak.index.Index8(present), ak.to_layout(content), True)


def _assembled(shape: Column, fields: dict[str, Any], present: Array | None) -> ak.Array:
    records = _optional(out.records(fields, len(shape.values)), present)
    return ak.Array(shape.nesting.around(out.lists(shape.offsets, records)))


def joined(parts: list[ak.Array], further: Iterable[str], axis: int) -> ak.Array:
    """Particles end to end, within each event or as further events, and spelt alike."""
    if len(parts) == 1:
        return parts[0]
    if len({part.ndim for part in parts}) > 1:
        raise FileError("the particles to be joined are nested to different depths")
    if any(set(part.fields) != set(parts[0].fields) for part in parts):
        parts = [_in_polar(part, further) for part in parts]
    return ak.concatenate(parts, axis=axis)


def _in_polar(part: ak.Array, further: Iterable[str]) -> ak.Array:
    roles = kinematic_fields(part.fields).items()
    polar = unmixed({role: take_field(part.layout, (field,)) for role, field in roles}, _as_named)
    fields = {role: polar[role].values for role in POLAR}
    for name in further:
        column = take_field(part.layout, (name,))
        fields.setdefault(name, _optional(column.values, column.present))
    return _assembled(polar["pt"], fields, polar["pt"].present)
