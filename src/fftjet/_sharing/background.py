"""U, the membership of unclustered energy, for one batch of events."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import awkward as ak
import numpy as np

from .._base.batches import join_columns
from .._base.columns import Array, Rows, owners
from .._base.errors import InputError, brief, warn
from .._base.nesting import take_apart
from .._base.records import finish, jagged
from .._definition.jet_definition import JetDefinition, resolved
from .._particles.deposits import Deposits
from ..hooks._faults import fault, returned
from ..hooks._protocols import Background, PileupEstimate


class Unclustered:
    """The definition's background, on a batch's deposits and between them."""

    def __init__(
        self, definition: JetDefinition, pileup: PileupEstimate | None, deposits: Deposits
    ) -> None:
        parts = resolved(definition)
        self._background, self._deposits = definition.background, deposits
        #: U, if it is the same everywhere.
        self.uniform = None if parts.uniform is None else parts.uniform.uniform
        self._pileup = pileup if parts.estimate_gives_u and self.uniform is None else None
        #: U for each deposit, or one value for all.
        self.u = self._of(deposits)

    def _of(self, deposits: Deposits) -> Array:
        background = self._background
        if self._pileup is not None:
            eta, pt = (np.asarray(column, float) for column in (deposits.eta, deposits.pt))
            return self._pileup.membership(owners(deposits.offsets), eta, pt)
        if self.uniform is not None:
            values: Any = self.uniform
        else:
            values = background(finish(jagged(deposits.as_rows())))
            if isinstance(values, ak.Array | np.ndarray) and values.ndim:
                values = _per_deposit(background, ak.Array(values), deposits)
        return returned(
            "background", background, values, len(deposits.pt) if np.ndim(values) else 1
        )

    def at(self, probes: Deposits) -> Array:
        """U at points that are no deposits, such as those over which an area is summed.

        U may depend on the whole event, so the background is called on each event's deposits with
        its probes appended. If that changes U by one factor throughout the event, as a sum or a
        mean does, the factor is divided out. Otherwise the probes are appended as padding.
        """
        if self._pileup is not None or self.uniform is not None:
            return self._of(probes)
        events = np.diff(probes.offsets).nonzero()[0]
        # The deposits' other fields are there for a weighting or an observable.
        shared = {name: self._deposits.extras[name] for name in probes.extras}
        real = replace(self._deposits, extras=shared).as_rows().lists(events)
        points = probes.as_rows().lists(events)
        alone = self._of_rows(real)

        def corrected(added: Rows) -> tuple[Array, Array]:
            """U at the added points over the event's factor, and whether each event needed one."""
            beside, values = self._together(real, added)
            wanted, got = (np.bincount(real.owner, each, real.n_lists) for each in (alone, beside))
            factor = np.divide(wanted, got, np.ones(real.n_lists), where=got > 0)
            return values * factor[added.owner], np.bincount(
                real.owner, alone != beside, real.n_lists
            ) > 0

        probed, disturbed = corrected(points)
        if not disturbed.any():
            return probed
        half = points.place % 2 == 0  # one factor it is, if fewer probes give the same
        differs = ~np.isclose(corrected(points.where(half))[0], probed[half], 1e-9, 0)
        mixed = disturbed & (np.bincount(points.owner[half], differs, points.n_lists) > 0)
        if mixed.any():
            padded, counted = corrected(points.plus(energy=np.zeros(points.n_rows)))
            probed = np.where(mixed[points.owner], padded, probed)
            if (mixed & counted).any():
                fix = "areas and ghosts are approximate; leave out deposits of zero energy"
                warn(f"the background {brief(self._background)} counts padding, so {fix}")
        return probed

    def _together(self, real: Rows, points: Rows) -> tuple[Array, Array]:
        """U for the deposits and for the points, when each event has both."""
        order = np.concatenate([real.owner, points.owner]).argsort(kind="stable")
        both = Rows(real.offsets, join_columns([real.columns, points.columns]))
        found = np.empty(len(order))
        found[order] = self._of_rows(both.take(order, real.offsets + points.offsets))
        return found[: real.n_rows], found[real.n_rows :]

    def _of_rows(self, rows: Rows) -> Array:
        extras = dict(rows.columns)
        pt, eta, phi = (extras.pop(name) for name in ("energy", "eta", "phi"))
        return np.broadcast_to(
            self._of(Deposits(rows.offsets, pt, eta, phi, extras=extras)), len(pt)
        )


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
