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


def strongest_jets(recombiner: Recombiner, jets: Jets, points: Rows) -> Rows:
    """At each point: the ``jet`` with most of a 1 GeV deposit, and its ``weight``.

    The jet is counted within the event, and is -1 where none has any weight.
    """
    probes = _probes(recombiner.deposits, points)
    events, u = np.arange(points.n_lists), recombiner.unclustered.at(probes)
    blocks = weigh(probes, u, jets.seeds, events, recombiner.rules)
    members = Members.joined([Members.of(*block) for block in blocks])
    listed = members.regrouped(jets.jet_of_seed, jets.rows.n_rows)
    jet, weight = np.full(points.n_rows, -1), np.zeros(points.n_rows)
    rising = np.lexsort((-listed.owner, listed["weight"]))  # the last to be written stays
    jet[listed["deposit"][rising]] = jets.rows.place[listed.owner[rising]]
    weight[listed["deposit"][rising]] = listed["weight"][rising]
    return Rows(points.offsets, {"jet": jet, "weight": weight})


def _probes(deposits: Deposits, points: Rows) -> Deposits:
    """Deposits of 1 GeV at the points. A further field has its event's mean, or else 1."""
    event, real = owners(deposits.offsets), deposits.pt != 0
    count = np.bincount(event, real, deposits.n_events)
    extras = {}
    for name, column in deposits.extras.items():
        total = np.bincount(event, column * real, deposits.n_events)
        extras[name] = np.divide(total, count, np.ones(len(count)), where=count > 0)[points.owner]
    eta, phi = points["eta"].astype(np.float64), wrap_phi(points["phi"].astype(np.float64))
    return Deposits(points.offsets, np.full(len(eta), PROBE_PT), eta, phi, extras=extras)
