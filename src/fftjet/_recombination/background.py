"""The membership of unclustered energy for one batch of events."""

from __future__ import annotations

import awkward as ak
import numpy as np

from .._arrays.nesting import take_apart
from .._arrays.records import finish, jagged
from .._columns import Array, owners
from .._definition.components import fault, returned
from .._deposits import Deposits
from .._errors import InputError
from .._protocols import Background, PileupEstimate


def estimate_pileup(background: Background, deposits: Deposits) -> PileupEstimate | None:
    """The pile-up of these events, if the background measures it."""
    if not hasattr(background, "estimate"):
        return None
    estimate: PileupEstimate = background.estimate(finish(jagged(deposits.as_rows())))
    return estimate


def background_values(
    background: Background, pileup: PileupEstimate | None, deposits: Deposits
) -> Array:
    """U for each deposit, or one value for all."""
    size = len(deposits.energy)
    if pileup is not None:
        values = pileup.membership(
            owners(deposits.offsets), deposits.eta.astype(float), deposits.energy.astype(float)
        )
    elif getattr(background, "uniform", None) is not None:
        values = background.uniform  # type: ignore[attr-defined]
    else:
        values = background(finish(jagged(deposits.as_rows())))
        if isinstance(values, ak.Array | np.ndarray) and values.ndim:
            values = _per_deposit(background, ak.Array(values), deposits)
    checked: Array = returned("background", background, values, size if np.ndim(values) else 1)
    return checked


def _per_deposit(background: Background, values: ak.Array, deposits: Deposits) -> Array:
    try:
        column = take_apart(values.layout, "U")
    except InputError as error:
        raise fault("background", background, f"returned unusable values: {error}") from None
    if column.present is None:
        if values.ndim == 1 and len(values) == deposits.n_events:
            return column.values.repeat(np.diff(deposits.offsets))
        if values.ndim == 2 and np.array_equal(column.offsets, deposits.offsets):
            return column.values
    wanted = "a number, one per event, or one per deposit in the deposits' shape"
    raise fault("background", background, f"returned the shape {values.type}, not {wanted}")
