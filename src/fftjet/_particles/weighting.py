"""The weighting stage: a factor for each deposit, before step 1."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import awkward as ak
import numpy as np

from .._base.columns import Array, Rows, wrap_phi
from .._base.errors import InputError, brief
from .._base.nesting import take_apart
from .._base.records import finish, jagged
from ..hooks._faults import fault, returned
from ..hooks._weighting import Smoothing, Weighting
from .deposits import Deposits


def weighted(
    given: Deposits, weighting: Weighting, smoothing: Callable[[Rows], Smoothing]
) -> tuple[Deposits, Array]:
    """The deposits with the weighting's factors multiplied into the user's, and the rows left."""
    seen = _as_seen(given)
    values = weighting(finish(jagged(seen)), smoothing(seen))
    try:
        flat = one_per_deposit(values, seen.offsets)
    except InputError as error:
        raise fault("weighting", weighting, f"returned {error}") from None
    factors = returned("weighting", weighting, flat, seen.n_rows, "factor")
    factors = factors if given.factors is None else factors * given.factors
    return replace(given, factors=factors), (factors != 0).nonzero()[0]


def only(given: Deposits, rows: Array) -> Deposits:
    """These rows alone. Under heavy pile-up they are a tenth, and every later step gains."""
    if len(rows) == len(given.pt):
        return given
    polar = tuple(column.take(rows) for column in given.polar)
    return replace(
        given,
        offsets=rows.searchsorted(given.offsets),
        pt=given.pt.take(rows),
        eta=given.eta.take(rows),
        phi=polar[2],
        polar=polar,
        along_beam=None if given.along_beam is None else given.along_beam.take(rows),
        cartesian=None if given.cartesian is None else given.cartesian.take(rows, axis=1),
        extras={name: column.take(rows) for name, column in given.extras.items()},
        factors=None if given.factors is None else given.factors.take(rows),
    )


def _as_seen(given: Deposits) -> Rows:
    """The true pt and direction, whatever the definition clusters in, with no needless copy."""
    pt, eta, phi, _ = given.polar
    if given.factors is not None:
        pt = pt * given.factors
    if max(phi.max(initial=0), -phi.min(initial=0)) > np.float32(np.pi):
        phi = np.where(np.abs(phi) > np.float32(np.pi), wrap_phi(phi), phi)
    return Rows(given.offsets, given.extras | {"eta": eta, "phi": phi, "energy": pt})


def one_per_deposit(values: Any, offsets: Array) -> Array:
    """A number, or events x deposits, as a flat column. An ``InputError`` says what else it is."""
    wanted = "one number, or one for each deposit in the deposits' shape"
    if isinstance(values, int | float | np.number | np.bool_):
        return np.full(offsets[-1], float(values))
    try:
        array = ak.Array(values)
        column = take_apart(array.layout, "")
    except (TypeError, ValueError):
        raise InputError(f"{brief(values)}, not {wanted}") from None
    if array.ndim != 2 or column.present is not None or not np.array_equal(column.offsets, offsets):
        raise InputError(f"the shape {array.type}, not {wanted}")
    return column.values
