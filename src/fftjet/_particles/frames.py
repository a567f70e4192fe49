"""pandas frames as events. pandas is never imported: whoever has a frame has done that."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable
from typing import Any

import awkward as ak
import numpy as np

from .._base.columns import Array
from .._base.errors import InputError
from .identifiers import identifiers_in


def is_frame(value: Any) -> bool:
    """Whether this is a data frame, or one grouped by event."""
    pandas = sys.modules.get("pandas")
    if pandas is None:
        return False
    grouped = hasattr(type(value), "ngroup") and isinstance(value.obj, pandas.DataFrame)
    return grouped or isinstance(value, pandas.DataFrame)


def is_series(value: Any) -> bool:
    return isinstance(value, getattr(sys.modules.get("pandas"), "Series", ()))


def from_frame(given: Any, convert: Callable[[Any], Any]) -> ak.Array:
    """A frame with a row per event, or a row per particle and something that says its event."""
    grouped = hasattr(type(given), "ngroup")
    frame = given.obj if grouped else given
    columns = {}
    for name, series in frame.items():
        with contextlib.suppress(TypeError, ValueError):  # such as dates, which nobody clusters
            parts = name if isinstance(name, tuple) else (name,)
            columns[".".join(str(part) for part in parts if part != "")] = convert(series)
    if not columns:
        raise InputError("the data frame has no columns of numbers")
    rows = ak.zip(columns, depth_limit=1)
    if grouped:
        event = given.ngroup().fillna(-1).to_numpy(np.int64)
        return _by_event(rows[event >= 0], event[event >= 0])
    if any(column.ndim > 1 for column in columns.values()):
        return rows
    event = _event_of_each_row(frame)
    return rows if event is None else _by_event(rows, event)


def _by_event(rows: ak.Array, event: Array) -> ak.Array:
    return ak.unflatten(rows[np.argsort(event, kind="stable")], np.bincount(event))


def _event_of_each_row(frame: Any) -> Array | None:
    """Counted from 0 in the order of first appearance. None if the frame is one event."""
    index = frame.index
    levels = [name for name in index.names if isinstance(name, str)]
    if index.nlevels > 1:
        # The last level counts the particles, unless it is itself the event's number.
        numbered = "event" in identifiers_in(levels[-1:] if index.names[-1] else ())
        outer = index if numbered else index.droplevel(-1)
    elif "event" in (found := identifiers_in(name for name in frame if isinstance(name, str))):
        outer = frame.set_index(list(found.values())).index
    elif "entry" in levels or "event" in identifiers_in(levels):
        outer = index
    elif index.is_unique:
        return None
    elif index.is_monotonic_increasing:  # as explode leaves it
        outer = index
    else:
        fix = 'pass frame.groupby("event"), or frame.reset_index(drop=True) if it is one event'
        raise InputError(f"the data frame's index repeats, and does not tell its events: {fix}")
    if outer.names == ["entry"] and outer.dtype.kind in "iu":
        return outer.to_numpy(np.int64)  # awkward's own count, which skips the empty events
    return np.asarray(outer.factorize(use_na_sentinel=False)[0], np.int64)
