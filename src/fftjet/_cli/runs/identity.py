"""What an output depends on besides its recipe, in a form that changes when any of it does."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping
from importlib import metadata
from typing import Any

from ..._base.addresses import canonical, is_url
from ..._base.errors import FileError
from ..._base.storage import status_of
from ..._compiled.cache import source_digest
from ..._definition.jet_definition import JetDefinition
from ...files._formats import Opened, open_file
from ...files._hdf5 import linked_files
from ...files._root import open_root
from ...files._source import reading
from ...hooks._registry import Entry, components

# A ROOT file that is written to be reproducible has one of these.
_BLANK_UUIDS = (0, 1)


def file_identity(path: str) -> list[object] | None:
    with reading(path), open_file(path) as opened:
        return identity_of(opened)


def identity_of(opened: Opened) -> list[object] | None:
    """None if nothing would show a change. Size alone does not: new numbers take the same room."""
    path, size, uuid, others = opened.path, opened.file.seek(0, os.SEEK_END), 0, []
    if opened.format == "ROOT" and is_url(path):
        with open_root(opened) as file:
            uuid = file.file.uuid.int
    elif opened.format == "HDF5":
        others = linked_files(path)[1:]
    stamps = [_stamp(one) for one in (path, *others)]
    known = all(stamps) or uuid not in _BLANK_UUIDS
    return [canonical(path), size, uuid, stamps] if known else None


def _stamp(path: str) -> list[object] | None:
    with contextlib.suppress(FileError):  # a server need answer nothing but reads
        if (status := status_of(path)) and status.stamp:
            return [status.size, status.stamp]
    return None


def plugins_of(definition: JetDefinition) -> dict[str, str]:
    """The version of each other package whose components a definition uses, at any depth.

    A digest of the source follows the version, which stays the same while a plugin is edited.
    """
    entries = [entry for entry in components() if entry.kind not in {"preset", "layout"}]
    known = tuple(entry.value for entry in entries if isinstance(entry.value, type))
    # A component may hold another as an object or by its name, or be derived from another.
    parts = list(_parts([vars(definition), definition.to_dict()], known, set()))
    names = {part for part in parts if isinstance(part, str)}
    classes = {base for part in parts for base in type(part).__mro__}
    return _versions(
        entry
        for entry in entries
        if entry.name in names or (isinstance(entry.value, type) and entry.value in classes)
    )


def layout_identity(name: str | None) -> dict[str, str]:
    """The same for the package of a layout."""
    return _versions(entry for entry in components() if entry[:2] == ("layout", name))


def _versions(entries: Iterable[Entry]) -> dict[str, str]:
    found: dict[str, set[str]] = {}
    for entry in entries:
        if entry.distribution != "fftjet":
            digest = source_digest(getattr(entry.value, "__module__", ""))[:12]
            found.setdefault(entry.distribution or entry.plugin, set()).add(digest)
    return {name: " ".join([_version(name), *sorted(found[name])]) for name in sorted(found)}


def files_named_in(definition: JetDefinition) -> list[object]:
    """The identity of each file that a component is stored by the ``path`` of."""
    parts = _parts(definition.to_dict(), (), set())
    tables = (part for part in parts if isinstance(part, Mapping))
    paths = (table["path"] for table in tables if isinstance(table.get("path"), str))
    return [file_identity(path) for path in paths if is_url(path) or os.path.isfile(path)]


def _version(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "unknown"


def _parts(value: Any, opened: tuple[type, ...], seen: set[int]) -> Iterator[Any]:
    """A value and all that it holds in lists, mappings and objects of the ``opened`` classes."""
    if id(value) in seen:
        return
    seen.add(id(value))
    yield value
    held: list[Any] = []
    if isinstance(value, Mapping):
        held = list(value.values())
    elif isinstance(value, list | tuple):
        held = list(value)
    elif isinstance(value, opened):
        slots = [getattr(value, name, None) for name in getattr(value, "__slots__", ())]
        held = [*getattr(value, "__dict__", {}).values(), *slots]
    for part in held:
        yield from _parts(part, opened, seen)
