"""The pile-up's four-momentum per unit area, which area subtraction integrates over each jet."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._base.columns import Array
from .._base.kinematics import MAX_ETA
from .._compiled.elementary import sin_cos, sinh_cosh
from .._compiled.jit import compiled
from .._compiled.simd import MANY, load_many, store, whole_blocks
from .._definition.jet_definition import JetDefinition, resolved
from .._particles.deposits import Deposits
from .._particles.pileup import estimate_pileup
from ..hooks._protocols import PileupEstimate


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

    @classmethod
    def if_needed(
        cls, definition: JetDefinition, deposits: Deposits, own: PileupEstimate | None
    ) -> PileupMomentum | None:
        """None unless the definition's scheme asks for the pile-up."""
        if own is None or "pileup" not in resolved(definition).needs:
            return None
        return cls(definition, deposits, own)

    def __call__(self, event: Array, area: Array, x: Array, phi: Array) -> Array:
        """(jets, 4): px, py, pz and energy in the points, from (jets,) and three (jets, points)."""
        event, x = np.broadcast_to(event[:, None], x.shape).ravel(), x.ravel()
        return _summed(area, x, phi.ravel(), *self._measured(event, x))

    def densities(self, event: Array, x: Array, phi: Array) -> list[Array]:
        """px, py, pz and energy per unit area at each of some points."""
        pt, along, time = self._measured(event, x)
        return [pt * np.cos(phi), pt * np.sin(phi), along * np.sinh(x), time * np.cosh(x)]

    def _measured(self, event: Array, x: Array) -> list[Array]:
        used = self._pt, self._along, self._time
        density = {key: each.density(event, x)[0] for key, each in {id(e): e for e in used}.items()}
        return [density[id(each)] for each in used]


@compiled
def _summed(area: Array, x: Array, phi: Array, pt: Array, along: Array, time: Array) -> Array:
    """The sums over each row of (jets, points) ``area``. The other arrays are flat."""
    sums, size = np.zeros((len(area), 4)), area.shape[1]
    a = np.zeros((6, whole_blocks(size)))
    own_x, own_phi, cosines, sines, sinhs, coshs = a[0], a[1], a[2], a[3], a[4], a[5]
    for jet in range(len(area)):
        at = jet * size
        for k in range(size):
            own_x[k], own_phi[k] = min(max(x[at + k], -MAX_ETA), MAX_ETA), phi[at + k]
        for k in range(0, size, MANY):
            sine, cosine = sin_cos(load_many(own_phi, k))
            sinh, cosh = sinh_cosh(load_many(own_x, k))
            store(cosines, k, cosine)
            store(sines, k, sine)
            store(sinhs, k, sinh)
            store(coshs, k, cosh)
        px = py = pz = energy = 0.0
        for k in range(size):
            part = area[jet, k]
            px, py = px + part * pt[at + k] * cosines[k], py + part * pt[at + k] * sines[k]
            pz, energy = (
                pz + part * along[at + k] * sinhs[k],
                energy + part * time[at + k] * coshs[k],
            )
        sums[jet, 0], sums[jet, 1], sums[jet, 2], sums[jet, 3] = px, py, pz, energy
    return sums
