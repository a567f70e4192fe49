"""Weightings that remove pile-up particle by particle, before any jet is sought.

:class:`Flow` is the most precise, and can be learned for a detector with :func:`learn_flow`.
:class:`Puppi` and :class:`SoftKiller` are the methods that the experiments use.
"""

from __future__ import annotations

import fftjet

from ._flow import Flow
from ._learning import learn_flow
from ._puppi import Puppi
from ._soft_killer import SoftKiller

__all__ = ["Flow", "Puppi", "SoftKiller", "learn_flow"]


@fftjet.hookimpl
def fftjet_weightings() -> dict[str, type]:
    return {"flow": Flow, "puppi": Puppi, "soft_killer": SoftKiller}
