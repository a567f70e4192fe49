"""Adding levels, event by event, where the number of peaks changes."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from .._base.batches import join_columns
from .._base.columns import Array, Rows, offsets_of


def refined(
    nodes: Rows, scales: tuple[float, ...], precision: float, find: Callable[[float, Array], Rows]
) -> Rows:
    """Bisect in ln(scale) until each change of count lies between levels ``precision`` apart.

    ``find(scale, events)`` gives those events' peaks at one scale. All events bisect the
    same intervals, so Python loops over scales and never over events.
    """
    n_events, everyone = nodes.n_lists, np.arange(nodes.n_lists)
    cell = nodes["level"] * n_events + nodes.owner
    counts = np.bincount(cell, minlength=len(scales) * n_events).reshape(len(scales), n_events)
    levels = dict.fromkeys(scales, everyone)
    parts = [nodes.columns | {"event": nodes.owner}]
    intervals: list[Any] = [
        (*ends, everyone, *counts[i : i + 2]) for i, ends in enumerate(pairwise(scales))
    ]
    while intervals:
        high, low, events, above, below = intervals.pop()
        changes = above != below
        if math.log(high / low) <= precision or not changes.any():
            continue
        middle, events = math.sqrt(high * low), events[changes]
        found = find(middle, events)
        levels[middle] = events
        parts.append(found.columns | {"event": found.owner})
        between = found.counts[events]
        intervals.append((high, middle, events, above[changes], between))
        intervals.append((middle, low, events, between, below[changes]))
    columns = join_columns(parts)
    event, falling = columns.pop("event"), np.array(sorted(levels, reverse=True))
    has_level = np.zeros((n_events, len(falling)), np.int32)
    for place, scale in enumerate(falling):
        has_level[levels[scale], place] = 1
    columns["level"] = has_level.cumsum(1)[event, (-falling).searchsorted(-columns["scale"])] - 1
    order = np.lexsort((columns["level"], event))
    return Rows(nodes.offsets, columns).take(order, offsets_of(np.bincount(event, None, n_events)))
