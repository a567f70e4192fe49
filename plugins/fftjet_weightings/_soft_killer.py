"""SoftKiller (arXiv:1407.0408): the pt cut that leaves half of the event's patches empty."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import awkward as ak
import numpy as np

import fftjet

from ._columns import Array, Columns, columns_of, free_of_pileup, tracks_field
from ._median import median
from ._neighbours import neighbour_sums


@dataclass(frozen=True)
class SoftKiller(fftjet.Validated):
    """Removes every particle that is no harder than the median patch's hardest.

    Parameters
    ----------
    tracks
        The field that is +1 for a track of the hard vertex, -1 for one of pile-up, and 0 for the
        rest. Tracks then keep their vertex's verdict, and the cut is found from the rest and
        applies to them. An event whose tracks are all the hard vertex's is left as it is.
    patch
        The side of a patch, rounded so that whole ones fit. Larger patches give a higher cut.
    eta_edges
        Each band of abs(eta) up to an edge has its own cut, and the last one also serves beyond.
        The first band is the tracker. End them within your acceptance, or empty patches lower the
        cut. One edge gives the single cut of the paper.
    zeroing
        In the tracker, also remove what has no hard track within this distance; 0.2 is usual.
        It needs ``tracks``, and is skipped in an event that has none.
    protect
        A particle above this pt, in GeV, is always kept, unless it is a pile-up track.
    """

    tracks: str | None = None
    patch: fftjet.Positive = 0.4
    eta_edges: tuple[fftjet.Positive, ...] = (2.5, 4.5)
    zeroing: fftjet.NonNegative = 0.0
    protect: fftjet.Positive = 10.0

    def __post_init__(self) -> None:
        super().__post_init__()
        tracks_field(self.tracks)
        edges = self.eta_edges
        if not 0.05 <= self.patch <= 3:
            raise fftjet.DefinitionError(f"patch = {self.patch}: expected a value from 0.05 to 3")
        if not edges or edges[-1] > 20 or any(a >= b for a, b in pairwise(edges)):
            raise fftjet.DefinitionError(f"eta_edges = {edges}: expected rising values up to 20")
        if self.zeroing and self.tracks is None:
            raise fftjet.DefinitionError(f"zeroing = {self.zeroing}: it needs tracks; name a field")

    @property
    def fields(self) -> tuple[str, ...]:
        """The field of the tracks, if there is one."""
        return tracks_field(self.tracks)

    def __call__(self, deposits: ak.Array, smooth: Any = None) -> ak.Array:
        """1 or 0 for each deposit."""
        columns = columns_of(deposits, self.tracks, np.float64)
        size, forward, origin = np.abs(columns.pt), np.abs(columns.eta), columns.origin
        kept = np.zeros(len(size), bool)
        for inner, outer in pairwise((0.0, *self.eta_edges)):
            above = size > columns.each_row(self._cuts(columns, inner, outer))
            kept = np.where(forward >= inner, above, kept)
        if self.zeroing:
            judged = kept & (origin == 0) & (forward < self.eta_edges[0])
            judged &= columns.each_row(columns.how_many(origin != 0) > 0)
            kept &= ~judged | (
                neighbour_sums(columns, judged, origin > 0, 0.0, self.zeroing, 0) > 0
            )
        kept |= (size > self.protect) | columns.each_row(free_of_pileup(columns, "soft_killer"))
        return columns.jagged(np.where(origin == 0, kept, origin > 0).astype(np.float64))

    def _cuts(self, columns: Columns, inner: float, outer: float) -> Array:
        """Each event's cut for one band. The central band is one piece, and the others are two."""
        pieces = 2 if inner else 1
        n_eta = pieces * max(1, round(2 * (outer - inner) / pieces / self.patch))
        hardest = np.empty((n_eta, round(2 * np.pi / self.patch)))
        return _median_hardest(*columns, inner, outer, hardest)


@fftjet.compiled
def _median_hardest(
    offsets: Array,
    pt: Array,
    eta: Array,
    phi: Array,
    origin: Array,
    inner: float,
    outer: float,
    hardest: Array,
) -> Array:
    """For each event, the median over the patches ``hardest`` (eta, phi) of the largest pt."""
    (n_eta, n_phi), cuts = hardest.shape, np.empty(len(offsets) - 1)
    for event in range(len(cuts)):
        hardest[:] = 0
        for i in range(offsets[event], offsets[event + 1]):
            if origin[i] == 0 and inner <= abs(eta[i]) < outer:
                along = 0.5 + 0.5 * (eta[i] - np.copysign(inner, eta[i])) / (outer - inner)
                row = min(int(along * n_eta), n_eta - 1)
                column = int(np.floor(phi[i] / (2 * np.pi) * n_phi)) % n_phi
                hardest[row, column] = max(hardest[row, column], pt[i])
        cuts[event] = median(hardest.reshape(-1))
    return cuts
