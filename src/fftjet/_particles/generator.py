"""Which entries of a generator's record reach a detector."""

from __future__ import annotations

import numpy as np

from .._base.columns import Array, owners

#: What no detector sees, if it is stable. Apart from dark matter, it is the list of CMS's jets.
INVISIBLE = (
    *(12, 14, 16, 18),  # neutrinos
    *(39, 5000039, 5100039),  # gravitons
    *(51, 52, 53),  # dark matter
    *(1000022, 1000039),  # the lightest neutralino, and the gravitino
    # Sneutrinos, and excited and right-handed neutrinos.
    *(kind + flavour for kind in (1000000, 2000000, 4000000, 9900000) for flavour in (12, 14, 16)),
)


def is_final(status: Array, offsets: Array) -> Array:
    """Status 1, or any positive status in an event that has PYTHIA 8's own codes.

    Those are negative for whatever has decayed, and from 81 to 99 for hadrons.
    """
    final: Array = status == 1
    decayed, hadron = status < -10, (status >= 81) & (status <= 99)
    if not (decayed.any() or hadron.any()):
        return final
    event = owners(offsets)

    def has(kind: Array) -> Array:
        return np.bincount(event[kind], minlength=len(offsets) - 1) > 0

    native = has(decayed) | (has(hadron) & ~has(final | (status == 2)))
    return np.where(native[event], status > 0, final)


def is_visible(kind: Array) -> Array:
    return ~np.isin(np.abs(kind), INVISIBLE)
