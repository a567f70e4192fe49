"""Smoothing any quantity of the deposits, for a weighting."""

from __future__ import annotations

from typing import Any

import awkward as ak

from .._particles.deposits import Deposits


class Flows:
    """The :class:`Smoothing` that a weighting is handed."""

    def __init__(self, deposits: Deposits) -> None:
        self._deposits = deposits

    def __call__(self, values: Any, scale: float) -> ak.Array:
        raise NotImplementedError
