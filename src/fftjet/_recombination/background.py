"""The membership of unclustered energy for one batch of events."""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np

from .._arrays.nesting import take_apart
from .._arrays.records import finish, jagged
from .._columns import Array, Rows, owners
from .._definition.components import fault, returned
from .._definition.shortcuts import offers
from .._deposits import Deposits
from .._errors import InputError
from .._protocols import Background, PileupEstimate


def estimate_pileup(background: Background, deposits: Deposits) -> PileupEstimate | None:
    """The pile-up of these events, if the background measures it."""
    if not hasattr(background, "estimate"):
        return None
    estimate: PileupEstimate = background.estimate(finish(jagged(deposits.as_rows())))
    return estimate


def background_values(background: Any, pileup: PileupEstimate | None, deposits: Deposits) -> Array:
    """U for each deposit, or one value for all."""
    size = len(deposits.energy)
    if pileup is not None and offers(background, "estimate"):
        eta, energy = (np.asarray(column, float) for column in (deposits.eta, deposits.energy))
        values = pileup.membership(owners(deposits.offsets), eta, energy)
    elif offers(background, "uniform"):
        values = background.uniform
    else:
        values = background(finish(jagged(deposits.as_rows())))
        if isinstance(values, ak.Array | np.ndarray) and values.ndim:
            values = _per_deposit(background, ak.Array(values), deposits)
    checked: Array = returned("background", background, values, size if np.ndim(values) else 1)
    return checked


def background_at(
    background: Background, pileup: PileupEstimate | None, deposits: Deposits, probes: Deposits
) -> Array:
    """U at points that are no deposits, such as those over which an area is summed.

    U may depend on the whole event, so the background is called on each event's deposits with its
    probes appended. If that changes U for the deposits, the probes' energy has counted. They are
    then appended as padding, with no energy, and any change that is left is divided out.
    """
    if offers(background, "estimate") or offers(background, "uniform"):
        return background_values(background, pileup, probes)
    events = np.diff(probes.offsets).nonzero()[0]
    real, points = deposits.as_rows().lists(events), probes.as_rows().lists(events)
    order = np.concatenate([real.owner, points.owner]).argsort(kind="stable")

    def values(offsets: Array, columns: dict[str, Array]) -> Array:
        energy, eta, phi = (columns.pop(name) for name in ("energy", "eta", "phi"))
        found = background_values(
            background, None, Deposits(offsets, energy, eta, phi, (), None, columns)
        )
        return np.broadcast_to(found, len(energy))

    def together(added: Rows) -> tuple[Array, Array]:
        columns = {k: np.concatenate([real[k], added[k]])[order] for k in real.columns}
        found = np.empty(len(order))
        found[order] = values(real.offsets + added.offsets, columns)
        return found[: real.n_rows], found[real.n_rows :]

    alone, (beside, probed) = values(real.offsets, dict(real.columns)), together(points)
    disturbed = np.bincount(real.owner, alone != beside, real.n_lists) > 0
    if disturbed.any():
        beside, padded = together(points.plus(energy=np.zeros(points.n_rows)))
        wanted, got = (np.bincount(real.owner, each, real.n_lists) for each in (alone, beside))
        ratio = np.divide(wanted, got, np.ones(real.n_lists), where=got > 0)
        probed = np.where(disturbed[points.owner], padded * ratio[points.owner], probed)
    return probed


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
