"""Soft drop: a jet without its soft, wide radiation."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated

import awkward as ak
import msgspec
import numpy as np

import fftjet
from fftjet_sequential import Cambridge

from ._grooming import Groomer
from ._particles import MASS, PHI, PT, RAPIDITY, Array, Radius, momenta
from ._reclustering import (
    ENDLESS,
    History,
    is_joined,
    parts,
    reclustered,
    splitting,
    whole,
    wrapped,
)

#: What is noted of a part that is dropped.
EMISSION = ("delta", "kt", "z", "mass", "psi")


@dataclass(frozen=True, kw_only=True)
class SoftDrop(Groomer):
    """The groomed jet's ``sd_mass`` and ``sd_pt``, and its splitting's ``sd_z`` and ``sd_radius``.

    The jet is clustered by angle (Cambridge/Aachen), and the last joining is undone. The softer
    part is dropped, again and again, until its share z of the two pts and their distance dR have
    z > z_cut (dR / radius)^beta. If that never holds, one particle is left, and ``sd_z`` and
    ``sd_radius`` are 0. See arXiv:1402.2657.

    Parameters
    ----------
    z_cut
        The least share.
    beta
        With 0 the cut ignores the angle. Larger values groom less at small angles.
    radius
        The jet's radius. It matters only if ``beta`` is not 0.
    suffix, groom
        Added to the fields' names; and a groomer to apply first.
    """

    z_cut: fftjet.Fraction = 0.1
    beta: Annotated[float, msgspec.Meta(ge=-8, le=8)] = 0.0
    radius: Radius = 0.8

    def __call__(self, jets: ak.Array, constituents: ak.Array) -> dict[str, Array]:
        offsets, table = momenta(self._groomed(constituents))
        values, _ = soft_drop(offsets, table, self.z_cut, self.beta, self.radius)
        return self._named(("sd_mass", "sd_pt", "sd_z", "sd_radius"), values[:4])

    def _kept(self, offsets: Array, table: Array) -> Array:
        return soft_drop(offsets, table, self.z_cut, self.beta, self.radius)[1]


def soft_drop(
    offsets: Array,
    table: Array,
    z_cut: float,
    beta: float,
    radius: float,
    dropped: Array | None = None,
) -> tuple[Array, Array]:
    """What is left of each jet, and whether each particle is in it.

    The first is (5, jets): its mass, pt, z and dR, and the number of parts dropped. ``dropped``
    (``EMISSION``, particles) gets each dropped part, in its jet's first columns. The Lund plane
    and grooming thus have no code of their own that ``fftjet compile`` would miss.
    """
    history = reclustered(offsets, table, Cambridge(radius=ENDLESS))
    dropped = np.empty((0, 0)) if dropped is None else dropped
    kept = np.zeros(history.nodes.shape[1], bool)
    values = _descend(offsets, history, z_cut, beta, radius, dropped, kept)
    return values.T, kept[: table.shape[1]]


@fftjet.compiled
def _descend(
    offsets: Array,
    history: History,
    z_cut: float,
    beta: float,
    radius: float,
    dropped: Array,
    kept: Array,
) -> Array:
    nodes, values = history.nodes, np.zeros((len(offsets) - 1, 5))
    for jet in range(len(values)):
        at = offsets[jet]
        if at == offsets[jet + 1]:
            continue
        node = whole(history, offsets, jet)
        while is_joined(history, node):
            harder, softer = parts(history, node)
            share, distance = splitting(nodes, harder, softer)
            if share > z_cut * (distance / radius) ** beta:
                values[jet, 2], values[jet, 3] = share, distance
                break
            if dropped.size:
                dropped[0, at], dropped[1, at] = distance, distance * nodes[PT, softer]
                dropped[2, at], dropped[3, at] = share, nodes[MASS, node]
                d_phi = wrapped(nodes[PHI, softer] - nodes[PHI, harder])
                d_y = nodes[RAPIDITY, softer] - nodes[RAPIDITY, harder]
                dropped[4, at] = math.atan2(d_y, d_phi)
            node, at = harder, at + 1
        values[jet, 0], values[jet, 1] = nodes[MASS, node], nodes[PT, node]
        values[jet, 4], kept[node] = at - offsets[jet], True
        for joined in range(node, len(history.harder) + offsets[jet] - 1, -1):
            harder, softer = parts(history, joined)  # both were made before it
            kept[harder] = kept[softer] = kept[joined]
    return values
