"""The primary Lund plane: the emissions from a jet's hardest branch."""

from __future__ import annotations

import math
from typing import Any, Literal

import awkward as ak
import numpy as np

import fftjet

from ._particles import MASS, PHI, PT, RAPIDITY, Array, for_each_jet, momenta
from ._reclustering import (
    CAMBRIDGE,
    FOUR_VECTOR,
    History,
    history_for,
    recluster,
    splitting,
    wrapped,
)

_FIELDS = ("delta", "kt", "z", "mass", "psi")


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
    found = np.full((len(_FIELDS), offsets[-1]), -1.0)
    (counts,) = for_each_jet(_follow, offsets, table, 1, history_for(offsets), found)
    records = ak.zip(dict(zip(_FIELDS, found.compress(found[0] >= 0, axis=1), strict=True)))
    return {"emissions": ak.unflatten(records, counts.astype(np.int64))}


@fftjet.compiled
def _follow(offsets: Array, table: Array, history: History, found: Array, counts: Array) -> None:
    """Put each jet's emissions into ``found`` (fields, particles), in its particles' columns."""
    nodes = history.nodes
    for jet in range(len(counts)):
        at, count = offsets[jet], offsets[jet + 1] - offsets[jet]
        recluster(table, at, count, CAMBRIDGE, FOUR_VECTOR, 1, history)
        node = 2 * count - 2
        while node >= count:
            harder, softer, share, distance = splitting(history, node)
            found[0, at], found[1, at] = distance, distance * nodes[PT, softer]
            found[2, at], found[3, at] = share, nodes[MASS, node]
            d_phi = wrapped(nodes[PHI, softer] - nodes[PHI, harder])
            found[4, at] = math.atan2(nodes[RAPIDITY, softer] - nodes[RAPIDITY, harder], d_phi)
            node, at = harder, at + 1
        counts[jet, 0] = at - offsets[jet]
