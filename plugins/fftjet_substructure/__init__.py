"""The standard observables of a jet's substructure, compiled.

Distances are in rapidity and phi, and z is a particle's share of the scalar sum of pt. Each
observable takes a ``suffix`` for its fields, so that a definition can have it twice. With
``groom``, which is a ``groomer`` of :func:`groom`, it sees only the particles of the groomed jet.

A particle whose weighted pt is not positive is left out, so ``sd_pt`` can exceed the jet's pt. Area
subtraction changes only ``jet_charge``. Where nothing passes soft drop, FastJet gives -1 for our 0.
The cost grows at most as the square of the constituents, but for the correlators.
"""

from __future__ import annotations

import fftjet

from ._angularities import Angularities, WinnerTakeAllAxis
from ._charge import JetCharge
from ._correlators import EnergyCorrelators
from ._grooming import groom
from ._lund import lund_plane
from ._soft_drop import SoftDrop
from ._subjettiness import NSubjettiness
from ._trimming import Trimming

__all__ = [
    "Angularities",
    "EnergyCorrelators",
    "JetCharge",
    "NSubjettiness",
    "SoftDrop",
    "Trimming",
    "WinnerTakeAllAxis",
    "groom",
    "lund_plane",
]


@fftjet.hookimpl
def fftjet_observables() -> dict[str, type]:
    return {
        "soft_drop": SoftDrop,
        "trimming": Trimming,
        "n_subjettiness": NSubjettiness,
        "energy_correlators": EnergyCorrelators,
        "angularities": Angularities,
        "wta_axis": WinnerTakeAllAxis,
        "jet_charge": JetCharge,
    }
