"""The way in: particles in any container and spelling, as flat columns."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import awkward as ak
import numpy as np

from .._base.columns import Array, Rows
from .._base.errors import InputError, brief, describe
from .._base.nesting import (
    Column,
    Nesting,
    as_rows,
    field_layout,
    is_optional,
    record_kinds,
    take_apart,
    take_field,
)
from .._base.records import CANDIDATE, lists
from .containers import as_awkward as as_awkward
from .containers import like_frame
from .deposits import EXTRA, LARGEST
from .fields import Fields, fields_among, fields_of, is_vector, only_collection
from .frames import is_frame
from .mixtures import unmixed
from .spellings import type_field


@dataclass(frozen=True)
class Particles:
    """All events of one call."""

    rows: Rows  # columns named as by kinematic_fields, "factor", and those that start with EXTRA
    nesting: Nesting
    places: Array | None  # each row's index in the user's event, if some were None
    names: dict[str, str]  # the user's name for each column
    from_coffea: bool
    lengths: Array  # of the user's events, with any None
    #: Of a generator record, the name of its status field and a way to read that.
    status: tuple[str, Callable[[], Column]] | None = None

    def invalid(self, row: int, column: str, value: float, first_event: int = 0) -> InputError:
        """The error for a number that is not finite."""
        event = int(self.rows.offsets.searchsorted(row, side="right")) - 1
        place = row - self.rows.offsets[event] if self.places is None else self.places[row]
        where = f"event {self.nesting.name(event + first_event)}, particle {place}"
        size = f", above the limit of {LARGEST:g}" if np.isfinite(value) else ""
        fix = 'Mend the input, or leave such particles out with invalid="drop" (--drop-invalid).'
        return InputError(f"{where}: {self.names[column]} is {value}{size}. {fix}")


def read_particles(
    particles: Any, weights: Any = None, extras: Iterable[str] = (), complete: Iterable[str] = ()
) -> Particles:
    """Take the kinematic fields, and touch no others.

    ``weights`` is a field's name or an array, and ``extras`` names fields that a background needs.
    Of those, ``complete`` names the ones that may not be None where there is a particle.
    """
    extras = tuple(extras)
    array = as_awkward(particles, lambda keys: needed_keys(keys, weights, extras))
    layout, status = array.layout, None
    from_coffea = _is_coffeas(array)
    if not record_kinds(layout):
        names = dict.fromkeys(("pt", "phi", "eta", *(EXTRA + name for name in extras)), "")
        nesting, rows, places = as_rows(dict.fromkeys(names, _no_particles(layout)))
        return Particles(rows, nesting, places, names, from_coffea, rows.counts)
    fields = fields_of(layout)
    columns, names = _four_momenta(layout, fields)
    momenta = list(columns.values())
    for role, name in fields.further(weights, extras).items():
        columns[role], names[role] = take_field(layout, fields.paths[name]), name
    for name in complete:
        if EXTRA + name in columns:
            _check_complete(columns[EXTRA + name], momenta, name)
    if not (weights is None or isinstance(weights, str)):
        if is_frame(particles):
            weights = like_frame(particles, weights)
        columns, names["factor"] = _with_factor(columns, weights), "the weight"
    if fields.status is not None and _holds_numbers(layout, path := fields.paths[fields.status]):
        status = fields.status, lambda: take_field(layout, path)
    nesting, rows, places = as_rows(columns)
    lengths = np.diff(next(iter(columns.values())).offsets)
    return Particles(rows, nesting, places, names, from_coffea, lengths, status)


def _check_complete(column: Column, momenta: list[Column], name: str) -> None:
    """Refuse a None in this field alone, for which the whole particle would be skipped."""
    if column.present is None or any(len(c.values) != len(column.values) for c in momenta):
        return
    lost = ~column.present
    for other in momenta:
        lost = lost if other.present is None else lost & other.present
    if lost.any():
        fix = "give them a value with ak.fill_none; for tracks, 0 means no known vertex"
        raise InputError(f"the field {name!r} is None for some particles: {fix}")


def needed_keys(keys: list[str], weights: Any, extras: Iterable[str]) -> list[str]:
    """Those of a mapping's keys that clustering may read. All, if the names alone do not tell."""
    try:
        fields = fields_among(keys)
        wanted = {*fields.spellings, *fields.further(weights, extras).values(), fields.status}
    except InputError:
        return keys
    if fields.status is not None:  # or the record would no longer be known for one
        wanted |= {fields.kinds[0].fields[type_field(fields.kinds[0].fields) or ""]}
    return [key for key in keys if key in wanted or is_vector(key)]


def _no_particles(layout: Any) -> Column:
    """[[], []] has no fields to miss. Anything else without them is refused."""
    leaf = layout
    while leaf.is_list or leaf.is_option or leaf.is_indexed:
        leaf = leaf.content
    if not leaf.is_unknown:
        fix = "name the last axis with fftjet.from_padded, or pass a grid that it matches"
        raise InputError(f"the particles are {ak.type(layout)}, with no fields: {fix}")
    return take_apart(layout, "of the particles")


def _four_momenta(layout: Any, fields: Fields) -> tuple[dict[str, Column], dict[str, str]]:
    """The column for each role, and the user's name for it."""
    names, paths = dict(fields.kinematics), fields.paths
    if len(fields.kinds) == 1 or all(kind.names == names for kind in fields.kinds):
        columns = {role: take_field(layout, paths[name]) for role, name in names.items()}
        gaps = (names[role] for role, column in columns.items() if column.present is not None)
        if not any(is_optional(layout, paths[name]) for name in gaps):
            return columns, names
    spellings = (name for name in fields.spellings if _holds_numbers(layout, paths[name]))
    every = {name: take_field(layout, paths[name]) for name in spellings}
    columns = unmixed(every, lambda present: only_collection(present).names)
    return columns, {role: names.get(role, role) for role in columns}


def _holds_numbers(layout: Any, path: tuple[str, ...]) -> bool:
    leaf = field_layout(layout, path)
    while (leaf.is_list and not leaf.parameter("__array__")) or leaf.is_option or leaf.is_indexed:
        leaf = leaf.content
    return leaf.is_unknown or (leaf.is_numpy and leaf.dtype.kind in "biuf")


def _is_coffeas(array: ak.Array) -> bool:
    named = CANDIDATE in (array.behavior or ())
    return named or type(array).__module__.startswith("coffea.")


def _with_factor(columns: dict[str, Column], weights: Any) -> dict[str, Column]:
    """The columns, and an array of weights as one more."""
    fix = "weights must be a field's name, or an array of the particles' shape"
    first = next(iter(columns.values()))
    if np.isscalar(weights) or (isinstance(weights, np.ndarray) and not weights.ndim):
        same = take_apart(ak.to_layout(np.full(len(first.values), weights)), "weights").values
        return columns | {"factor": first._replace(values=same, present=None)}
    try:
        given = as_awkward(weights).layout
    except InputError:
        raise InputError(f"weights = {brief(weights)}: {fix}") from None
    # awkward would spread a shallower array, or a regular axis of one, over the particles.
    depth = 1 if first.nesting.single else 2 + sum(k != "option" for k, _ in first.nesting.layers)
    check_weights_depth(given.purelist_depth, depth)
    try:
        if given.purelist_depth > depth:
            raise ValueError("they are nested deeper than the particles")
        rows = lists(first.offsets, np.arange(len(first.values)))
        rows = rows.content if first.nesting.single else first.nesting.around(rows)
        if given.purelist_depth > 1:
            given = ak.from_regular(given, -1, highlevel=False)
        rows, given = ak.broadcast_arrays(rows, given, highlevel=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"{fix}: {describe(error)}") from None
    factor, row = take_apart(given, "weights"), take_apart(rows, "weights").values
    if len(factor.offsets) != len(first.offsets):  # an event with no weights is missing
        columns = {
            role: factor._replace(
                values=c.values[row], present=None if c.present is None else c.present[row]
            )
            for role, c in columns.items()
        }
    return columns | {"factor": factor}


class ShallowWeightsError(InputError):
    """The weights have one number for each list of particles, be that an event or a jet."""


def check_weights_depth(weights: int, particles: int) -> None:
    """Refuse one weight per event, which is nearly always meant for a histogram."""
    if weights < particles:
        raise ShallowWeightsError(
            "weights has one number per event, and would scale each event's momenta. An event "
            "weight belongs in the histogram. To scale events, pass weights * ak.ones_like(pt)."
        )
