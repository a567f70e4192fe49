"""What the core asks of a weighting, and what it hands one."""

from __future__ import annotations

from typing import Any, Protocol

import awkward as ak


class Smoothing(Protocol):
    """A way to smooth any quantity that the deposits carry."""

    def __call__(self, values: Any, scale: float) -> ak.Array:
        """The flow of ``values`` per unit area, smoothed at ``scale``, at each deposit's place."""


class Weighting(Protocol):
    """Gives each particle a factor on its four-momentum, before step 1."""

    def __call__(self, deposits: ak.Array, smooth: Smoothing) -> Any:
        """A finite factor, zero or more, for events x deposits with ``eta``, ``phi`` and ``energy``."""
