"""Medians and widths of weighted values."""

from __future__ import annotations

from typing import Any

import numpy as np

from .columns import Array


def quantiles(values: Array, weights: Array, shares: Any) -> Any:
    """The values below which these shares of the weight lie, or NaN if it is not positive.

    Each value stands in the middle of its own weight, so equal weights give the usual median.
    With negative weights the running sum wavers, and its sorted values take its place.
    """
    order = np.argsort(values)
    order = order[weights[order] != 0]
    values, weights = values[order], weights[order]
    if not weights.sum() > 0:
        return np.full(np.shape(shares), np.nan)[()]
    return np.interp(shares, np.sort(weights.cumsum() - weights / 2) / weights.sum(), values)


def median(values: Array, weights: Array) -> float:
    return float(quantiles(values, weights, 0.5))


def relative_width(values: Array, weights: Array) -> float:
    """Half the range of the central 68%, over the median: sigma / mean, but blind to tails."""
    low, middle, high = quantiles(values, weights, [0.1587, 0.5, 0.8413])
    return float((high - low) / 2 / middle)


def effective_count(weights: Array) -> float:
    """How many equal weights would give a mean as precise."""
    total = weights.sum()
    return float(total**2 / (weights**2).sum()) if total > 0 else 0.0
