"""Where input is: the ways to name a file, a tree in it, or many files."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from .._base.addresses import is_url, plain, split
from .._base.errors import FileError, brief
from ._listing import expanded

#: One file or several, each as a path, a URL, ``"file.root:tree"`` or ``{"file.root": "tree"}``.
Inputs = str | os.PathLike[str] | Mapping[Any, Any] | Iterable[Any]

_TREE = re.compile(r"(.+?\.(?:root(?:\.\d+)?|h5|hdf5)):(?![:]|//)(.+)")
# A token may have colons too, but what follows them is long or is no name.
_TREE_AFTER_QUERY = re.compile(r"(.+?\.(?:root(?:\.\d+)?|h5|hdf5)\?.*):([A-Za-z_/][\w/;.-]{0,63})")


class Place(NamedTuple):
    """A local path or a URL, and the tree if one was named."""

    path: str
    tree: str | None = None

    def __str__(self) -> str:
        address, query = _without_query(self.path)
        return self.path if self.tree is None else f"{address}:{self.tree}{query}"


def _without_query(text: str) -> tuple[str, str]:
    start, names, tail = split(text)
    return (start + names, tail) if tail.startswith("?") else (text, "")


def place_of(text: str) -> Place:
    """A colon starts the name of a tree only if there is no file with the whole name."""
    if plain(text) != text:
        as_typed = place_of(text.partition("://")[2].removeprefix("localhost"))
        return as_typed if os.path.exists(as_typed.path) else place_of(plain(text))
    if not is_url(text):
        if os.path.exists(text):
            return Place(text)
        for colon in reversed([match.start() for match in re.finditer(":", text)]):
            if os.path.isfile(text[:colon]):
                return Place(text[:colon], text[colon + 1 :] or None)
    address, query = _without_query(text)
    if match := _TREE.fullmatch(address):
        return Place(match[1] + query, match[2])
    match = _TREE_AFTER_QUERY.fullmatch(text)
    return Place(match[1], match[2]) if match else Place(text)


def places_of(inputs: Inputs) -> list[Place]:
    """Each file, in order, with folders and wildcards expanded."""
    found = [Place(path, place.tree) for place in _named(inputs) for path in expanded(place.path)]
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
