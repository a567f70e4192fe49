"""Soft drop: a jet without its soft, wide radiation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import awkward as ak
import msgspec

import fftjet

from ._particles import MASS, PT, Array, Radius, Suffixed, for_each_jet, momenta
from ._reclustering import CAMBRIDGE, FOUR_VECTOR, History, history_for, recluster, splitting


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
        parameters = self.z_cut, self.beta, self.radius, history_for(offsets)
        values = for_each_jet(_groom, offsets, table, 4, *parameters)
        return self._named(("sd_mass", "sd_pt", "sd_z", "sd_radius"), values)


@fftjet.compiled
def _groom(
    offsets: Array,
    table: Array,
    z_cut: float,
    beta: float,
    radius: float,
    history: History,
    values: Array,
) -> None:
    """Fill ``values`` (jets, 4) with the mass, pt, z and dR of what is left."""
    for jet in range(len(values)):
        count = offsets[jet + 1] - offsets[jet]
        if count == 0:
            continue
        recluster(table, offsets[jet], count, CAMBRIDGE, FOUR_VECTOR, 1, history)
        node = 2 * count - 2
        while node >= count:
            harder, _, share, distance = splitting(history, node)
            if share > z_cut * (distance / radius) ** beta:
                values[jet, 2], values[jet, 3] = share, distance
                break
            node = harder
        values[jet, 0], values[jet, 1] = history.nodes[MASS, node], history.nodes[PT, node]
