"""The weights that the finished jets would give to points that are no deposits."""

from __future__ import annotations

import numpy as np

from .._base.columns import Rows, owners, wrap_phi
from .._particles.deposits import Deposits
from .areas import PROBE_PT
from .jets import Jets
from .members import Members
from .passes import Recombiner
from .weights import weigh

# The pts, in GeV, at which a ghost's direction is tried until some jet claims it.
_GHOST_PTS = (PROBE_PT, 10.0, 100.0, 1000.0, 0.1)


def strongest_jets(recombiner: Recombiner, jets: Jets, points: Rows, pt: float = PROBE_PT) -> Rows:
    """At each point: the ``jet`` with most of a deposit of this pt, and its ``weight``.

    The jet is counted within the event. It is -1 where none has any weight, or where the one with
    most was dropped.
    """
    probes = _probes(recombiner.deposits, points, pt)
    events, u = points.counts.nonzero()[0], recombiner.unclustered.at(probes)
    blocks = weigh(probes, u, jets.seeds, events, recombiner.rules)
    members = Members.joined([Members.of(*block) for block in blocks])
    listed = members.regrouped(jets.group, len(jets.place))
    jet, weight = np.full(points.n_rows, -1), np.zeros(points.n_rows)
    rising = np.lexsort((-listed.owner, listed["weight"]))  # the last to be written stays
    in_event = np.append(jets.rows.place, -1)[jets.place]
    jet[listed["deposit"][rising]] = in_event[listed.owner[rising]]
    weight[listed["deposit"][rising]] = listed["weight"][rising]
    return Rows(points.offsets, {"jet": jet, "weight": weight})


def jets_of_ghosts(recombiner: Recombiner, jets: Jets, ghosts: Rows) -> Rows:
    """The ``jet`` of each ghost, or -1. One that is not ``present`` has no direction.

    A ghost's own pt plays no part: a shape that depends on energy is asked about ordinary deposits.
    """
    jet, waiting = np.full(ghosts.n_rows, -1), ghosts["present"].copy()
    for pt in _GHOST_PTS:
        if waiting.any():
            found = strongest_jets(recombiner, jets, ghosts.where(waiting), pt)
            jet[waiting], waiting[waiting] = found["jet"], found["weight"] == 0
    return Rows(ghosts.offsets, {"jet": jet})


def _probes(deposits: Deposits, points: Rows, pt: float) -> Deposits:
    """Deposits of this pt at the points. A further field has its event's mean, or else 1."""
    event, real = owners(deposits.offsets), deposits.pt != 0
    count = np.bincount(event, real, deposits.n_events)
    extras = {}
    for name, column in deposits.extras.items():
        total = np.bincount(event, column * real, deposits.n_events)
        extras[name] = np.divide(total, count, np.ones(len(count)), where=count > 0)[points.owner]
    eta, phi = points["eta"].astype(np.float64), wrap_phi(points["phi"].astype(np.float64))
    return Deposits(points.offsets, np.full(len(eta), pt), eta, phi, extras=extras)
