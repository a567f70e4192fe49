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

from ._particles import MASS, PHI, PT, RAPIDITY, Array, Radius, Suffixed, momenta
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
class SoftDrop(Suffixed):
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
    suffix
        Added to the fields' names.
    """

    z_cut: fftjet.Fraction = 0.1
    beta: Annotated[float, msgspec.Meta(ge=-8, le=8)] = 0.0
    radius: Radius = 0.8

    def __call__(self, jets: ak.Array, constituents: ak.Array) -> dict[str, Array]:
        offsets, table = momenta(constituents)
        values = groom(offsets, table, self.z_cut, self.beta, self.radius, np.empty((0, 0)))[:4]
        return self._named(("sd_mass", "sd_pt", "sd_z", "sd_radius"), values)


def groom(
    offsets: Array, table: Array, z_cut: float, beta: float, radius: float, dropped: Array
) -> Array:
    """(5, jets): the mass, pt, z and dR of what is left, and the number of parts dropped.

    Unless it is empty, ``dropped`` (``EMISSION``, particles) gets each dropped part, in its jet's
    first columns. The Lund plane thus has no code of its own that ``fftjet compile`` would miss.
    """
    history = reclustered(offsets, table, Cambridge(radius=ENDLESS))
    return _descend(offsets, history, z_cut, beta, radius, dropped).T


@fftjet.compiled
def _descend(
    offsets: Array, history: History, z_cut: float, beta: float, radius: float, dropped: Array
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
        values[jet, 4] = at - offsets[jet]
    return values
