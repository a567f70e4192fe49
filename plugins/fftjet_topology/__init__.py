"""The paper's strategies for choosing an event's topology from its clustering tree.

Every selector takes ``cuts``, such as ``{"pt_estimate": {"min": 20}, "abs_eta": {"max": 2.5}}``,
and considers only the nodes that pass them.
"""

from __future__ import annotations

import fftjet

from ._levels import FixedScale, MostStable, NJets
from ._lines import Blob, PerJet
from ._prongs import NProng

__all__ = ["Blob", "FixedScale", "MostStable", "NJets", "NProng", "PerJet"]


@fftjet.hookimpl
def fftjet_selectors() -> dict[str, type]:
    return {
        "fixed_scale": FixedScale,
        "most_stable": MostStable,
        "n_jets": NJets,
        "blob": Blob,
        "per_jet": PerJet,
        "n_prong": NProng,
    }
