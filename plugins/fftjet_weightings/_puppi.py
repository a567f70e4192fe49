"""PUPPI (arXiv:1407.6013): how much more is near a particle than is near pile-up."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

import awkward as ak
import numpy as np

import fftjet

from ._columns import SOFTEST, Array, Columns, columns_of, flat, free_of_pileup, tracks_field
from ._median import median
from ._neighbours import neighbour_sums

_Pair = tuple[fftjet.NonNegative, fftjet.NonNegative]
_Factors = tuple[fftjet.Positive, fftjet.Positive]
_CHARGED_SHARE = 0.62  # of minimum-bias particles above 0.2 GeV


@dataclass(frozen=True)
class Puppi(fftjet.Validated):
    """Weights each particle by how far its neighbourhood stands out from that of pile-up.

    With alpha = log sum (pt / dR)^power over the neighbours, and the median and the spread below
    it of alpha for pile-up, the weight is erf((alpha - median) / (sqrt(2) spread)), or zero.
    In the tracker the neighbours are the hard tracks, and pile-up tracks give the median. Forward
    of it, and in an event with no tracks, every particle is a neighbour.
    The central defaults are the paper's, and suit generator particles. The manual lists CMS's.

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
        Their number, or a field that holds each event's, such as its reconstructed vertices. By
        default it is counted in each event, by ``tracks_per_collision``.
    tracks_per_collision
        Pile-up tracks in the tracker. The default is for a perfect one from 0.2 GeV on.
        With no tracks, 62% of the particles there count as such.
    protect
        (low, high): the weight is at least a ramp from 0 to 1 between these pt, in GeV.
    forward_reference
        What gives the median forward of the tracker: the ``"forward"`` particles themselves, or
        the pile-up ``"tracks"``, whose alpha is then over all neighbours too.
    forward_factors
        On that median and that spread.
    transition_eta, transition_min_pt, transition_factors
        Forward particles within this abs(eta) get these two settings instead, where given.
    reference_eta
        Only pile-up tracks within this abs(eta) give a median. By default all in the tracker do.
    correct_median
        CMS's correction for few collisions. If a share s of the tracks below the median are hard
        ones, the median and the spread fall by sqrt(spread x the s-quantile of chi-squared).
    cut_ramp
        Apply ``min_weight`` to the ramp of ``protect`` too, as CMS does. Its ramp starts at 0 GeV,
        and would keep a little of every particle.
    """

    tracks: str | None = None
    tracker_eta: fftjet.Positive = 2.5
    radius: fftjet.Positive = 0.3
    min_distance: fftjet.Positive = 0.02
    power: fftjet.Count = 1
    min_weight: fftjet.Fraction = 0.1
    min_pt: _Pair = (0.1, 0.007)
    forward_min_pt: _Pair = (0.2, 0.011)
    collisions: fftjet.NonNegative | str | None = None
    tracks_per_collision: fftjet.Positive = 29.0
    protect: _Pair = (10.0, 20.0)
    forward_reference: Literal["forward", "tracks"] = "forward"
    forward_factors: _Factors = (1.0, 1.0)
    # Release 1.1 lacks the rest. They are None unless given, so that it reads what we store.
    transition_eta: fftjet.Positive | None = None
    transition_min_pt: _Pair | None = None
    transition_factors: _Factors | None = None
    reference_eta: fftjet.Positive | None = None
    correct_median: bool | None = None
    cut_ramp: bool | None = None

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
        for key in ("reference_eta", "correct_median"):
            if getattr(self, key) and self.tracks is None:
                raise fftjet.DefinitionError(f"{key} = {getattr(self, key)}: it needs tracks")
        changed = self.transition_min_pt or self.transition_factors
        if bool(changed) != ((self.transition_eta or 0) > self.tracker_eta) or (
            self.transition_eta and not changed
        ):
            fix = "give it beyond tracker_eta, and with transition_min_pt or transition_factors"
            raise fftjet.DefinitionError(f"transition_eta = {self.transition_eta}: {fix}")
        if self.collisions in {"", "eta", "phi", "energy"}:
            fix = "expected a number, or the name of a field that holds each event's"
            raise fftjet.DefinitionError(f"collisions = {self.collisions!r}: {fix}")

    @property
    def fields(self) -> tuple[str, ...]:
        """Those of the tracks and of the collisions, if there are any."""
        named = (self.collisions,) if isinstance(self.collisions, str) else ()
        return tracks_field(self.tracks) + named

    def __call__(self, deposits: ak.Array, smooth: Any = None) -> ak.Array:
        """A weight from 0 to 1 for each deposit."""
        columns = columns_of(deposits, self.tracks, np.float64)
        size, origin = np.abs(columns.pt), columns.origin
        central = np.abs(columns.eta) < self.tracker_eta
        pileup_tracks = columns.how_many(central & (origin < 0))
        tracked = columns.each_row(pileup_tracks > 0)
        transition = ~central & (np.abs(columns.eta) < (self.transition_eta or 0))
        weights = self._weights(columns, central, transition, tracked)

        counted = np.where(pileup_tracks, pileup_tracks, _CHARGED_SHARE * columns.how_many(central))
        collisions = columns.each_row(counted / self.tracks_per_collision)
        if isinstance(self.collisions, str):
            collisions = _collisions_in(deposits, self.collisions, columns)
        elif self.collisions is not None:
            collisions[:] = self.collisions
        inner, outer = (a + b * collisions for a, b in (self.min_pt, self.forward_min_pt))
        cuts = np.where(central & tracked, inner, outer)
        if self.transition_min_pt:
            a, b = self.transition_min_pt
            cuts[transition] = a + b * collisions[transition]
        weights *= (weights > self.min_weight) & (weights * size > cuts)
        low, high = self.protect
        weights = np.maximum(weights, ((size - low) / (high - low)).clip(0, 1))
        if self.cut_ramp:
            weights *= weights >= self.min_weight
        weights[columns.each_row(free_of_pileup(columns, "puppi"))] = 1
        return columns.jagged(np.where(origin == 0, weights, origin > 0))

    def _weights(
        self, columns: Columns, central: Array, transition: Array, tracked: Array
    ) -> Array:
        """The weights before any cut. ``tracked`` marks the rows of events with pile-up tracks."""
        origin, shape = columns.origin, (self.min_distance, self.radius, self.power)
        within = central & (np.abs(columns.eta) < (self.reference_eta or np.inf))
        unknown, pileup = origin == 0, within & (origin < 0)
        hard = within & (origin > 0) & bool(self.correct_median)
        by_tracks, blind, forward = unknown & central & tracked, central & ~tracked, ~central
        reference, nothing = forward & (origin <= 0), np.zeros(len(origin), bool)
        also_hard = nothing
        if self.forward_reference == "tracks":
            reference, also_hard = np.where(tracked, pileup, reference), hard & tracked
        near_tracks = neighbour_sums(columns, by_tracks | pileup | hard, origin > 0, *shape)
        wanted = blind | forward | reference | also_hard
        near_all = neighbour_sums(columns, wanted, columns.pt > 0, *shape)
        weights, counts = np.zeros(len(origin)), columns.pt > SOFTEST
        regions = [
            (near_tracks, by_tracks, pileup, hard, (1.0, 1.0)),
            (near_all, blind, blind, nothing, (1.0, 1.0)),
            (near_all, forward, reference, also_hard, self.forward_factors),
        ]
        if self.transition_factors:
            regions.append((near_all, transition, reference, also_hard, self.transition_factors))
        for sums, judged, typical, signal, factors in regions:
            masks = judged, typical & counts, signal & counts
            _compare(columns.offsets, sums, *masks, *factors, weights)
        return weights


def _collisions_in(deposits: ak.Array, field: str, columns: Columns) -> Array:
    """For each row. A field of the particles themselves, such as a vertex's index, is refused."""
    values, present = flat(deposits, field).astype(float), (columns.pt != 0).nonzero()[0]
    given, event = values[present], columns.each_row(np.arange(len(columns.offsets) - 1))[present]
    if len(wrong := given[given < 0]):
        raise fftjet.InputError(f"the field {field!r} holds {wrong[0]:g}: expected 0 or more")
    if ((np.diff(given) != 0) & (np.diff(event) == 0)).any():
        fix = "expected its number of collisions, the same for all of its particles"
        raise fftjet.InputError(f"the field {field!r} varies within an event: {fix}")
    return values


@fftjet.compiled
def _compare(
    offsets: Array,
    sums: Array,
    judged: Array,
    typical: Array,
    hard: Array,
    median_factor: float,
    spread_factor: float,
    weights: Array,
) -> None:
    """Set the weights of the ``judged`` rows, against the ``typical`` ones of their event.

    A row with no neighbour has no alpha: it gets no weight, and is not typical. If no row is
    typical, or they have no spread, a row above them gets the whole weight. Any ``hard`` rows
    correct the median.
    """
    for event in range(len(offsets) - 1):
        first, last = offsets[event], offsets[event + 1]
        alphas, count, typicals = np.empty(last - first), 0, 0
        for i in range(first, last):
            typicals += typical[i]
            if typical[i] and sums[i] > 0:
                alphas[count], count = math.log(sums[i]), count + 1
        middle, squares, below = median(alphas[:count]) if count else -np.inf, 0.0, 0
        for k in range(count):
            if alphas[k] <= middle:
                squares, below = squares + (alphas[k] - middle) ** 2, below + 1
        spread, hidden = math.sqrt(2 * squares / max(below, 1)), 0
        for i in range(first, last):
            hidden += hard[i] and (math.log(sums[i]) if sums[i] > 0 else 0.0) <= middle
        if hidden and count:
            shift = _inverse_erf(hidden / (hidden + 0.5 * typicals)) * math.sqrt(2**0.5 * spread)
            middle, spread = middle - shift, abs(spread - 2**0.5 * shift)
        spread *= spread_factor
        for i in range(first, last):
            if judged[i] and sums[i] > 0:
                excess = math.log(sums[i]) - median_factor * middle
                weights[i] = math.erf(excess / spread) if excess > 0 else 0.0


@fftjet.compiled
def _inverse_erf(value: float) -> float:
    """By Newton's method, which rises steadily from 0. 2 x^2 is a quantile of chi-squared."""
    x = 0.0
    for _ in range(30):
        x += (value - math.erf(x)) * (math.sqrt(math.pi) / 2) * math.exp(x * x)
    return x
