"""pandas frames as events. pandas is never imported: whoever has a frame has done that."""

from __future__ import annotations

import contextlib
import re
import sys
from collections.abc import Callable
from typing import Any

import awkward as ak
import numpy as np

from .._base.columns import Array
from .._base.errors import InputError
from .identifiers import identifiers_in
from .spellings import squeezed

_PLACE = re.compile(r"i?entry|rdfentry|iev|(event|evt|ev|entry)(idx|index|id|number)")


def is_frame(value: Any) -> bool:
    """Whether this is a data frame, or one grouped by event."""
    pandas = sys.modules.get("pandas")
    if pandas is None:
        return False
    grouped = hasattr(type(value), "ngroup") and isinstance(value.obj, pandas.DataFrame)
    return grouped or isinstance(value, pandas.DataFrame)


def is_series(value: Any) -> bool:
    return isinstance(value, getattr(sys.modules.get("pandas"), "Series", ()))


def from_frame(given: Any, convert: Callable[[Any], Any], values: Any = None) -> ak.Array:
    """A frame with a row per event, or a row per particle and something that says its event.

    A series of ``values``, one for each row, comes along as the field of that name.
    """
    grouped = hasattr(type(given), "ngroup")
    frame = given.obj if grouped else given
    columns = {}
    for name, series in frame.items():
        with contextlib.suppress(TypeError, ValueError):  # such as dates, which nobody clusters
            parts = name if isinstance(name, tuple) else (name,)
            columns[".".join(str(part) for part in parts if part != "")] = convert(series)
    if not columns:
        raise InputError("the data frame has no columns of numbers")
    if values is not None:
        columns["values"] = convert(values)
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


def _event_names(names: list[str]) -> list[str]:
    """Those that together tell an event: its numbers, or else its place in the file."""
    found = identifiers_in(names)
    if "event" in found:
        return list(found.values())
    return [name for name in names if _PLACE.fullmatch(squeezed(name))][:1]


def _event_of_each_row(frame: Any) -> Array | None:
    """Counted from 0 in the order of first appearance. None if the frame is one event."""
    index = frame.index
    levels = [name for name in index.names if isinstance(name, str)]
    columns = [name for name in frame if isinstance(name, str)]
    if index.nlevels > 1:
        # The last level counts the particles, unless it is itself the event's number.
        numbered = bool(_event_names(levels[-1:] if index.names[-1] else []))
        outer = index if numbered else index.droplevel(-1)
    elif found := _event_names(columns):
        outer = frame.set_index(found).index
    elif _event_names(levels):
        outer = index
    elif index.is_unique:
        return None
    elif index.is_monotonic_increasing:  # as explode leaves it
        outer = index
    else:
        fix = 'pass frame.groupby("event"), or frame.reset_index(drop=True) if it is one event'
        raise InputError(f"the data frame's index repeats, and does not tell its events: {fix}")
    if outer.names == ["entry"] and outer.dtype.kind in "iu":
        _check_one_part(frame, outer)
        return outer.to_numpy(np.int64)  # awkward's own count, which skips the empty events
    return np.asarray(outer.factorize(use_na_sentinel=False)[0], np.int64)


def _check_one_part(frame: Any, entry: Any) -> None:
    """Frames that were joined count their entries twice, and only the user knows what for."""
    if "subentry" in frame.index.names:
        place = frame.index.get_level_values("subentry")
    elif "subentry" in frame:
        place = frame["subentry"]
    else:
        return
    if sys.modules["pandas"].MultiIndex.from_arrays([entry, place]).has_duplicates:
        raise InputError(
            "the data frame's entry and subentry repeat, as after pd.concat. If its parts are more "
            'particles of the same events, pass frame.groupby("entry"); if they are more events, '
            "join them with pd.concat(frames, keys=range(len(frames)))"
        )
