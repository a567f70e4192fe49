"""The files that a wildcard or a folder stands for, on a disk and at a URL alike."""

from __future__ import annotations

import fnmatch
import os
import re
from collections.abc import Iterator
from urllib.parse import unquote

from .._base.addresses import canonical, inside, is_url, is_web, split, suffix_of
from .._base.errors import FileError
from .._base.storage import entries, is_folder

_PARQUET = (".parquet", ".parq", ".pq")
# A server need not be asked whether these are folders.
_FILES = (".root", ".h5", ".hdf5", ".npy", ".npz", ".hepmc", ".gz", ".zst")
_WILD = re.compile(r"[*?]|\[.+\]")


def expanded(path: str) -> list[str]:
    """In order. A name that matches nothing stays, and is reported when it is opened."""
    files, surely_a_file = [], is_url(path) and suffix_of(path) in _FILES
    for match, folder in _matches(path) or [(path, not surely_a_file and is_folder(path))]:
        parts = (list(_parts(match)) or _root_files(match)) if folder else [match]
        if not parts:
            raise FileError(
                f"{match}: a directory with no Parquet or ROOT files; name the files in it"
            )
        files += parts
    # With part.10 after part.9.
    return sorted(set(files), key=lambda f: (re.sub(r"\d+", lambda m: m[0].zfill(20), f), f))


def _matches(path: str) -> list[tuple[str, bool]]:
    """Each match of a wildcard, and whether it is a folder."""
    start, middle, tail = split(path)
    names = (middle if start else middle.replace(os.sep, "/")).split("/")
    host = bool(start) and ("@" in names[0] or names[0].startswith("["))
    first = next((i for i in range(host, len(names)) if _WILD.search(names[i])), None)
    if first is None or os.path.exists(path):
        return []
    folder = start + "".join(f"{name}/" for name in names[:first]) + tail
    try:
        found = list(_walk(folder, [name for name in names[first:] if name], ()))
    except FileError:
        if "*" in middle:
            raise
        return []  # it may be one file's name, on a server that lists nothing
    return [(match, folder) for match, folder in found if folder or names[-1]]


def _walk(folder: str, patterns: list[str], above: tuple[str, ...]) -> Iterator[tuple[str, bool]]:
    """As in a shell: ``**`` is any number of folders, and no wildcard matches a leading dot."""
    pattern, *rest = patterns
    if rest and not _WILD.search(pattern):
        yield from _walk(inside(folder, pattern), rest, above)
        return
    if pattern != "**":
        for name, is_inner in _fitting(folder, pattern).items():
            if not rest:
                yield inside(folder, name), is_inner
            elif is_inner:
                yield from _walk(inside(folder, name), rest, above)
    elif (real := canonical(folder)) not in above:  # a link may lead back up
        if rest:
            yield from _walk(folder, rest, above)
        for name, is_inner in _fitting(folder, "*").items():
            if is_inner:
                yield from _walk(inside(folder, name), patterns, (*above, real))
            elif not rest:
                yield inside(folder, name), False


def _fitting(folder: str, pattern: str) -> dict[str, bool]:
    """The entries that match. One with the very name, such as ``a[1].root``, is taken alone."""
    listed, spelt = entries(folder), unquote if is_web(folder) else str
    exact = {k: v for k, v in listed.items() if spelt(k) == spelt(pattern) and "*" not in pattern}
    return exact or {
        name: is_inner
        for name, is_inner in listed.items()
        if fnmatch.fnmatchcase(spelt(name), spelt(pattern))
        and (pattern.startswith(".") or not name.startswith("."))
    }


def _root_files(folder: str) -> list[str]:
    return [inside(folder, name) for name, inner in _fitting(folder, "*.root").items() if not inner]


def _parts(folder: str) -> Iterator[str]:
    """Of a Parquet data set. Its subfolders are called key=value, and _ starts a writer's notes."""
    for name, is_inner in entries(folder).items():
        if is_inner and "=" in unquote(name) and not name.startswith("."):
            yield from _parts(inside(folder, name))
        elif not is_inner and name.lower().endswith(_PARQUET) and not name.startswith(("_", ".")):
            yield inside(folder, name)
