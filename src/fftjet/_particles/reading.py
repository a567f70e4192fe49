"""The way in: particles in any container and spelling, as flat columns."""

from __future__ import annotations

import functools
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import awkward as ak
import numpy as np

from .._base.columns import Array, Rows
from .._base.errors import InputError, brief, choices, describe
from .._base.nesting import Nesting, as_rows, take_apart, take_field
from .._base.records import CANDIDATE
from .deposits import EXTRA, LARGEST
from .spellings import kinematic_fields


@dataclass(frozen=True)
class Particles:
    """All events of one call."""

    rows: Rows  # columns named as by kinematic_fields, "factor", and those that start with EXTRA
    nesting: Nesting
    places: Array | None  # each row's index in the user's event, if some were None
    names: dict[str, str]  # the user's name for each column
    from_coffea: bool

    def invalid(self, row: int, column: str, value: float, first_event: int = 0) -> InputError:
        """The error for a number that is not finite."""
        event = int(self.rows.offsets.searchsorted(row, side="right")) - 1
        place = row - self.rows.offsets[event] if self.places is None else self.places[row]
        where = f"event {self.nesting.name(event + first_event)}, particle {place}"
        size = f", above the limit of {LARGEST:g}" if np.isfinite(value) else ""
        fix = 'Mend the input, or leave such particles out with invalid="drop" (--drop-invalid).'
        return InputError(f"{where}: {self.names[column]} is {value}{size}. {fix}")


def as_awkward(particles: Any) -> ak.Array:
    """Any container of records as an awkward array, copied only if it has to be."""
    if isinstance(particles, ak.Array):
        return particles
    try:
        if isinstance(particles, ak.Record):  # one event, as a record of lists
            particles = {name: particles[name] for name in particles.fields}
        if isinstance(particles, Mapping):
            zipped = ak.zip(dict(particles), depth_limit=1)
            if isinstance(zipped, ak.Record):
                raise ValueError("this is one particle, and an event is a list of them")
            return zipped
        if isinstance(particles, np.ndarray):
            return ak.from_numpy(_native(particles), regulararray=True)
        if isinstance(particles, list | tuple | ak.contents.Content):
            return ak.Array(particles)
    except (ValueError, TypeError) as error:
        raise InputError(f"the particles cannot be read as an array: {describe(error)}") from None
    fix = "expected an awkward or NumPy array of records, or a mapping of columns"
    if hasattr(particles, "npartitions"):
        fix = "this function takes no lazy array; compute it first"
    if isinstance(particles, str) or hasattr(particles, "__fspath__"):
        fix += "; for a file, pass fftjet.files.read(path)"
    raise InputError(f"particles = {brief(particles)}: {fix}")


def _native(array: Array) -> Array:
    """Without vector's NumPy subclass, and in this machine's byte order."""
    plain = array if isinstance(array, np.ma.MaskedArray) else array.view(np.ndarray)
    return plain if plain.dtype.isnative else plain.astype(plain.dtype.newbyteorder("="))


def field_paths(array: Any) -> dict[str, tuple[str, ...]]:
    """The fields, with those of a nested momentum record spelt ``momentum.x``."""
    paths: dict[str, tuple[str, ...]] = {}
    for field in array.fields:
        nested = field.lower() in {"momentum", "mom", "p4", "fp", "fcoordinates"}
        inner = array[field].fields if nested else []
        paths |= {f"{field}.{name}": (field, name) for name in inner} or {field: (field,)}
    return paths


def needed_fields(paths: Collection[str], weights: Any, extras: Iterable[str]) -> dict[str, str]:
    """The field to read for each column."""
    names = _kinematic_fields(tuple(paths)) | {EXTRA + name: name for name in extras}
    if isinstance(weights, str):
        names["factor"] = weights
    for name in names.values():
        if name not in paths:
            raise InputError(f"the particles have no field {name!r}. {choices(name, paths)}")
    return names


_kinematic_fields = functools.lru_cache(maxsize=64)(kinematic_fields)


def read_particles(particles: Any, weights: Any = None, extras: Iterable[str] = ()) -> Particles:
    """Take the kinematic fields, and touch no others.

    ``weights`` is a field's name or an array, and ``extras`` names fields that a background needs.
    """
    array = as_awkward(particles)
    layout, paths = array.layout, field_paths(array)
    if not paths and _is_untyped(layout):  # [[], []] has no fields to miss
        names = dict.fromkeys(("pt", "phi", "eta", *(EXTRA + name for name in extras)), "")
        columns = dict.fromkeys(names, take_apart(layout, "of the particles"))
    else:
        if not paths and isinstance(particles, np.ndarray):
            fix = "name its columns with fftjet.from_padded, or pass a grid that it matches"
            raise InputError(f"an array of shape {particles.shape} has no field names: {fix}")
        names = needed_fields(paths, weights, extras)
        if weights is None or isinstance(weights, str):
            columns = {role: take_field(layout, paths[name]) for role, name in names.items()}
        else:
            layouts = _broadcast([layout[paths[name]] for name in names.values()], weights)
            names["factor"] = "the weight"
            columns = dict(zip(names, map(take_apart, layouts, names.values()), strict=True))
    nesting, rows, places = as_rows(columns)
    from_coffea = CANDIDATE in (array.behavior or ()) or _has_coffea_class(array)
    return Particles(rows, nesting, places, names, from_coffea)


def _is_untyped(layout: Any) -> bool:
    while layout.is_list or layout.is_option or layout.is_indexed:
        layout = layout.content
    if layout.is_union:
        raise InputError(
            "the particles are of several kinds with no field in common: spell them alike"
        )
    return layout.is_unknown


def _has_coffea_class(array: ak.Array) -> bool:
    return type(array).__module__.startswith("coffea.")


def _broadcast(layouts: list[Any], weights: Any) -> list[Any]:
    fix = "weights must be a field's name, or an array of the particles' shape"
    try:
        given = ak.to_layout(weights, primitive_policy="pass-through")
        if isinstance(given, ak.contents.Content):
            # awkward would spread a shallower array, or a regular axis of one, over the particles.
            check_weights_depth(given.purelist_depth, layouts[0].purelist_depth)
            if given.purelist_depth > 1:
                given, *layouts = (
                    ak.from_regular(x, -1, highlevel=False) for x in (given, *layouts)
                )
        return list(ak.broadcast_arrays(*layouts, given, highlevel=False))
    except InputError:
        raise
    except (ValueError, TypeError) as error:
        raise InputError(f"{fix}: {describe(error)}") from None


def check_weights_depth(weights: int, particles: int) -> None:
    """Refuse one weight per event, which is nearly always meant for a histogram."""
    if weights < particles:
        raise InputError(
            "weights has one number per event, and would scale each event's momenta. An event "
            "weight belongs in the histogram. To scale events, pass weights * ak.ones_like(pt)."
        )
