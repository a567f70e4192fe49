"""The sequential recombination algorithms, with FastJet's jets: arXiv:0802.1189 and 1111.6097.

Each step finds the least of all distances d_ij between two pseudojets and d_iB to the beam. It
joins that pair, or sets that pseudojet aside. Inclusive jets are those set aside. Exclusive ones
are those still open when ``n_jets`` are left, or before the first distance above ``d_cut``.

Ties, as on regular towers, go by the order of the particles. A pseudojet has the place of its first
particle. Its nearest neighbour is the first of those equally near, and the beam wins if that is at
the radius or beyond. Of equal distances, that of the first pseudojet is taken. In an event of N
particles, distances are equal if they differ only in their last log2(N) bits.
"""

from __future__ import annotations

import fftjet

from ._algorithms import AntiKt, Cambridge, Durham, EeGeneralisedKt, GeneralisedKt, Kt

__all__ = ["AntiKt", "Cambridge", "Durham", "EeGeneralisedKt", "GeneralisedKt", "Kt"]


@fftjet.hookimpl
def fftjet_algorithms() -> dict[str, type]:
    return {
        "anti_kt": AntiKt,
        "kt": Kt,
        "cambridge": Cambridge,
        "generalised_kt": GeneralisedKt,
        "durham": Durham,
        "ee_generalised_kt": EeGeneralisedKt,
    }
