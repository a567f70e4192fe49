"""The arrays of an HDF5 file, with those that it links or joins from other files."""

from __future__ import annotations

import contextlib
import os
import posixpath
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._base.addresses import canonical, folder_of, inside, is_url, split
from .._base.errors import FileError, warn
from .._base.optional import optional
from .._base.storage import open_bytes, status_of
from ._formats import Opened


@contextlib.contextmanager
def hdf5_arrays(opened: Opened, wanted: str | None) -> Iterator[dict[str, Any]]:
    """Each array by its name. They are read as they are sliced."""
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(_h5py().File(opened.file, "r"))
        # HDF5 finds other files only from one that it has opened by name, and else may crash.
        if _named_files(file):
            path = stack.enter_context(_mirrored(opened.path)) if is_url(opened.path) else None
            file = stack.enter_context(_by_name(path or opened.path))
        broken: list[str] = []
        items = dict(_items(file, "", broken, ()))
        start = (wanted or "").strip("/")
        if start and start not in items and (alias := file.get(start)) is not None:  # a soft link
            items |= _items(alias, start, broken, ())
        if any("pandas_type" in item.attrs for item in items.values()):
            fix = "read it with pandas.read_hdf, and pass the frame or its values to fftjet"
            raise FileError(f"it is a pandas store, whose columns only pandas knows: {fix}")
        arrays = {k: _Array(v, k) for k, v in items.items() if isinstance(v, _h5py().Dataset)}
        for fault in broken:
            if not arrays:
                raise FileError(fault)
            warn(f"{opened.path}: {fault}")
        yield arrays


def _h5py() -> Any:
    return optional("h5py", "hdf5")


def _by_name(path: str) -> Any:
    try:
        return _h5py().File(path, "r")
    except OSError:  # its writer still has it, or its file system has no locks
        return _h5py().File(path, "r", locking=False)


def _external_links(group: Any) -> dict[str, Any]:
    links: dict[str, Any] = {}
    group.visititems_links(links.__setitem__)
    return {name: link for name, link in links.items() if isinstance(link, _h5py().ExternalLink)}


def _items(item: Any, name: str, broken: list[str], above: tuple[Any, ...]) -> Iterator[Any]:
    """An item and all below it, by name. A soft link is left out, as it only repeats an item."""
    yield name, item
    if not isinstance(item, _h5py().Group) or item in above:
        return
    below: dict[str, Any] = {}
    item.visititems(below.__setitem__)
    yield from ((posixpath.join(name, key), value) for key, value in below.items())
    for key, link in _external_links(item).items():
        if (linked := item.get(key)) is None:
            broken.append(_missing(posixpath.join(name, key), link.path, link.filename))
        else:
            yield from _items(linked, posixpath.join(name, key), broken, (*above, item))


def _missing(name: str, array: str, file: str) -> str:
    return f"{name} needs {array} of {file}, which is not found: keep the files together"


def _sources(dataset: Any) -> list[tuple[str, str]]:
    """The file and the array of each part of a virtual data set. "." is its own file."""
    parts = dataset.virtual_sources() if dataset.is_virtual else ()
    named = ((part.file_name, part.dset_name) for part in parts)
    return list(dict.fromkeys((file.replace("%%", "%"), array) for file, array in named))


def _named_files(file: Any) -> list[str]:
    items: dict[str, Any] = {}
    file.visititems(items.__setitem__)
    datasets = (item for item in items.values() if isinstance(item, _h5py().Dataset))
    names = [name for dataset in datasets for name, _ in _sources(dataset)]
    return list(dict.fromkeys(names + [link.filename for link in _external_links(file).values()]))


def _found(name: str, origin: str) -> str | None:
    """The file that ``origin`` means by a name, sought where HDF5 seeks it and in its order."""
    if name == ".":
        return origin
    relative = os.path.basename(name) if os.path.isabs(name) else name
    places = [inside(folder_of(origin), relative)]
    if not is_url(origin):
        prefixes = (os.environ.get(f"HDF5_{kind}_PREFIX", "") for kind in ("VDS", "EXT"))
        folders = os.pathsep.join(prefixes).replace("${ORIGIN}", folder_of(origin) or ".")
        places[:0] = [inside(folder, relative) for folder in folders.split(os.pathsep) if folder]
        places = [name] * os.path.isabs(name) + places + [relative]
        places.append(inside(folder_of(canonical(origin)), relative))
    return next((place for place in places if status_of(place)), None)


def linked_files(path: str) -> list[str]:
    """The file, and then all from which it takes data."""
    paths, seen = [path], {canonical(path)}
    for origin in paths:
        with open_bytes(origin) as (handle, _), _h5py().File(handle, "r") as file:
            for found in filter(None, [_found(name, origin) for name in _named_files(file)]):
                if canonical(found) not in seen:
                    seen.add(canonical(found))
                    paths.append(found)
    return paths


@contextlib.contextmanager
def _mirrored(url: str) -> Iterator[str]:
    """A local copy of a file at a URL, among copies of those that it needs."""
    warn(f"{url}: it takes data from other files, so all are downloaded each time it is opened")
    with tempfile.TemporaryDirectory() as folder:
        copies = []
        for path in linked_files(url):
            copies.append(Path(folder + posixpath.normpath("/" + split(canonical(path))[1])))
            copies[-1].parent.mkdir(parents=True, exist_ok=True)
            with open_bytes(path) as (source, _), copies[-1].open("wb") as copy:
                shutil.copyfileobj(source, copy, 2**20)
        yield str(copies[0])


class _Array:
    """A data set that says what it lacks. HDF5 itself gives zeros for a file that is missing."""

    def __init__(self, dataset: Any, name: str) -> None:
        self._dataset, self._name = dataset, name
        self.shape, self.dtype, self.attrs = dataset.shape, dataset.dtype, dataset.attrs
        self._filters: set[int] | None = None

    def __len__(self) -> int:
        return len(self._dataset)

    def __getitem__(self, part: Any) -> Any:
        if self._filters is None:
            self._filters = set(self._filters_of(self._dataset, ()))
        try:
            return self._dataset[part]
        except OSError:
            self._find_the_cause(self._filters)
        return self._dataset[part]

    def _find_the_cause(self, filters: set[int]) -> None:
        available = _h5py().h5z.filter_avail
        if not all(map(available, filters)):
            optional("hdf5plugin", "hdf5")  # importing it gives HDF5 its filters
        for number in (number for number in filters if not available(number)):
            fix = "name the folder of its plugin in HDF5_PLUGIN_PATH"
            raise FileError(f"{self._name} is compressed with HDF5's filter {number}: {fix}")
        for file, *_ in self._dataset.external or ():
            if not os.path.isfile(file):
                fix = "run in its folder, or name that in HDF5_EXTFILE_PREFIX"
                raise FileError(f"{self._name} is stored in {file}, which is not found: {fix}")

    def _filters_of(self, dataset: Any, above: tuple[Any, ...]) -> Iterator[int]:
        """Those of a data set and of its parts, each of which must be there."""
        if dataset in above:
            raise FileError(f"damaged: {self._name} is a part of itself")
        settings = dataset.id.get_create_plist()
        yield from (settings.get_filter(i)[0] for i in range(settings.get_nfilters()))
        # With %b a name is a pattern, and the data set ends where its files do.
        for name, array in (part for part in _sources(dataset) if "%b" not in "".join(part)):
            with contextlib.ExitStack() as stack:
                path = _found(name, dataset.file.filename)
                source = path and stack.enter_context(_by_name(path)).get(array)
                if not isinstance(source, _h5py().Dataset):
                    raise FileError(_missing(self._name, array, name))
                yield from self._filters_of(source, (*above, dataset))
