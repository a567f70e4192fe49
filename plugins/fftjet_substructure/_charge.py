"""Jet charge: the particles' charges, weighted by their pt."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import awkward as ak
import msgspec
import numpy as np

import fftjet

from ._grooming import Observable
from ._particles import Array, columns, momenta, owners, summed


@dataclass(frozen=True, kw_only=True)
class JetCharge(Observable):
    """``jet_charge``: the sum of q (pt / jet pt)^kappa, whose mean follows the quark's charge.

    It is 0 for a jet with no pt. See arXiv:1209.2421.

    Parameters
    ----------
    kappa
        With 0 it is the plain sum of charges. Larger values favour the hard particles.
    charge
        The particles' field that holds q.
    suffix, groom
        Added to the field's name; and a groomer to apply first, whose jet's pt is then used.
    """

    kappa: Annotated[float, msgspec.Meta(ge=0, le=4)] = 0.5
    charge: str = "charge"

    @property
    def fields(self) -> tuple[str, ...]:
        """The field of the particles that it reads."""
        return (self.charge,)

    def __call__(self, jets: ak.Array, constituents: ak.Array) -> dict[str, Array]:
        values, jet_pt = np.zeros(len(jets)), np.array(jets["pt"])
        if self.groom is not None:
            constituents = self._groomed(constituents)
            offsets, table = momenta(constituents)
            jet_pt, _ = summed(table, owners(offsets), len(jets))
        offsets, pt, charge = columns(constituents, "pt", self.charge)
        _add_charges(offsets, pt, charge, jet_pt, self.kappa, values)
        return self._named(["jet_charge"], [values])


@fftjet.compiled
def _add_charges(
    offsets: Array, pt: Array, charge: Array, jet_pt: Array, kappa: float, values: Array
) -> None:
    """``pt`` and ``charge`` are (particles,), and ``jet_pt`` and ``values`` (jets,)."""
    for jet in range(len(values)):
        if jet_pt[jet] > 0:
            for i in range(offsets[jet], offsets[jet + 1]):
                values[jet] += charge[i] * (pt[i] / jet_pt[jet]) ** kappa
