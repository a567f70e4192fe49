"""The columns of a NumPy or HDF5 file, whose arrays have the events along their first axis."""

from __future__ import annotations

import functools
import posixpath
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any

import awkward as ak
import numpy as np

from .._base.addresses import is_url
from .._base.columns import Array
from .._base.errors import FileError, choices
from .._particles.containers import as_awkward
from .._particles.fields import only_collection
from ._formats import Opened
from ._source import damaged_on, step_for
from ._table import Columns, Kind, Table, Tables, spans

_SAMPLE = 10_000
# Where people note the names of an HDF5 array's last axis.
_NOTES = ("columns", "names", "features", "feature_names", "fields")


def numpy_arrays(opened: Opened) -> dict[str, Any]:
    """Each array by its name."""
    with damaged_on(Exception):
        try:
            if opened.file.read(2) != b"PK":
                opened.file.seek(0)
                mapped = not is_url(opened.path)
                return {"": np.load(opened.path, "r") if mapped else np.load(opened.file)}
            with zipfile.ZipFile(opened.file) as archive:
                names = [name for name in archive.namelist() if name.endswith(".npy")]
                if not names:
                    raise FileError("it is a zip archive with no NumPy array: unpack it")
                return {name[:-4]: np.lib.format.read_array(archive.open(name)) for name in names}
        except ValueError as error:
            if "allow_pickle" not in str(error) and "Python objects" not in str(error):
                raise
            fix = "if you trust it, pass np.load(path, allow_pickle=True) to fftjet.from_padded"
            raise FileError(f"it holds pickled objects, which can run code: {fix}") from None


def array_tables(arrays: dict[str, Any], wanted: str | None, columns: str | None) -> Tables:
    """Arrays of one length are about the same events. ``wanted`` names a group or an array."""
    by_length: dict[int, dict[str, Any]] = {}
    for name, array in arrays.items():
        if array.shape:
            by_length.setdefault(len(array), {})[name] = array
    if wanted is not None:
        start = wanted.strip("/")
        inside = {k: v for k, v in arrays.items() if f"{k}/".startswith(f"{start}/") and v.shape}
        if not inside:
            raise FileError(f"no group or array {wanted!r}. {choices(wanted, arrays)}")
        first = max(inside.values(), key=lambda array: len(array.shape))
        beside = by_length[len(first)].items() if start in arrays else ()
        same = {k: v for k, v in beside if len(v.shape) == 1 and not v.dtype.hasobject}
        by_length = {0: same | {k: v for k, v in inside.items() if len(v) == len(first)}}
    if not by_length:
        raise FileError("it holds no array")
    named = {posixpath.commonpath(some) or min(some): some for some in by_length.values()}
    return {
        name: functools.cache(functools.partial(ArrayTable, name * (len(named) > 1), some, columns))
        for name, some in named.items()
    }


class ArrayTable(Table):
    """Arrays of events x particles, of events x particles x components, or of records."""

    def __init__(self, name: str, arrays: Mapping[str, Any], columns: str | None) -> None:
        super().__init__(name, "", len(next(iter(arrays.values()))))
        #: An array that may be particles, if only its components were named.
        self.unnamed: tuple[int, ...] | None = None
        self._arrays = arrays
        self._members: dict[str, tuple[str, tuple[Any, ...]]] = {}
        given = columns and [name.strip() for name in columns.split(",")]
        if given:
            only_collection(tuple(given))
        for key, array in arrays.items():
            prefix = (key.replace("/", "."),) if len(arrays) > 1 else ()
            if components := self._components(array, given):
                self.where = f" with the columns {','.join(components)}"
                size = array.shape[1] // (1 if len(array.shape) == 3 else len(components))
                for i, component in enumerate(components):
                    part = np.s_[..., i :: len(components)] if len(array.shape) == 2 else (..., i)
                    self._list((*prefix, component), Kind(array.dtype.name, (size,)), key, (part,))
                continue
            for path, kind in _members(array.dtype, array.shape[1:]):
                self._list((*prefix, *path) or (key,), kind, key, path)
            if len(array.shape) >= 2 + bool(key) and not array.dtype.names:
                self.unnamed = array.shape

    def _components(self, array: Any, given: Any) -> list[str] | None:
        """The names of the last axis. A lone array of two axes has the particles end to end."""
        if array.dtype.kind not in "iuf" or len(array.shape) not in {2, 3}:
            return None
        if len(array.shape) == 2:
            alone = sum(len(other.shape) > 1 for other in self._arrays.values()) == 1
            whole = given and array.shape[1] > len(given) and not array.shape[1] % len(given)
            return given if alone and whole else None
        noted = [_texts(array.attrs[key]) for key in _NOTES if key in getattr(array, "attrs", ())]
        for names in [given] if given else [*noted, (_evident_columns(array) or "").split(",")]:
            if len(set(names)) == len(names) == array.shape[-1] > 1:
                return list(names)
        return None

    def _list(self, name: tuple[str, ...], kind: Kind | None, key: str, path: Any) -> None:
        self._add(".".join(name), kind)
        self._members[".".join(name)] = key, path

    def step(self, column: str) -> int:
        size = self.kinds[column].shape[0]
        return super().step(column) if size is None else step_for(size, 1)

    def read(self, columns: list[str], start: int, stop: int, step: int) -> Iterator[Columns]:
        keys = {self._members[column][0] for column in columns}
        for first, last in spans(start, stop, step):
            parts = {key: self._arrays[key][first:last] for key in keys}
            yield {column: self._column(column, parts) for column in columns}

    def _column(self, column: str, parts: dict[str, Array]) -> ak.Array:
        (key, path), dtype = self._members[column], self.kinds[column].dtype
        values = parts[key]
        for index in path:
            values = _each(values, index) if values.dtype == object else values[index]
        if values.dtype == object and values.ndim == 1:
            flat = np.concatenate([np.zeros(0, dtype), *values], dtype=dtype)
            return ak.unflatten(flat, np.array([len(one) for one in values], np.int64))
        plain = values if values.dtype == object else np.array(values, dtype, order="C")
        return ak.from_regular(as_awkward(plain), axis=None)


def _each(lists: Array, field: str) -> Array:
    """One field of HDF5's lists of records."""
    return np.frompyfunc(lambda records: records[field], 1, 1)(lists)


def _members(dtype: np.dtype[Any], shape: tuple[Any, ...]) -> Iterator[Any]:
    """The path of each field in a type, with its kind, or None if it is not numbers."""
    inner = dtype.metadata.get("vlen") if dtype.metadata else None
    if isinstance(inner, np.dtype):
        yield from _members(inner, (*shape, None))
    elif dtype.subdtype:
        yield from _members(dtype.base, (*shape, *dtype.shape))
    elif dtype.names:
        for name in dtype.names:
            yield from (((name, *path), kind) for path, kind in _members(dtype[name], shape))
    else:
        yield (), Kind(dtype.name, shape) if dtype.kind in "biuf" else None


def _texts(note: Any) -> list[str]:
    items = [item.decode() if isinstance(item, bytes) else str(item) for item in np.ravel(note)]
    return [name.strip() for name in ",".join(items).split(",")]


def _evident_columns(array: Any) -> str | None:
    """The one common order of components that the numbers obey, if there is just one."""
    if array.shape[-1] not in {3, 4} or array.dtype.kind != "f":
        return None
    rows = np.asarray(array[: _SAMPLE // max(array.shape[1], 1) + 1], float)
    rows = rows.reshape(-1, array.shape[-1])
    rows = rows[rows.any(axis=1) & np.isfinite(rows).all(axis=1)]
    if not len(rows):
        return "pt,eta,phi,mass" if array.shape[-1] == 4 and not np.any(array[:]) else None
    a, b, c, *rest = rows.T
    polar = (a >= 0).all() and (abs(b) < 15).all() and (abs(c) < 6.3).all()
    if not rest:
        return "pt,eta,phi" if polar else None
    d = rest[0]

    def on_shell(energy: Array, momentum: Array) -> bool:
        return bool((energy > 0.999 * momentum).all() and np.median(momentum / energy) > 0.5)

    with np.errstate(all="ignore"):
        fits = {
            "px,py,pz,E": on_shell(d, np.sqrt(a * a + b * b + c * c)),
            "E,px,py,pz": on_shell(a, np.sqrt(b * b + c * c + d * d)),
            "pt,eta,phi,E": polar and on_shell(d, a * np.cosh(b)),
            # Whole numbers other than zero are particle types or charges, not masses.
            "pt,eta,phi,mass": polar and np.median(d / a) < 0.9 and (not d.any() or (d % 1).any()),
        }
    evident = [order for order, holds in fits.items() if holds]
    return evident[0] if len(evident) == 1 else None
