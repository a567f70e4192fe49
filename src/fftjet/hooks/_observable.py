"""What the core asks of an observable."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Protocol

import awkward as ak


class Observable(Protocol):
    """Gives the jets further fields, after step 8."""

    def __call__(self, jets: ak.Array, constituents: ak.Array) -> Mapping[str, Any]:
        """Flat columns with one entry per jet, from the jets and their weighted constituents."""
