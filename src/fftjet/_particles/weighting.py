"""The weighting stage: a factor for each deposit, before step 1."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import awkward as ak

from .._base.records import finish, jagged
from ..hooks._faults import returned
from ..hooks._weighting import Smoothing, Weighting
from .deposits import Deposits


def weighted(
    given: Deposits, weighting: Weighting, smooth: Callable[[Deposits], Smoothing]
) -> Deposits:
    """The same deposits, with the weighting's factors multiplied into the user's."""
    seen = given.scaled()
    values = weighting(finish(jagged(seen.as_rows())), smooth(seen))
    factors = returned(
        "weighting", weighting, ak.to_numpy(ak.flatten(values, axis=None)), len(seen.pt)
    )
    return replace(given, factors=factors if given.factors is None else factors * given.factors)
