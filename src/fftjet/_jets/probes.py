"""The finished jet that would take a point which is no deposit, such as a ghost."""

from __future__ import annotations

import numpy as np

from .._base.columns import Rows
from .jets import Jets
from .shares import PROBE_PT, Found


def strongest_jets(found: Found, jets: Jets, points: Rows, pt: float = PROBE_PT) -> Rows:
    """At each point: the ``jet`` with most of a deposit of this pt, and its ``weight``.

    The jet is counted within the event. It is -1 where none has any weight, or where the one with
    most was dropped.
    """
    listed = found.takers(points, pt).regrouped(jets.group, len(jets.place))
    jet, weight = np.full(points.n_rows, -1), np.zeros(points.n_rows)
    rising = np.lexsort((-listed.owner, listed["weight"]))  # the last to be written stays
    in_event = np.append(jets.rows.place, -1)[jets.place]
    jet[listed["deposit"][rising]] = in_event[listed.owner[rising]]
    weight[listed["deposit"][rising]] = listed["weight"][rising]
    return Rows(points.offsets, {"jet": jet, "weight": weight})


def jets_of_ghosts(found: Found, jets: Jets, ghosts: Rows) -> Rows:
    """The ``jet`` of each ghost, or -1. One that is not ``present`` has no direction.

    A ghost's own pt plays no part: a shape that depends on energy is asked about ordinary deposits.
    """
    jet, waiting = np.full(ghosts.n_rows, -1), ghosts["present"].copy()
    for pt in found.ghost_pts:
        if waiting.any():
            taken = strongest_jets(found, jets, ghosts.where(waiting), pt)
            jet[waiting], waiting[waiting] = taken["jet"], taken["weight"] == 0
    return Rows(ghosts.offsets, {"jet": jet})
