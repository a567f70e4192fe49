"""The layouts that come with fftjet: what the files of the usual experiments and programs mean.

These are left out. ``any_status`` takes those of the first two rules.

- Of a generator's record, which has a status and a particle type, all but the visible final
  particles. Final is status 1, or any positive one in an event with PYTHIA 8's own codes. A whole
  event with types alone, such as ``GenCands``, also loses its invisible particles.
- As in ATLAS's jets: the detector simulation's particles, with a barcode from 200,000; clusters and
  particle flow without positive energy; and charged flow from other vertices. Muons stay, unlike in
  ``AntiKt4TruthJets``, and clusters are at the calibrated scale.
- An entry whose pt, eta, phi or energy, or both px and py, is 999.9 or -999.9 in Delphes, or -999,
  -9999 or -99999 in the layout ``flat``.

A collection that is only part of the event, such as the particles inside jets, draws a warning.

HepMC's nominal weight is the first that there is of ``Weight``, ``Default``, ``Nominal`` and ``0``,
in any case, or else the first of all. If that is unclear, there is a warning.

Delphes's ``origin`` is from ``IsRecoPU``, and its ``hard`` from ``HardEnergyFraction`` or ``IsPU``.
"""

from __future__ import annotations

from collections.abc import Callable

import fftjet
from fftjet.hooks import Contents, Layout

from ._atlas import xaod
from ._cms import nanoaod
from ._cms_tracks import chs, origin
from ._ntuples import flat
from ._simulation import delphes, edm4hep, hepmc_tree

__all__ = ["chs", "origin"]


@fftjet.hookimpl
def fftjet_layouts() -> dict[str, Callable[[Contents], Layout | None]]:
    return {
        "nanoaod": nanoaod,
        "xaod": xaod,
        "delphes": delphes,
        "edm4hep": edm4hep,
        "hepmc_tree": hepmc_tree,
        "flat": flat,
    }
