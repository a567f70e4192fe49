"""Where input is: the ways to name a file, a tree in it, or many files."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from .._base.addresses import folder_of, inside, is_url, plain, split
from .._base.documents import as_text, read_bytes
from .._base.errors import FileError, InputError, brief
from .._base.paths import note_input
from ._listing import expanded

#: One file or several, each as a path, a URL, ``"file.root:tree"`` or ``{"file.root": "tree"}``.
#: ``"@files.txt"`` stands for the lines of that file.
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
        text = os.fsdecode(inputs)
        is_list = text.startswith("@") and not os.path.exists(place_of(text).path)
        yield from _listed_in(os.path.expanduser(text[1:])) if is_list else [place_of(text)]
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


def _listed_in(path: str) -> list[Place]:
    """One on each line, but for blank ones and comments. It may be in quotes."""
    note_input(path)
    try:
        text = as_text(read_bytes(path))
    except InputError as error:
        raise FileError(f"{path}: not a list of files: {error}") from None
    if "\0" in text:
        raise FileError(f"{path}: not a list of files, as it is not text; leave out the @")
    lines = (re.sub(r"^#.*|\s+#(?:\s.*)?$", "", line.strip()) for line in text.split("\n"))
    names = [re.sub(r"^([\"'])(.*)\1$", r"\2", line) for line in lines if line]
    if not names:
        raise FileError(f"{path}: it lists no file")
    return [_near(path, place_of(os.path.expanduser(_spelt_for_disk(name)))) for name in names]


def _spelt_for_disk(name: str) -> str:
    """In UTF-8 if the locale lacks its letters, as a batch job's may."""
    try:
        os.fsencode(name)
    except UnicodeEncodeError:
        return os.fsdecode(name.encode())
    return name


def _near(listing: str, place: Place) -> Place:
    """A relative path starts in the working folder, or if nothing is there, in the list's."""
    if is_url(place.path) or os.path.isabs(place.path) or _exists(place.path):
        return place
    beside = inside(folder_of(plain(listing)), place.path)
    return place._replace(path=beside) if is_url(beside) or _exists(beside) else place


def _exists(pattern: str) -> bool:
    return os.path.exists(pattern) or any(glob.iglob(pattern, recursive=True))
