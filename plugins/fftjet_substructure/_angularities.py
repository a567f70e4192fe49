"""The winner-take-all axis, and how a jet's pt spreads about an axis."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Literal

import awkward as ak
import msgspec
import numpy as np

import fftjet
from fftjet_sequential import Cambridge

from ._grooming import Observable
from ._particles import (
    ENERGY,
    PHI,
    PT,
    PX,
    PY,
    PZ,
    RAPIDITY,
    Array,
    Radius,
    columns,
    momenta,
    rapidity,
    squared_distance,
)
from ._reclustering import ENDLESS, History, is_joined, parts, reclustered, whole

_Power = Annotated[float, msgspec.Meta(ge=0, le=8)]


@dataclass(frozen=True, kw_only=True)
class WinnerTakeAllAxis(Observable):
    """``wta_eta`` and ``wta_phi``: a direction for the jet that soft radiation does not push aside.

    The jet is clustered by angle (Cambridge/Aachen), and each pair takes the direction of its
    harder part and the sum of their pts. The axis is thus that of one particle. A jet with none
    gets its own direction. See arXiv:1401.2158.

    Parameters
    ----------
    suffix, groom
        Added to the fields' names; and a groomer to apply first.
    """

    def __call__(self, jets: ak.Array, constituents: ak.Array) -> dict[str, Array]:
        constituents = self._groomed(constituents)
        offsets, table = momenta(constituents)
        winner, filled = _winners(offsets, table), np.diff(offsets) > 0
        axis = [np.array(jets[name]) for name in ("eta", "phi")]
        for angle, given in zip(axis, columns(constituents, "eta", "phi")[1:], strict=True):
            angle[filled] = given[winner[filled]]
        return self._named(("wta_eta", "wta_phi"), axis)


@dataclass(frozen=True, kw_only=True)
class Angularities(Observable):
    """The sum of z^kappa (dR / radius)^beta for each beta. Gluon jets have larger ones than quarks.

    By default these are ``angularity_0p5`` (the Les Houches angularity), ``angularity_1`` (the
    width) and ``angularity_2`` (the thrust). With a beta of 0, kappa = 0 counts the particles and
    kappa = 2 gives the square of pTD. A jet with no particles has 0. See arXiv:1408.3122.

    Parameters
    ----------
    betas
        The exponents of the angle. Each names a field, with ``p`` for the decimal point.
    kappa
        The exponent of the share of pt. Only 1 is collinear safe.
    radius
        The jet's radius.
    axis
        From where dR is measured: the winner-take-all axis, or the sum of the constituents.
    suffix, groom
        Added to the fields' names; and a groomer to apply first.
    """

    betas: Annotated[tuple[_Power, ...], msgspec.Meta(min_length=1)] = (0.5, 1.0, 2.0)
    kappa: _Power = 1.0
    radius: Radius = 0.8
    axis: Literal["wta", "sum"] = "wta"

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(set(self._names())) < len(self.betas):
            raise ValueError(f"betas = {list(self.betas)}: two are the same; give each once")

    def _names(self) -> list[str]:
        digits = (np.format_float_positional(abs(beta), trim="-") for beta in self.betas)
        return [f"angularity_{text.replace('.', 'p')}" for text in digits]

    def __call__(self, jets: ak.Array, constituents: ak.Array) -> dict[str, Array]:
        offsets, table = momenta(self._groomed(constituents))
        winner = _winners(offsets, table) if self.axis == "wta" else np.full(len(jets), -1)
        values = np.zeros((len(self.betas), len(jets)))
        _spread(offsets, table, winner, np.array(self.betas), self.kappa, self.radius, values)
        return self._named(self._names(), values)


def _winners(offsets: Array, table: Array) -> Array:
    """For each jet, the column of the particle on its winner-take-all axis, or -1."""
    return _find_winners(
        offsets, reclustered(offsets, table, Cambridge(radius=ENDLESS, scheme="wta"))
    )


@fftjet.compiled
def _find_winners(offsets: Array, history: History) -> Array:
    winners = np.full(len(offsets) - 1, -1)
    for jet in range(len(winners)):
        if offsets[jet] < offsets[jet + 1]:
            winners[jet] = whole(history, offsets, jet)
        while is_joined(history, winners[jet]):
            winners[jet] = parts(history, winners[jet])[0]
    return winners


@fftjet.compiled
def _spread(
    offsets: Array,
    table: Array,
    winner: Array,
    betas: Array,
    kappa: float,
    radius: float,
    values: Array,
) -> None:
    """Fill ``values`` (betas, jets), about each jet's ``winner`` or, if that is -1, its sum."""
    for jet in range(len(winner)):
        pt = px = py = pz = energy = 0.0
        for i in range(offsets[jet], offsets[jet + 1]):
            pt, px, py = pt + table[PT, i], px + table[PX, i], py + table[PY, i]
            pz, energy = pz + table[PZ, i], energy + table[ENERGY, i]
        # A lone particle is its own axis exactly: a small beta would magnify any rounding.
        on = offsets[jet] if offsets[jet + 1] - offsets[jet] == 1 else winner[jet]
        if on >= 0:
            y, phi = table[RAPIDITY, on], table[PHI, on]
        else:
            y = rapidity(pz, energy, max((energy + pz) * (energy - pz), px * px + py * py))
            phi = np.arctan2(py, px)
        for i in range(offsets[jet], offsets[jet + 1]):
            squared = squared_distance(table[RAPIDITY, i] - y, table[PHI, i] - phi) / radius**2
            share = (table[PT, i] / pt) ** kappa
            for k in range(len(betas)):
                values[k, jet] += share * squared ** (betas[k] / 2)
