"""The pile-up's four-momentum per unit area, which area subtraction integrates over each jet."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._base.columns import Array
from .._definition.jet_definition import JetDefinition
from .._particles.deposits import Deposits
from ..hooks._protocols import PileupEstimate
from .background import estimate_pileup


class PileupMomentum:
    """With densities of pt, of L and of T, a unit area at (x, phi) holds the four-momentum

        pt cos(phi),  pt sin(phi),  L sinh(x),  T cosh(x).

    If x is the rapidity, L and T are the transverse mass. If it is the pseudorapidity, L is the
    pt and T the transverse energy. The background measures the density of whatever it is given as
    energy, so it is asked once for each of these that the definition's own estimate is not. With
    pseudorapidity and pt nothing has looked at masses, and the pile-up is taken as massless.
    """

    def __init__(self, definition: JetDefinition, deposits: Deposits, own: PileupEstimate) -> None:
        def estimate(size: Array) -> PileupEstimate:
            return estimate_pileup(definition, replace(deposits, pt=size)) or own

        pt, _, _, mass = deposits.polar
        self._pt = own if definition.weight == "pt" else estimate(pt)
        self._along, self._time = self._pt, own
        if definition.coordinate == "rapidity":
            self._along = self._time = estimate(np.sign(pt) * np.hypot(pt, np.maximum(mass, 0)))

    def __call__(self, event: Array, x: Array, phi: Array) -> list[Array]:
        """px, py, pz and energy per unit area at each point."""
        used = self._pt, self._along, self._time
        density = {key: each.density(event, x)[0] for key, each in {id(e): e for e in used}.items()}
        pt, along, time = (density[id(each)] for each in used)
        x = x.clip(-100, 100)
        return [pt * np.cos(phi), pt * np.sin(phi), along * np.sinh(x), time * np.cosh(x)]
