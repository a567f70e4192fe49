"""What step 7 hands on: who is in which jet, and which jet would take any further point."""

from __future__ import annotations

import numpy as np

from .._base.columns import Rows, owners, wrap_phi
from .._definition.jet_definition import resolved
from .._jets.members import Members
from .._jets.shares import PROBE_PT, Shares
from .._particles.deposits import Deposits
from .._tree.properties import DERIVED_FIELDS, PEAK_FIELDS
from .course import steered
from .passes import Sharer
from .rounds import Search, all_rounds
from .weights import members_of, weigh

# What a jet does not take from its seed.
_LEFT_BEHIND = {*PEAK_FIELDS, *DERIVED_FIELDS, "prior", "ratio"} - {
    "eta", "phi", "scale", "pt_estimate", "significance", "node", "bifurcation_distance",
}  # fmt: skip


class Settled:
    """Seeds after all their passes and rounds. They have eta, phi, ``scale`` and ``pt_estimate``.

    ``search`` finds a further round's seeds, and ``members`` asks for more than each seed's sums.
    """

    ghost_pts: tuple[float, ...] = (PROBE_PT, 10.0, 100.0, 1000.0, 0.1)

    def __init__(self, sharer: Sharer, seeds: Rows, search: Search | None, members: bool) -> None:
        definition, state = sharer.definition, all_rounds(sharer, seeds, search, members)
        course, areas = state.course, None
        self._sharer, self._seeds = sharer, steered(state.seeds, course)
        if definition.area or resolved(definition).needs & {"area", "pileup"}:
            areas = sharer.areas(self._seeds, course, np.arange(seeds.n_lists))
        told = {k: v for k, v in self._seeds.columns.items() if k not in _LEFT_BEHIND}
        told |= {"precluster_eta": course["first_eta"], "precluster_phi": course["first_phi"]}
        told["peak_scale"] = told["scale"]  # jets.scale is vector's method
        if definition.scaling is not None or "recombination_scale" in seeds:
            # A second copy, by which a seed's old value is told from one that the user set.
            told["shape_scale"] = told["recombination_scale"]
        if definition.iteration is not None:
            told["converged"] = (course["step"] <= definition.iteration.tolerance) | ~course[
                "alive"
            ]
            told["passes"] = course["passes"][state.seeds.first]
        self.shares = Shares(Rows(state.seeds.offsets, told), state.sums, state.members, areas)

    def takers(self, points: Rows, pt: float) -> Members:
        """The seeds that would take a deposit of this pt at each point, if it changed no jet."""
        sharer, probes = self._sharer, _probes(self._sharer.deposits, points, pt)
        events, u = points.counts.nonzero()[0], sharer.unclustered.at(probes)
        blocks = weigh(probes, u, self._seeds, events, sharer.rules)
        return Members.joined([members_of(*block) for block in blocks])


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
