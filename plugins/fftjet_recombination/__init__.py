"""The paper's three recombination schemes. Only ``four_vector`` conserves momentum."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

import fftjet

__all__ = ["Centroid", "FourVector", "Precluster"]


@dataclass(frozen=True)
class FourVector:
    """The weighted sum of the four-momenta: the E-scheme."""

    is_four_vector_sum = True

    def __call__(self, sums: fftjet.JetSums) -> dict[str, Any]:
        return {"px": sums.px, "py": sums.py, "pz": sums.pz, "energy": sums.energy}


@dataclass(frozen=True)
class Centroid:
    """A massless jet at the deposits' centroid, with their scalar sum as its pt: Snowmass."""

    def __call__(self, sums: fftjet.JetSums) -> dict[str, Any]:
        return _massless(sums.scalar_pt, sums.centroid_eta, sums.centroid_phi)


@dataclass(frozen=True)
class Precluster:
    """A massless jet along its axis, with the scalar sum as its pt. Noise cannot pull it."""

    def __call__(self, sums: fftjet.JetSums) -> dict[str, Any]:
        return _massless(sums.scalar_pt, sums.axis_eta, sums.axis_phi)


def _massless(pt: Any, eta: Any, phi: Any) -> dict[str, Any]:
    return {"pt": pt, "eta": eta, "phi": phi, "mass": np.zeros(len(pt))}


@fftjet.hookimpl
def fftjet_recombinations() -> dict[str, type]:
    return {"four_vector": FourVector, "centroid": Centroid, "precluster": Precluster}
