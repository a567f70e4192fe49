"""The paper's eight steps, in order, for one batch of events."""

from __future__ import annotations

from collections.abc import Collection
from functools import partial

import numpy as np

from ._base.columns import Array, Rows
from ._base.memory import once
from ._definition.jet_definition import JetDefinition, resolved
from ._jets.jets import Jets, make_jets, needs_members
from ._jets.shares import Found
from ._labelling.labelled import Labelled
from ._particles.deposits import Deposits
from ._particles.pileup import estimate_pileup
from ._particles.weighting import only, weighted
from ._sharing.passes import Sharer
from ._sharing.settled import Settled
from ._smoothing.flows import Flows
from ._smoothing.screening import promising
from ._smoothing.smoother import Smoother, smoother_for
from ._tree.properties import DERIVED_FIELDS, with_properties
from ._tree.refinement import refined
from ._tree.selection import selected, without_bifurcation_distance
from .hooks._protocols import PileupEstimate


class Batch:
    """Some events' deposits, and each stage that follows from them."""

    def __init__(self, given: Deposits, definition: JetDefinition) -> None:
        #: With a weighting, the rows of ``given`` that it leaves. Only they become ``deposits``.
        self.kept: Array | None = None
        if definition.weighting is not None:
            given, self.kept = weighted(given, definition.weighting, Flows)
        self.definition, self.given = definition, given

    @once
    def deposits(self) -> Deposits:
        return (self.given if self.kept is None else only(self.given, self.kept)).scaled()

    @once
    def pileup(self) -> PileupEstimate | None:
        return estimate_pileup(self.definition, self.deposits)

    def images(self, smoother: Smoother) -> Array:
        """Steps 1 and 2: fill and smooth."""
        return smoother.images(self.deposits, self.definition.precision)

    def peaks(self, smoother: Smoother, deposits: Deposits, events: Array) -> Rows:
        """Steps 1 to 4: fill, smooth, find the peaks, and cut on them."""
        precision, cuts = self.definition.precision, self.definition.peaks
        return smoother.peaks(deposits, events, precision, cuts, self.pileup)

    def tree(
        self,
        smoother: Smoother,
        fields: Collection[str] = DERIVED_FIELDS,
        deposits: Deposits | None = None,
        events: Array | None = None,
    ) -> Rows:
        """Steps 1 to 5: the peaks linked into a tree, with these derived fields."""
        definition, deposits = self.definition, deposits or self.deposits

        def at_scale(scale: float, events: Array) -> Rows:
            return self.peaks(
                smoother_for(definition.grid, definition.kernel, (scale,)), deposits, events
            )

        nodes = self.peaks(
            smoother, deposits, np.arange(deposits.n_events) if events is None else events
        )
        if definition.tree.refine is not None:
            nodes = refined(nodes, smoother.scales, definition.tree.refine, at_scale)
        return with_properties(nodes, definition.distance, definition.tree.max_distance, fields)

    def seeds_alone(
        self, smoother: Smoother, deposits: Deposits | None = None, events: Array | None = None
    ) -> Rows:
        """Steps 1 to 6, with no more of the tree than the seeds depend on."""
        definition, deposits = self.definition, deposits or self.deposits
        if least := resolved(definition).least_top_pt:
            hard = promising(smoother, definition, deposits, least)
            events = hard if events is None else np.intersect1d(events, hard)
        return self.seeds(self.tree(smoother, fields_for_jets(definition), deposits, events))

    def seeds(self, tree: Rows) -> Rows:
        """Step 6: the nodes that become jets."""
        if resolved(self.definition).takes_every_peak:
            return without_bifurcation_distance(tree)
        return selected(tree, self.definition.scales, self.definition.selector)

    def share(self, seeds: Rows, complete: bool, smoother: Smoother | None) -> Found:
        """Step 7. With a smoother, further rounds repeat all steps on what is left."""
        search = None if smoother is None else partial(self.seeds_alone, smoother)
        sharer = Sharer(self.deposits, self.definition, self.pileup)
        return Settled(sharer, seeds, search, complete or needs_members(self.definition))

    def labelled(self, history: bool) -> Labelled:
        """Steps 1 to 7 by the definition's algorithm."""
        return Labelled(self.definition, self.deposits, self.pileup, history)

    def jets(self, found: Found, complete: bool) -> Jets:
        """Step 8. If ``complete``, with the constituents and each event's totals."""
        return make_jets(self.definition, self.deposits, found.shares, complete)


def fields_for_jets(definition: JetDefinition) -> Collection[str]:
    """The derived fields of the tree that the jets depend on. The others can be left out."""
    parts = resolved(definition)
    if parts.takes_every_peak:
        return ("node",)
    estimate = definition.scaling.estimate if definition.scaling else None
    read = DERIVED_FIELDS if parts.node_fields is None else parts.node_fields
    return {"node", "bifurcation_distance", estimate or "node", *read}
