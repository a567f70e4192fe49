"""One pass of step 7, for any shape and mode: from seeds to the sums over their deposits."""

from __future__ import annotations

import numpy as np

from .._base.columns import Array, Rows
from .._definition.jet_definition import JetDefinition, resolved
from .._jets.members import Members
from .._jets.pileup_momentum import PileupMomentum
from .._jets.shares import Shares
from .._jets.sums import N_SUMS, accumulate
from .._particles.deposits import Deposits
from ..hooks._protocols import PileupEstimate
from .areas import Areas
from .background import Unclustered
from .weights import Rules, members_of, weigh


class Sharer:
    """What the seeds of one batch of deposits compete under."""

    def __init__(
        self, deposits: Deposits, definition: JetDefinition, pileup: PileupEstimate | None
    ) -> None:
        self.deposits, self.definition, parts = deposits, definition, resolved(definition)
        self.rules = Rules(parts.shapes, definition.mode == "fuzzy", definition.unexplained_below)
        self.unclustered = Unclustered(definition, pileup, deposits)
        #: The shape as numbers, if crisp cones can do the work.
        self.form = None
        if parts.radial_form and not (self.rules.fuzzy or definition.unexplained_below):
            self.form = parts.radial_form()
        momentum = PileupMomentum.if_needed(definition, deposits, pileup)
        self.areas = Areas(self.rules, pileup, momentum, self.unclustered, self.form)

    def one_pass(self, seeds: Rows, events: Array, with_members: bool) -> Shares:
        """Step 7 in ``events``. The seeds of other events get sums of zero."""
        sums, parts = np.zeros((seeds.n_rows, N_SUMS)), []
        for pairs, links in weigh(self.deposits, self.unclustered.u, seeds, events, self.rules):
            accumulate(sums, self.deposits.polar, *pairs, *links)
            if with_members:
                parts.append(members_of(pairs, links))
        return Shares(seeds, sums, Members.joined(parts) if with_members else None)
