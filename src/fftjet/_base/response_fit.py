"""A response in pt and eta that closes in the bins from which it is derived.

A detector's response can jump at a bin's edge, so each bin in eta has a curve of its own:

    R(pt, eta) = curve(ln pt) x (1 + slope x (eta - the bin's median eta)).

The curve is linear between the median ln(pt) of the bins in pt. Its values are those for which
half of each bin's jets, by their weights, lie above R.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .columns import Array
from .quantiles import median, relative_width

_MOST_ROUNDS = 50


class Matched(NamedTuple):
    """Columns with an entry for each matched jet."""

    log_pt: Array  # true
    eta: Array
    ratio: Array  # reconstructed over true pt
    pt_bin: Array
    weight: Array

    def where(self, keep: Array) -> Matched:
        return Matched(*(column[keep] for column in self))

    def middle(self, values: Array) -> float:
        return median(values, self.weight)

    def medians(self, values: Array, measure: Callable[[Array, Array], float] = median) -> Array:
        """One for each bin in pt, or another measure of values and weights."""
        bins = (self.pt_bin == i for i in np.unique(self.pt_bin))
        return np.array([measure(values[own], self.weight[own]) for own in bins])


def fit_response(bins: list[Matched]) -> tuple[Array, Array, Array]:
    """From the jets of each bin in eta: rising pt, rising eta, and the response at each pair."""
    knots = [jets.medians(jets.log_pt) for jets in bins]
    log_pt, centres = np.unique(np.concatenate(knots)), [jets.middle(jets.eta) for jets in bins]
    level = [_closing(jets, at, jets.ratio) for jets, at in zip(bins, knots, strict=True)]
    columns = {}
    for j, jets in enumerate(bins):
        own = np.interp(jets.log_pt, knots[j], level[j])
        to_neighbours = [
            (jets.middle(np.interp(jets.log_pt, knots[k], level[k]) / own) - 1)
            / (centres[k] - centres[j])
            for k in (j - 1, j + 1)
            if 0 <= k < len(bins)
        ]
        ends = np.array([jets.eta.min(), jets.eta.max()])
        slope = _agreed([_slope(jets, jets.ratio / own), *to_neighbours]) if bins[1:] else 0.0
        tilts = (1 + slope * (ends - centres[j])).clip(0.5, 2)
        curve = _closing(jets, knots[j], jets.ratio / np.interp(jets.eta, ends, tilts))
        for eta, tilt in zip(ends, tilts, strict=True):
            columns[eta] = tilt * np.interp(log_pt, knots[j], curve)
    return np.exp(log_pt), np.array(list(columns)), np.transpose(list(columns.values()))


def _closing(jets: Matched, knots: Array, ratio: Array) -> Array:
    """The values at the knots for which the median of ``ratio`` over the curve is 1 in each bin."""
    values = jets.medians(ratio)
    for _ in range(_MOST_ROUNDS):
        left = jets.medians(ratio / np.interp(jets.log_pt, knots, values))
        if abs(left - 1).max() < 1e-4:
            break
        values = values * left
    return values


def fit_resolution(bins: list[Matched], pt: Array, eta: Array) -> Array:
    """The relative width of each bin's ``ratio``, at the points that ``fit_response`` gave."""
    widths = np.zeros((len(pt), len(eta)))
    for jets in bins:
        knots, own = jets.medians(jets.log_pt), jets.medians(jets.ratio, relative_width)
        widths[:, eta >= jets.eta.min()] = np.interp(np.log(pt), knots, own)[:, None]
    return widths


def _slope(jets: Matched, y: Array) -> float:
    """That of the line through the medians of the two halves in eta."""
    upper = jets.eta > jets.middle(jets.eta)
    high, low = jets.where(upper), jets.where(~upper)
    rise, run = (high.middle(each[upper]) - low.middle(each[~upper]) for each in (y, jets.eta))
    return rise / run if run > 0 else 0.0


def _agreed(slopes: list[float]) -> float:
    """The least, if all have one sign. So neither noise nor a neighbour's jump tilts a bin."""
    return min(slopes, key=abs) if min(slopes) * max(slopes) > 0 else 0.0
