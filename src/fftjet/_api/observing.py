"""Observables of jets that users bring, as lists of constituents."""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np

from .._base import records as out
from .._base.columns import Rows, owners
from .._base.errors import DefinitionError, InputError, brief
from .._base.kinematics import CARTESIAN, to_polar
from .._definition.jet_definition import JetDefinition, resolved
from .._jets.observables import observed
from .._particles.reading import ShallowWeightsError
from .._pipeline import Batch
from .call import Invalid, make_call
from .lazy import is_lazy, lazily


def observe(
    constituents: Any,
    observables: Any,
    *,
    weights: Any = None,
    threads: int = 1,
    invalid: Invalid = "raise",
) -> ak.Array:
    """Compute observables for jets from anywhere, such as an experiment's own wide jets.

    Each innermost list is one jet, whose momentum is the sum of the list. An observable finds
    ``pt``, ``eta``, ``phi``, ``mass`` and ``scalar_pt`` on it, and no particles beyond the list.

    Parameters
    ----------
    constituents
        Jets x particles, or events x jets x particles, in any form that :func:`cluster` takes.
    observables
        One or a list, as in a :class:`JetDefinition`.
    weights, threads, invalid
        As for :func:`cluster`.

    Returns
    -------
    awkward.Array
        A record of the observables' fields in the place of each jet. Unlike on fftjet's own jets,
        a field may hold a list for each.
    """
    definition = JetDefinition(observables=observables)
    if definition.observables is None:
        fix = 'expected at least one, such as "soft_drop"'
        raise DefinitionError(f"observables = {brief(observables)}: {fix}")
    try:
        if is_lazy(constituents):
            return lazily(
                _observe, constituents, definition, weights, threads=threads, invalid=invalid
            )
        return _observe(constituents, definition, weights, threads, invalid)
    except ShallowWeightsError:
        raise InputError(
            "weights needs one number per particle, not one per jet. A jet's weight "
            "belongs in the histogram. To scale jets, pass weights * ak.ones_like(pt)."
        ) from None


def _observe(
    constituents: Any, definition: JetDefinition, weights: Any, threads: int, invalid: Invalid
) -> ak.Array:
    call = make_call(constituents, definition, weights, invalid)
    parts = call.each_batch(threads, _fields)
    return call.finish(parts[0] if len(parts) == 1 else ak.concatenate(parts, highlevel=False))


def _fields(batch: Batch, *_: int) -> Any:
    """A record for each of the batch's lists, which it takes for events of one jet each."""
    deposits, observers = batch.deposits, resolved(batch.definition).observers
    owner, count, size = owners(deposits.offsets), deposits.n_events, len(deposits.pt)
    terms = (*deposits.momenta(), deposits.pt)
    *momentum, scalar_pt = np.array([np.bincount(owner, term, count) for term in terms], float)
    columns = to_polar(dict(zip(CARTESIAN, momentum, strict=True)))
    jets = Rows(np.arange(count + 1), columns | {"scalar_pt": scalar_pt})
    listed = Rows(deposits.offsets, {"deposit": np.arange(size), "weight": np.ones(size)})
    prongs = Rows(jets.offsets, columns)
    return out.records(observed(jets, listed, prongs, deposits, observers, flat=False), count)
