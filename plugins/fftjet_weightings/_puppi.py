"""PUPPI (arXiv:1407.6013): how much more is near a particle than is near pile-up."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

import awkward as ak
import numpy as np

import fftjet

from ._columns import SOFTEST, Array, Columns, columns_of, free_of_pileup, tracks_field
from ._median import median
from ._neighbours import neighbour_sums

_Pair = tuple[fftjet.NonNegative, fftjet.NonNegative]
_CHARGED_SHARE = 0.62  # of minimum-bias particles above 0.2 GeV


@dataclass(frozen=True)
class Puppi(fftjet.Validated):
    """Weights each particle by how far its neighbourhood stands out from that of pile-up.

    With alpha = log sum (pt / dR)^power over the neighbours, and the median and the spread below
    it of alpha for pile-up, the weight is erf((alpha - median) / (sqrt(2) spread)), or zero.
    In the tracker the neighbours are the hard tracks, and pile-up tracks give the median. Forward
    of it, and in an event with no tracks, every particle is a neighbour.
    The central defaults are the paper's. The manual lists the values that CMS uses.

    Parameters
    ----------
    tracks
        The field that is +1 for a track of the hard vertex, -1 for one of pile-up, and 0 for the
        rest. Tracks keep their vertex's verdict. An event whose tracks are all the hard vertex's
        is left as it is.
    tracker_eta
        Where the tracker ends.
    radius, min_distance, power
        The range of dR in alpha, and its power: 1 or 2.
    min_weight
        Smaller weights become zero.
    min_pt, forward_min_pt
        (a, b): a particle goes if its weighted pt is below a + b x collisions, in GeV.
    collisions
        Their number. By default it is counted in each event, by ``tracks_per_collision``.
    tracks_per_collision
        Pile-up tracks in the tracker. With no tracks, 62% of the particles there count as such.
    protect
        (low, high): the weight is at least a ramp from 0 to 1 between these pt, in GeV.
    forward_reference
        What gives the median forward of the tracker: the ``"forward"`` particles themselves, or
        the pile-up ``"tracks"``, whose alpha is then over all neighbours too.
    forward_factors
        On that median and that spread.
    """

    tracks: str | None = None
    tracker_eta: fftjet.Positive = 2.5
    radius: fftjet.Positive = 0.3
    min_distance: fftjet.Positive = 0.02
    power: fftjet.Count = 1
    min_weight: fftjet.Fraction = 0.1
    min_pt: _Pair = (0.1, 0.007)
    forward_min_pt: _Pair = (0.2, 0.011)
    collisions: fftjet.NonNegative | None = None
    tracks_per_collision: fftjet.Positive = 29.0
    protect: _Pair = (10.0, 20.0)
    forward_reference: Literal["forward", "tracks"] = "forward"
    forward_factors: tuple[fftjet.Positive, fftjet.Positive] = (1.0, 1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        tracks_field(self.tracks)
        if self.power > 2:
            raise fftjet.DefinitionError(f"power = {self.power}: expected 1 or 2")
        if self.min_distance >= self.radius:
            fix = f"expected less than the radius, {self.radius}"
            raise fftjet.DefinitionError(f"min_distance = {self.min_distance}: {fix}")
        if self.protect[0] >= self.protect[1]:
            raise fftjet.DefinitionError(f"protect = {self.protect}: expected two rising values")
        if self.forward_reference == "tracks" and self.tracks is None:
            raise fftjet.DefinitionError('forward_reference = "tracks": name the field of tracks')

    @property
    def fields(self) -> tuple[str, ...]:
        """The field of the tracks, if there is one."""
        return tracks_field(self.tracks)

    def __call__(self, deposits: ak.Array, smooth: Any = None) -> ak.Array:
        """A weight from 0 to 1 for each deposit."""
        columns = columns_of(deposits, self.tracks, np.float64)
        size, origin = np.abs(columns.pt), columns.origin
        central = np.abs(columns.eta) < self.tracker_eta
        pileup_tracks = columns.how_many(central & (origin < 0))
        tracked = columns.each_row(pileup_tracks > 0)
        weights = self._weights(columns, central, tracked)

        counted = np.where(pileup_tracks, pileup_tracks, _CHARGED_SHARE * columns.how_many(central))
        collisions = columns.each_row(counted / self.tracks_per_collision)
        if self.collisions is not None:
            collisions[:] = self.collisions
        cuts = (a + b * collisions for a, b in (self.min_pt, self.forward_min_pt))
        weights *= (weights > self.min_weight) & (
            weights * size > np.where(central & tracked, *cuts)
        )
        low, high = self.protect
        weights = np.maximum(weights, ((size - low) / (high - low)).clip(0, 1))
        weights[columns.each_row(free_of_pileup(columns, "puppi"))] = 1
        return columns.jagged(np.where(origin == 0, weights, origin > 0))

    def _weights(self, columns: Columns, central: Array, tracked: Array) -> Array:
        """The weights before any cut. ``tracked`` marks the rows of events with pile-up tracks."""
        origin, shape = columns.origin, (self.min_distance, self.radius, self.power)
        unknown, pileup = origin == 0, central & (origin < 0)
        by_tracks, blind, forward = unknown & central & tracked, central & ~tracked, ~central
        reference = forward & (origin <= 0)
        if self.forward_reference == "tracks":
            reference = np.where(tracked, pileup, reference)
        near_tracks = neighbour_sums(columns, by_tracks | pileup, origin > 0, *shape)
        near_all = neighbour_sums(columns, blind | forward | reference, columns.pt > 0, *shape)
        weights, counts = np.zeros(len(origin)), columns.pt > SOFTEST
        for sums, judged, typical, factors in (
            (near_tracks, by_tracks, pileup, (1.0, 1.0)),
            (near_all, blind, blind, (1.0, 1.0)),
            (near_all, forward, reference, self.forward_factors),
        ):
            _compare(columns.offsets, sums, judged, typical & counts, *factors, weights)
        return weights


@fftjet.compiled
def _compare(
    offsets: Array,
    sums: Array,
    judged: Array,
    typical: Array,
    median_factor: float,
    spread_factor: float,
    weights: Array,
) -> None:
    """Set the weights of the ``judged`` rows, against the ``typical`` ones of their event.

    A row with no neighbour has no alpha: it gets no weight, and is not typical. If no row is
    typical, or they have no spread, a row above them gets the whole weight.
    """
    for event in range(len(offsets) - 1):
        first, last = offsets[event], offsets[event + 1]
        alphas, count = np.empty(last - first), 0
        for i in range(first, last):
            if typical[i] and sums[i] > 0:
                alphas[count], count = math.log(sums[i]), count + 1
        middle, squares, below = median(alphas[:count]) if count else -np.inf, 0.0, 0
        for k in range(count):
            if alphas[k] <= middle:
                squares, below = squares + (alphas[k] - middle) ** 2, below + 1
        spread = spread_factor * math.sqrt(2 * squares / max(below, 1))
        for i in range(first, last):
            if judged[i] and sums[i] > 0:
                excess = math.log(sums[i]) - median_factor * middle
                weights[i] = math.erf(excess / spread) if excess > 0 else 0.0
