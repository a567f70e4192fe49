"""Where input is: the ways to name a file, a tree in it, or many files."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple
from urllib.parse import unquote

from .._base.errors import FileError, brief
from ._remote import is_url, listed

#: One file or several, each as a path, a URL, ``"file.root:tree"`` or ``{"file.root": "tree"}``.
Inputs = str | os.PathLike[str] | Mapping[Any, Any] | Iterable[Any]

_TREE_IN_URL = re.compile(r"(.+?\.(?:root(?:\.\d+)?|h5|hdf5)(?:\?[^:]*)?):(?![:]|//)(.+)")
_PARQUET = (".parquet", ".parq", ".pq")


class Place(NamedTuple):
    """A local path or a URL, and the tree if one was named."""

    path: str
    tree: str | None = None

    def __str__(self) -> str:
        return self.path if self.tree is None else f"{self.path}:{self.tree}"


def place_of(text: str) -> Place:
    """A colon starts the name of a tree only if there is no file with the whole name."""
    if text.startswith(("file://", "local://")):
        name = text.partition("://")[2].removeprefix("localhost")
        return place_of(name if os.path.exists(place_of(name).path) else unquote(name))
    if not is_url(text):
        if os.path.exists(text):
            return Place(text)
        for colon in reversed([match.start() for match in re.finditer(":", text)]):
            if os.path.isfile(text[:colon]):
                return Place(text[:colon], text[colon + 1 :] or None)
    match = _TREE_IN_URL.fullmatch(text)
    return Place(match[1], match[2]) if match else Place(text)


def places_of(inputs: Inputs) -> list[Place]:
    """Each file, in order, with folders and wildcards expanded."""
    found = [Place(path, place.tree) for place in _named(inputs) for path in _expanded(place.path)]
    if not found:
        raise FileError("no input file was given")
    return found


def _named(inputs: Any) -> Iterator[Place]:
    if isinstance(inputs, str | bytes | os.PathLike):
        yield place_of(os.fsdecode(inputs))
    elif isinstance(inputs, Mapping):
        for path, tree in inputs.items():
            name = tree.get("object_path") if isinstance(tree, Mapping) else tree
            if not isinstance(name, str | None):
                raise FileError(f"{path}: expected the name of a tree, not {brief(tree)}")
            yield from (Place(place.path, name or place.tree) for place in _named(path))
    elif isinstance(inputs, Iterable) and not hasattr(inputs, "read"):
        for item in inputs:
            yield from _named(item)
    else:
        raise FileError(f"{brief(inputs)}: expected a path, a URL, or a list or dict of them")


def _expanded(path: str) -> list[str]:
    if is_url(path):
        names = listed(path, _PARQUET)
    elif os.path.isdir(path):
        names = [os.path.join(folder, name) for folder, _, files in os.walk(path) for name in files]
        names = [name for name in names if _is_a_part(os.path.relpath(name, path))]
    else:  # a name that matches nothing is reported when it is opened
        return [path] if os.path.exists(path) else _in_order(glob.glob(path)) or [path]
    if names is None:
        return [path]
    if not names:
        raise FileError(f"{path}: a directory with no Parquet files; name the files in it")
    return _in_order(names)


def _is_a_part(name: str) -> bool:
    """Of a Parquet data set, whose subfolders are called key=value."""
    *folders, file = name.split(os.sep)
    hidden = file.startswith(("_", "."))
    return file.lower().endswith(_PARQUET) and not hidden and all("=" in one for one in folders)


def _in_order(names: list[str]) -> list[str]:
    """With part.10 after part.9."""
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda m: m[0].zfill(20), name))
