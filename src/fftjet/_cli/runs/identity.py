"""What an output depends on besides its recipe, in a form that changes when any of it does."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping
from importlib import metadata
from typing import Any

from ..._base.paths import unreadable
from ..._compiled.cache import source_digest
from ..._definition.jet_definition import JetDefinition
from ...files._formats import open_file
from ...files._remote import file_system, is_url
from ...files._root import open_root
from ...files._source import reading
from ...hooks._registry import Entry, components

# What HTTP, XRootD, S3 and other servers call a file's time or checksum, in lower case.
_STAMPS = frozenset(
    ("etag", "last-modified", "lastmodified", "last_modified", "mtime", "updated", "generation",
     "content-md5", "digest", "md5hash")
)  # fmt: skip
# A ROOT file that is written to be reproducible has one of these.
_BLANK_UUIDS = (0, 1)


def file_identity(path: str) -> list[object] | None:
    """None if nothing would show a change. Size alone does not: new numbers take the same room."""
    if not is_url(path):
        try:
            status = os.stat(path)
        except OSError as error:
            raise unreadable(path, error) from None
        return [os.path.realpath(path), status.st_size, status.st_mtime_ns]
    uuid = 0
    with reading(path), open_file(path) as opened:
        size = opened.file.seek(0, os.SEEK_END)
        if opened.format == "ROOT":
            with open_root(opened) as file:
                uuid = file.file.uuid.int
    told: dict[str, Any] = {}
    with contextlib.suppress(Exception):  # a server need answer nothing but reads
        system, name = file_system(path)
        system.invalidate_cache()
        told = system.info(name)
    stamps = sorted((k, str(value)) for k, value in told.items() if value and k.lower() in _STAMPS)
    return [path, size, uuid, stamps] if stamps or uuid not in _BLANK_UUIDS else None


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
    return [file_identity(path) for path in paths if os.path.isfile(path)]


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
