"""The sequential recombination algorithms, with FastJet's jets: arXiv:0802.1189 and 1111.6097.

Each step finds the least of all distances d_ij between two pseudojets and d_iB to the beam. It
joins that pair, or sets that pseudojet aside. Inclusive jets are those set aside. Exclusive ones
are those still open when ``n_jets`` are left, or before the first distance above ``d_cut``.

Ties, as on regular towers, go by the order of the particles. A pseudojet has the place of its first
particle. Its nearest neighbour is the first of those equally near, and the beam wins if that is at
the radius or beyond. Of equal distances, that of the first pseudojet is taken. In an event of N
particles, distances are equal if they differ only in their last log2(N) bits.

These cases also follow rules of our own:

- A particle with a negative pt or energy takes no part. It is subtracted from the jet that would
  take a ghost there, or with the ``scheme`` wta or pt, from that jet's pt.
- Padding, a particle at rest, and a hadronic jet with no pt at all are left out.
- An event with fewer particles than ``n_jets`` gives a jet for each, and a warning.
- Areas come from ghosts on a fixed lattice, up to a rapidity of 10: one per R^2 / 20, or per 0.01
  if that is less. At R = 0.4 they scatter by 0.012 about FastJet's.
- Weightings and observables work in eta and phi, even with the algorithms for e+e-.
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
