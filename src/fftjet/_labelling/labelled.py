"""What an algorithm hands on: who is in which jet, and which jet would take any further point."""

from __future__ import annotations

import numpy as np

from .._base.columns import Array, Rows
from .._base.errors import DefinitionError, brief
from .._definition.jet_definition import JetDefinition, resolved
from .._definition.resolved import fields_of
from .._jets.members import Members, Owners
from .._jets.pileup_momentum import PileupMomentum
from .._jets.shares import PROBE_PT, Shares
from .._particles.deposits import Deposits
from ..hooks._faults import fault
from ..hooks._protocols import PileupEstimate
from .ghosts import ghost_area, lattices, owners_of
from .labels import as_columns, clustered
from .sums import summed


class Labelled:
    """A batch of deposits after the definition's algorithm, with its ``history`` if asked.

    The algorithm sees only those with a pt above zero, which ``seen`` marks. One below zero
    goes where a ghost would, and is subtracted there.
    """

    ghost_pts: tuple[float, ...] = (PROBE_PT,)

    def __init__(
        self,
        definition: JetDefinition,
        deposits: Deposits,
        pileup: PileupEstimate | None,
        history: bool,
    ) -> None:
        assert definition.algorithm is not None
        self._algorithm, parts = definition.algorithm, resolved(definition)
        every = as_columns(deposits, fields_of(self._algorithm))
        self.seen, negative = every["pt"] > 0, every["pt"] < 0
        self._particles = every.where(self.seen)
        labels, momenta, steps = clustered(self._algorithm, self._particles, history)
        self.history = None if steps is None else Rows(self._particles.offsets, dict(steps))
        if momenta is not None and not parts.keeps_sum:
            both = f"the algorithm {brief(self._algorithm)} makes the jets' momenta itself"
            raise DefinitionError(f"recombination = {brief(definition.recombination)}: {both}")
        if not self.seen.all():
            own, labels = labels, np.full(every.n_rows, -1)
            labels[self.seen] = own
            if negative.any():
                labels[negative] = self._labels_at(every.where(negative), own)
        # Most jets are soft, and need no more than their sum to be dropped.
        least_pt = parts.least_summed_pt if momenta is None else 0.0
        candidates, label, sums, owner = summed(every, labels, least_pt)
        self._offsets, self._owner = candidates.offsets, owner
        if momenta is not None:
            at = self._particles.offsets[candidates.owner] + label
            momenta = {name: np.asarray(column[at], float) for name, column in momenta.items()}
            if not all(np.isfinite(column).all() for column in momenta.values()):
                raise fault("algorithm", self._algorithm, "returned a NaN or infinite momentum")
            rows = (negative & (owner >= 0)).nonzero()[0]
            jet = owner[rows] + candidates.offsets[every.owner[rows]]
            momenta["pt"] += np.bincount(jet, every["pt"][rows], candidates.n_rows)
        areas = None
        if definition.area or parts.needs & {"area", "pileup"}:
            areas = self._areas(
                parts.radius, PileupMomentum.if_needed(definition, deposits, pileup)
            )
        self.shares = Shares(
            candidates, sums, Owners(owner, every.offsets, self._offsets), areas, momenta
        )

    def takers(self, points: Rows, pt: float) -> Members:
        """The candidate that would take a ghost at each point. It has no pt to speak of."""
        owner = owners_of(self._algorithm, self._particles, self._candidate_of_seen(), points)
        taken = (owner >= 0).nonzero()[0]
        return Members(taken, owner[taken], np.ones(len(taken)))

    def _candidate_of_seen(self) -> Array:
        """For each particle that the algorithm saw, its candidate among the batch's, or -1."""
        own = self._owner[self.seen]
        return np.where(own >= 0, own + self._offsets[self._particles.owner], -1)

    def _labels_at(self, rows: Rows, labels: Array) -> Array:
        points = Rows(rows.offsets, {"eta": rows["rapidity"], "phi": rows["phi"]})
        first = self._particles.first
        found = owners_of(
            self._algorithm, self._particles, np.where(labels >= 0, labels + first, -1), points
        )
        return np.where(found >= 0, found - self._particles.offsets[points.owner], -1)

    def _areas(self, radius: float, momentum: PileupMomentum | None) -> Array:
        """(candidates, 5): the active area, and the pile-up's momentum in it."""
        areas, candidate = np.zeros((self._offsets[-1], 5)), self._candidate_of_seen()
        for start, stop, ghosts in lattices(self._particles, radius):
            rows = slice(*self._particles.offsets[[start, stop]])
            some = self._particles.between(start, stop)
            owner = owners_of(self._algorithm, some, candidate[rows], ghosts)
            ghosts, owner = ghosts.where(owner >= 0), owner[owner >= 0]
            terms = [np.ones(len(owner))]
            if momentum is not None:
                terms += momentum.densities(ghosts.owner + start, ghosts["eta"], ghosts["phi"])
            for part, term in enumerate(terms):
                areas[:, part] += ghost_area(radius) * np.bincount(owner, term, len(areas))
        return areas
