"""The primary Lund plane: the emissions from a jet's hardest branch."""

from __future__ import annotations

from typing import Any, Literal

import awkward as ak
import numpy as np

import fftjet

from ._particles import momenta
from ._soft_drop import EMISSION, soft_drop


def lund_plane(
    constituents: Any,
    *,
    weights: Any = None,
    threads: int = 1,
    invalid: Literal["raise", "drop"] = "raise",
) -> ak.Array:
    """Each jet's primary emissions. The arguments are those of :func:`fftjet.observe`.

    The jet is clustered by angle (Cambridge/Aachen). The joinings are undone from the last on,
    always following the harder part, and each softer part is an emission. See arXiv:1807.04758.

    Returns
    -------
    awkward.Array
        A list in the place of each jet, empty for fewer than two particles. An emission has the
        distance ``delta`` of the two parts; ``kt``, the softer's pt times that; its share ``z`` of
        their pt; the ``mass`` of the two together; and ``psi`` = atan2(dy, dphi), the direction
        from the harder to the softer.
    """
    options: dict[str, Any] = {"weights": weights, "threads": threads, "invalid": invalid}
    return fftjet.observe(constituents, _emissions, **options)["emissions"]


def _emissions(jets: ak.Array, constituents: ak.Array) -> dict[str, ak.Array]:
    offsets, table = momenta(constituents)
    found = np.full((len(EMISSION), offsets[-1]), -1.0)
    # No share exceeds a cut of 1, so soft drop drops every emission.
    counts = soft_drop(offsets, table, 1.0, 0.0, 1.0, found)[0][4]
    records = ak.zip(dict(zip(EMISSION, found.compress(found[0] >= 0, axis=1), strict=True)))
    return {"emissions": ak.unflatten(records, counts.astype(np.int64))}
