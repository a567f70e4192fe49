"""A field of the nodes as a size or a colour."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._base.columns import Array
from .._base.errors import InputError, brief, choices

#: Evenly spaced colours from a field's least value to its greatest.
RAMP = ("#440154", "#3b528b", "#21918c", "#5ec962", "#e5d419")

_LOGARITHMIC_FROM = 20  # the ratio of the greatest value to the least
_IN_GEV = ("magnitude", "pt_estimate", "pt_extrapolated", "pt_excess")


@dataclass(frozen=True)
class Mapped:
    """Each node's ``share`` of the way through a field's range, or NaN if it has no finite value.

    The ``ticks`` are the values at shares of 0, a half and 1.
    """

    title: str
    share: Array
    ticks: list[str]


def mapped(nodes: dict[str, Array], field: str, key: str) -> Mapped:
    """The field on a linear scale, or a logarithmic one if it is positive and spans much."""
    if not isinstance(field, str) or field not in nodes:
        raise InputError(f"{key} = {brief(field)}: no such node field. {choices(field, nodes)}")
    values = np.where(np.isfinite(nodes[field]), nodes[field], np.nan)
    title = f"{field} [GeV]" if field in _IN_GEV else field
    if np.isnan(values).all():
        return Mapped(title, values, ["", "no value", ""])
    low, high = np.nanmin(values), np.nanmax(values)
    if low == high:
        return Mapped(title, values * 0 + 0.5, ["", _rounded(low), ""])
    if high > _LOGARITHMIC_FROM * low > 0:
        share, ticks = np.log(values / low) / np.log(high / low), np.geomspace(low, high, 3)
    else:
        share, ticks = (values - low) / (high - low), np.linspace(low, high, 3)
    return Mapped(title, share, [_rounded(tick) for tick in ticks])


def _rounded(value: float) -> str:
    return f"{value:.0f}" if 100 <= abs(value) < 1e6 else f"{value:.3g}"
