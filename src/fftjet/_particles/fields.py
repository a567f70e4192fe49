"""The fields of an array of particles, through nested records and unions, and which to read."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from .._base.errors import InputError, choices
from .._base.nesting import record_kinds
from .collections import Collection, collections_in, main_collections
from .deposits import EXTRA
from .spellings import VECTOR, is_kinematic, kinematic_fields, status_field

Path = tuple[str, ...]


@dataclass(frozen=True)
class Fields:
    """What to read from one type of array."""

    #: Where each field is. That of a nested record is spelt ``momentum.x``.
    paths: dict[str, Path]
    #: The collection in each kind of record. Only a union has several kinds.
    kinds: tuple[Collection, ...]
    #: The field for each role of the first kind.
    kinematics: dict[str, str]
    #: All fields that could be part of a four-momentum.
    spellings: tuple[str, ...]
    #: The field with the status, if this is a generator record.
    status: str | None

    def further(self, weights: Any, extras: Iterable[str]) -> dict[str, str]:
        """The field for each column besides the four-momentum."""
        wanted = {EXTRA + name: name for name in extras}
        if isinstance(weights, str):
            wanted["factor"] = weights
        return {role: self._named(name) for role, name in wanted.items()}

    def _named(self, name: str) -> str:
        """A field may be asked for with or without its collection's name."""
        for kind in self.kinds:
            if name not in kind.fields and (name not in self.paths or len(self.kinds) > 1):
                who = "some of the particles" if len(self.kinds) > 1 else "the particles"
                raise InputError(f"{who} have no field {name!r}. {choices(name, kind.fields)}")
        return self.kinds[0].fields.get(name, name)


def fields_of(layout: Any) -> Fields:
    """Only if the records hold no four-momenta themselves are those inside them looked at."""
    kinds = record_kinds(layout)
    try:
        return _fields(tuple(_paths(kind, False) for kind in kinds) or ((),))
    except InputError:
        if not kinds:
            raise
    return _fields(tuple(_paths(kind, True) for kind in kinds))


def fields_among(names: Iterable[str]) -> Fields:
    """The same for plain names, such as the keys of a mapping."""
    return _fields((tuple((name,) for name in names),))


def _paths(record: Any, deep: bool) -> tuple[Path, ...]:
    flat, has_vectors = _flat_paths(tuple(record.fields))
    if not (deep or has_vectors):
        return flat
    paths: list[Path] = []
    for field, content in zip(record.fields, record.contents, strict=True):
        kinds = record_kinds(content) if deep or is_vector(field) else []
        paths += [(field, *path) for kind in kinds for path in _paths(kind, deep)] or [(field,)]
    return tuple(paths)


@functools.lru_cache(maxsize=256)
def _flat_paths(fields: tuple[str, ...]) -> tuple[tuple[Path, ...], bool]:
    return tuple((field,) for field in fields), any(map(is_vector, fields))


def is_vector(field: str) -> bool:
    return re.fullmatch(VECTOR, field) is not None


@functools.lru_cache(maxsize=256)
def _fields(kinds: tuple[tuple[Path, ...], ...]) -> Fields:
    named = [{".".join(path): path for path in kind} for kind in kinds]
    try:
        found = tuple(only_collection(tuple(paths)) for paths in named)
    except InputError as error:
        if len(kinds) == 1:
            raise
        raise InputError(f"the particles are of several kinds. In one of them, {error}") from None
    spellings = [name for one in found for f, name in one.fields.items() if is_kinematic(f)]
    status = status_field(found[0].fields) if len(found) == 1 else None
    return Fields(
        {name: path for paths in named for name, path in paths.items()},
        found,
        found[0].names,
        tuple(dict.fromkeys(spellings)),
        status and found[0].fields[status],
    )


@functools.lru_cache(maxsize=256)
def only_collection(names: tuple[str, ...]) -> Collection:
    """The four-momenta that some names hold, with or without a collection's name around each."""
    try:
        bare = Collection(dict(zip(names, names, strict=True)), kinematic_fields(names))
    except InputError:
        found = main_collections(collections_in(names))
        if not found:
            raise
    else:
        if bare.azimuth.lower() != "p_x":  # p may be a collection's name, as p_e would show
            return bare
        return next((c for c in collections_in(names).values() if c.azimuth == bare.azimuth), bare)
    if len(found) > 1:
        fault = f"the particles hold several collections: {', '.join(found)}"
        raise InputError(f"{fault}. Pass the fields of one")
    return next(iter(found.values()))
