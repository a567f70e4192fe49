"""Weightings that remove pile-up particle by particle, before any jet is sought.

:class:`Flow2` is the most precise, and can be fitted to one detector with :func:`learn_flow`.
:class:`Flow` is its forerunner, for generator particles only.
:class:`Puppi` and :class:`SoftKiller` are the methods that the experiments use.
"""

from __future__ import annotations

import fftjet

from ._flow import Flow, Flow2
from ._learning import learn_flow
from ._protected import Protected
from ._puppi import Puppi
from ._soft_killer import SoftKiller

__all__ = ["Flow", "Flow2", "Protected", "Puppi", "SoftKiller", "learn_flow"]


@fftjet.hookimpl
def fftjet_weightings() -> dict[str, type]:
    return {
        "flow": Flow,
        "flow_2": Flow2,
        "protected": Protected,
        "puppi": Puppi,
        "soft_killer": SoftKiller,
    }
