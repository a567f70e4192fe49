"""Who is in which jet: all that this room is told, however the jets were found."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from .._base.columns import Array, Rows
from .members import Members, Owners

#: The energy of a point that is no deposit, in GeV, where no pile-up says what is typical.
PROBE_PT = 1.0


@dataclass(frozen=True)
class Shares:
    """The candidates for jets in a batch of events, before any is dropped.

    ``candidates`` has the axis, ``eta`` and ``phi``, about which each one's ``sums`` are taken.
    Those of an event with the same ``group`` become one jet. Other columns are copied to the jets.
    """

    candidates: Rows
    sums: Array  # (candidates, N_SUMS)
    members: Members | Owners | None = None  # if they were asked for
    areas: Array | None = None  # (candidates, 5): the area, and the pile-up's four-momentum in it
    momenta: dict[str, Array] | None = None  # pt, eta, phi and mass, if no scheme is to make them


class Found(Protocol):
    """What a way of finding jets hands on."""

    shares: Shares
    #: The pts, in GeV, at which a ghost's direction is tried until some jet claims it.
    ghost_pts: tuple[float, ...]

    def takers(self, points: Rows, pt: float) -> Members:
        """The candidates that would take a deposit of this pt at each point. No jet changes."""
