"""Kernels and jet shapes from interpolation tables, and learning them from a sample of jets."""

from __future__ import annotations

import fftjet

from ._learning import Learner
from ._table import Table

__all__ = ["Learner", "Table"]


@fftjet.hookimpl
def fftjet_kernels() -> dict[str, type]:
    return {"table": Table}


@fftjet.hookimpl
def fftjet_memberships() -> dict[str, type]:
    return {"table": Table}
