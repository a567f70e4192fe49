"""The layouts that come with fftjet: what the files of the usual experiments and programs mean."""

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
