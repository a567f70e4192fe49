"""Trimming: a jet without its soft subjets."""

from __future__ import annotations

from dataclasses import dataclass

import awkward as ak
import numpy as np

import fftjet
from fftjet_sequential import Kt

from ._grooming import Groomer
from ._particles import Array, Radius, momenta, owners, summed
from ._reclustering import subjet_labels


@dataclass(frozen=True, kw_only=True)
class Trimming(Groomer):
    """The trimmed jet's ``trim_mass`` and ``trim_pt``.

    The jet is clustered into subjets by the kt algorithm, and those with less than ``f_cut`` of
    its pt are dropped. Both fields are 0 if none is left. See arXiv:0912.1342.

    Parameters
    ----------
    f_cut
        The least share.
    subjet_radius
        The subjets' radius.
    suffix, groom
        Added to the fields' names; and a groomer to apply first.
    """

    f_cut: fftjet.Fraction = 0.05
    subjet_radius: Radius = 0.2

    def __call__(self, jets: ak.Array, constituents: ak.Array) -> dict[str, Array]:
        offsets, table = momenta(self._groomed(constituents))
        kept = self._kept(offsets, table)
        pt, mass = summed(table[:, kept], owners(offsets)[kept], len(jets))
        return self._named(("trim_mass", "trim_pt"), (mass, pt))

    def _kept(self, offsets: Array, table: Array) -> Array:
        jet = owners(offsets)
        subjet = offsets[jet] + subjet_labels(offsets, table, Kt(radius=self.subjet_radius))
        jet_pt, _ = summed(table, jet, len(offsets) - 1)
        subjet_pt, _ = summed(table, subjet, len(subjet))
        return np.greater_equal(subjet_pt[subjet], self.f_cut * jet_pt[jet])
