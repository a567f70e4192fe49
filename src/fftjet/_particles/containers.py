"""Whatever holds particles, as an awkward array."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import awkward as ak
import numpy as np

from .._base.columns import Array
from .._base.errors import InputError, brief, describe
from .._base.optional import optional
from .frames import from_frame, is_frame, is_series
from .objects import as_plain, with_behaviour_of

#: Picks from a mapping's keys those that are needed.
Chooser = Callable[[list[str]], Iterable[str]]


def as_awkward(particles: Any, needed: Chooser = list) -> ak.Array:
    """Any container of records, copied only if it has to be.

    A mapping may fetch its columns on demand, as a file does, so only the ``needed`` are asked for.
    """
    if isinstance(particles, ak.Array):
        return particles
    try:
        array = _converted(particles, needed)
    except InputError:
        raise
    except (ValueError, TypeError) as error:
        raise InputError(f"the particles cannot be read as an array: {describe(error)}") from None
    if array is not None:
        return with_behaviour_of(particles, array)
    fix = "expected an awkward or NumPy array of records, a mapping of columns or a data frame"
    if hasattr(particles, "npartitions"):
        fix = "this function takes no lazy array; compute it first"
    if isinstance(particles, str) or hasattr(particles, "__fspath__"):
        fix += "; for a file, pass fftjet.files.read(path)"
    raise InputError(f"particles = {brief(particles)}: {fix}")


def _converted(given: Any, needed: Chooser = list) -> ak.Array | None:
    if isinstance(given, ak.Array | ak.contents.Content):
        return ak.Array(given)
    if isinstance(given, ak.Record):  # one event, as a record of lists
        return _zipped({name: given[name] for name in given.fields}, needed)
    if isinstance(given, Mapping):
        return _zipped(given, needed)
    if isinstance(given, np.ma.MaskedArray) and given.dtype.names:  # each field has its own mask
        columns = {name: _converted(given[name]) for name in given.dtype.names}
        return ak.zip(columns, depth_limit=given.ndim)
    if isinstance(given, np.ndarray) and given.dtype != object:
        return ak.from_numpy(native(given), regulararray=True)
    if isinstance(given, list | tuple | np.ndarray):
        return _from_items(given)
    if is_frame(given):
        return from_frame(given, _from_series)
    if is_series(given):  # its index tells the events, as a frame's does
        return from_frame(given.to_frame("values"), _from_series)["values"]
    if hasattr(given, "npartitions") and not hasattr(given, "chunks"):  # all but dask.array
        return None
    if hasattr(given, "__arrow_c_stream__") and hasattr(given, "schema"):
        return ak.from_arrow(optional("pyarrow", "parquet").table(given))
    if hasattr(given, "__array__"):
        array = np.asanyarray(given)
        return _converted(array) if array.ndim else None
    return None


def like_frame(frame: Any, values: Any) -> Any:
    """A series that has a frame's index, in the frame's events. Anything else stays as it is."""
    rows = frame.obj if hasattr(type(frame), "ngroup") else frame
    if not (is_series(values) and values.index.equals(rows.index)):
        return values
    return from_frame(frame, _from_series, values)["values"]


def native(array: Array) -> Array:
    """Without vector's NumPy subclass, and in this machine's byte order."""
    plain = array if isinstance(array, np.ma.MaskedArray) else array.view(np.ndarray)
    return plain if plain.dtype.isnative else plain.astype(plain.dtype.newbyteorder("="))


def _zipped(columns: Mapping[Any, Any], needed: Chooser) -> ak.Array:
    keys = [key for key in columns.keys() if isinstance(key, str)]  # noqa: SIM118, for uproot
    zipped = ak.zip({key: _column(columns[key]) for key in needed(keys)}, depth_limit=1)
    if isinstance(zipped, ak.Record):
        raise ValueError("this is one particle, and an event is a list of them")
    return zipped


def _column(values: Any) -> Any:
    if isinstance(values, ak.Array):
        return values
    if type(values).__module__.startswith("dask_awkward"):
        raise InputError("this function takes no lazy array; compute it first")
    if callable(values):
        values = values()
    elif callable(getattr(values, "array", None)):  # a branch of uproot's
        values = values.array()
    array = None if np.isscalar(values) else _converted(values)
    return values if array is None else array


def _from_series(series: Any) -> Any:
    """One entry for each row. pandas marks what is missing in several ways."""
    series = series.infer_objects()
    if isinstance(series.dtype, np.dtype):
        return _converted(series.to_numpy())
    plain = getattr(series.dtype, "numpy_dtype", np.dtype(object))
    if plain.kind in "biuf":
        missing = np.asarray(series.isna())
        return ak.from_numpy(np.ma.array(series.to_numpy(plain, na_value=0), mask=missing))
    return _from_items([None if gone else x for x, gone in zip(series, series.isna(), strict=True)])


def _from_items(items: Any) -> ak.Array:
    """A list, or an array of objects such as uproot's NumPy mode gives."""
    if len(items) and all(isinstance(item, np.ndarray) and item.ndim for item in items):
        filled = [native(item) for item in items if len(item)] or [native(items[0])]
        alike = all(one.dtype == filled[0].dtype for one in filled)
        if alike and len({one.shape[1:] for one in filled}) == 1:
            masked = any(isinstance(one, np.ma.MaskedArray) for one in filled)
            flat = _converted((np.ma.concatenate if masked else np.concatenate)(filled))
            return ak.unflatten(flat, np.fromiter(map(len, items), np.int64))
    if len(items) and all(is_frame(item) or isinstance(item, np.ndarray) for item in items):
        return ak.concatenate([as_awkward(item)[np.newaxis] for item in items])
    return ak.from_iter(as_plain(items))
