"""Pile-up: its density in each event, its competition with the jets, and its subtraction.

The ``pileup`` preset lets :class:`Pileup` compete with a learned jet shape for each particle. The
``pileup_area`` preset subtracts it from plain cones instead, which is simpler and less precise.
"""

from __future__ import annotations

import fftjet

from ._detector import Detector
from ._estimate import Pileup, density
from ._overlay import overlay
from ._subtraction import AreaSubtracted

__all__ = ["AreaSubtracted", "Detector", "Pileup", "density", "overlay"]


@fftjet.hookimpl
def fftjet_backgrounds() -> dict[str, type]:
    return {"pileup": Pileup}


@fftjet.hookimpl
def fftjet_recombinations() -> dict[str, type]:
    return {"area_subtracted": AreaSubtracted}
