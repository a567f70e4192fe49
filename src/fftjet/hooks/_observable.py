"""What the core asks of an observable."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Protocol

import awkward as ak


class Observable(Protocol):
    """Gives the jets further fields, after step 8. It sees only those that pass ``min_pt``.

    A new field cannot have a name that the jets or vector use already.
    """

    def __call__(self, jets: ak.Array, constituents: ak.Array) -> Mapping[str, Any]:
        """New fields by name, each a NumPy or awkward column with one finite number per jet.

        ``jets`` is one flat list for the whole batch, and may be empty. It has the jets' fields,
        and those of the observables before this one. ``constituents`` is jets x particles: vector
        four-momenta with ``pt``, ``eta``, ``phi`` and ``mass``, each already multiplied by its
        weight. A particle whose weighted pt is zero or negative is left out, so a list may be
        empty.
        """
