"""The pile-up of a batch of events, as the definition's background measures it."""

from __future__ import annotations

from .._base.records import finish, jagged
from .._definition.jet_definition import JetDefinition, resolved
from ..hooks._faults import CheckedPileup
from ..hooks._protocols import PileupEstimate
from .deposits import Deposits


def estimate_pileup(definition: JetDefinition, deposits: Deposits) -> PileupEstimate | None:
    """None if the background measures none."""
    if (background := resolved(definition).pileup) is None:
        return None
    estimate = background.estimate(finish(jagged(deposits.as_rows())))
    return CheckedPileup(background, estimate, deposits.n_events)
