"""Which entries of a generator's record reach a detector."""

from __future__ import annotations

import numpy as np

from .._base.columns import Array, owners

#: Neutrinos, and the usual lightest supersymmetric particles and graviton.
INVISIBLE = (12, 14, 16, 18, 39, 1000022, 1000039)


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
