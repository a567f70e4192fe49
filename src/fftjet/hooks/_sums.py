"""What a recombination scheme is handed."""

from __future__ import annotations

from dataclasses import dataclass

import awkward as ak

from .._base.columns import Array


@dataclass(frozen=True)
class JetSums:
    """What a recombination scheme gets: flat columns with one entry for each jet of a batch."""

    #: The sum of weight times px.
    px: Array
    #: The sum of weight times py.
    py: Array
    #: The sum of weight times pz.
    pz: Array
    #: The sum of weight times the energy component of the four-momentum.
    energy: Array
    #: The sum of weight times the deposit's energy, which is its pt or transverse energy.
    scalar_pt: Array
    #: The eta of the deposits' centroid.
    centroid_eta: Array
    #: The phi of the deposits' centroid.
    centroid_phi: Array
    #: The eta of the axis: the seed, or where iteration has moved it.
    axis_eta: Array
    #: The phi of the axis.
    axis_phi: Array
    #: If needed, the jet's area in eta and phi.
    area: Array | None = None
    #: If needed, the px, py, pz and energy of the pile-up expected in the jet, as four rows.
    pileup: Array | None = None
    #: If needed, jets x deposits: vector four-momenta with a ``weight`` field.
    constituents: ak.Array | None = None
