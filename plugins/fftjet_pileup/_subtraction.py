"""Area subtraction, as a recombination scheme."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

import fftjet


@dataclass(frozen=True)
class AreaSubtracted:
    """The four-vector sum, less the pile-up expected in the jet's area.

    A jet with less pt than that is dropped. One whose squared mass would be negative keeps its
    momentum and becomes massless. With the definition's default ``coordinate`` and ``weight`` the
    pile-up is taken as massless, which leaves some of its mass in the jet.
    Jets gain ``area`` and ``pileup_pt``.
    """

    needs = ("pileup",)

    def __call__(self, sums: fftjet.JetSums) -> dict[str, Any]:
        assert sums.pileup is not None
        px, py, pz, energy = np.array([sums.px, sums.py, sums.pz, sums.energy]) - sums.pileup
        pileup_pt = np.hypot(*sums.pileup[:2])
        left = np.hypot(sums.px, sums.py) > pileup_pt
        energy = np.maximum(energy, np.sqrt(px * px + py * py + pz * pz))
        momentum = {"px": px, "py": py, "pz": pz, "energy": energy}
        return {name: part * left for name, part in momentum.items()} | {"pileup_pt": pileup_pt}
