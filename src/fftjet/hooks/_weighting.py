"""What the core asks of a weighting, and what it hands one."""

from __future__ import annotations

from typing import Any, Protocol

import awkward as ak


class Smoothing(Protocol):
    """A way to smooth any quantity that the deposits carry."""

    def __call__(self, values: Any, scale: float) -> ak.Array:
        """The flow of ``values`` per unit area at each deposit's place, as events x deposits.

        For deposit i it is the sum over the event, i included, of

            values_j exp(-dR_ij^2 / (2 scale^2)) / (2 pi scale^2),

        with every turn in phi counted. Each term is right to 2e-4 of its own peak. ``values`` has
        the deposits' shape, or is one number. ``scale`` is from 0.01 to 2, and the cost does not
        depend on it. A deposit with no pt adds nothing, and one beyond 12 in eta counts as at 12.
        """


class Weighting(Protocol):
    """Gives each particle a factor on its four-momentum, before step 1.

    Particles with a factor of exactly zero are skipped in all later steps, which saves time.
    """

    def __call__(self, deposits: ak.Array, smooth: Smoothing) -> Any:
        """A finite factor, zero or more, in the shape of ``deposits``: events x deposits.

        They have ``eta``, ``phi``, ``energy`` and any ``fields``, after the user's ``weights``.
        Here ``eta`` is always the pseudorapidity and ``energy`` the pt, so the factors are the
        same with every definition. The columns may be the user's own, in single precision: do not
        change them. Padding has zero ``energy``, and must not affect the other factors.
        """
