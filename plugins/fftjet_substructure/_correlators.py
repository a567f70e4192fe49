"""Energy correlators: sums over a jet's pairs and triples of particles, with no axes."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import Annotated

import awkward as ak
import msgspec
import numpy as np

import fftjet

from ._grooming import Observable
from ._particles import (
    PHI,
    PT,
    RAPIDITY,
    Array,
    Exponent,
    for_each_jet,
    momenta,
    squared_distance,
)
from ._reclustering import reduce

_LANES = 8
_SAME_WAY = 1e-13  # a smaller dR is rounding, of which D2 and N2 would make ordinary values
_TINY = 1e-100  # a smaller e2 counts as zero, so that its cube does not


@dataclass(frozen=True, kw_only=True)
class EnergyCorrelators(Observable):
    """The ratios ``ecf_c2``, ``ecf_d2``, ``ecf_n2`` and ``ecf_m2``, all small for two prongs.

    With angles a = dR^beta, e2 is the sum over pairs of z z a. The sum over triples of z z z times
    all three angles is e3; times the smallest two, 2e3; and times the smallest, 1e3. Then
    C2 = e3 / e2^2, D2 = e3 / e2^3, N2 = 2e3 / e2^2 and M2 = 1e3 / e2. All are 0 for a jet of fewer
    than three particles. See arXiv:1305.0007, arXiv:1409.6298 and arXiv:1609.07483.

    Particles within 1e-13 count as one. For a jet of 5,000, mostly pile-up, the default reduction
    changes them by less than 0.1%.

    Parameters
    ----------
    beta
        The exponent of the angles.
    max_constituents
        The cost grows as the cube of their number. A jet with more is first reduced to this many
        by the kt algorithm, which joins the softest and nearest, and there is a warning.
    suffix, groom
        Added to the fields' names; and a groomer to apply first.
    """

    beta: Exponent = 1.0
    max_constituents: Annotated[int, msgspec.Meta(ge=3, le=10_000)] = 1000

    def __call__(self, jets: ak.Array, constituents: ak.Array) -> dict[str, Array]:
        offsets, table = momenta(self._groomed(constituents))
        if (most := np.diff(offsets).max(initial=0)) > self.max_constituents:
            most = self.max_constituents
            warnings.warn(
                f"energy_correlators: jets with more than {most} constituents were reduced to that "
                "many, so their values are approximate. Raise max_constituents, at a cost that "
                "grows as its cube, or remove pile-up first.",
                fftjet.FFTJetWarning,
                stacklevel=1,
            )
            for jet in (np.diff(offsets) > most).nonzero()[0]:
                reduce(table[:, offsets[jet] : offsets[jet + 1]], most)
        ring = 2 * most + _LANES
        room = np.zeros((3, ring)), np.zeros((most // 2 + 1) * ring), np.zeros((4, ring))
        parameters = self.beta, self.max_constituents, *room
        e2, e3, two_e3, one_e3 = for_each_jet(_correlate, offsets, table, 4, *parameters)
        e2 = np.where(e2 > _TINY, e2, np.inf)
        ratios = e3 / (e2 * e2), e3 / (e2 * e2 * e2), two_e3 / (e2 * e2), one_e3 / e2
        return self._named(("ecf_c2", "ecf_d2", "ecf_n2", "ecf_m2"), ratios)


@fftjet.compiled
def _correlate(
    offsets: Array,
    table: Array,
    beta: float,
    most: int,
    ring: Array,
    angles: Array,
    work: Array,
    values: Array,
) -> None:
    """Fill ``values`` (jets, 4) with e2, e3, 2e3 and 1e3, from each jet's first ``most``.

    The particles are set on a ring, which ``ring`` holds twice over as z, rapidity and phi. Row g
    of ``angles`` holds the angle from each to the one g places on.
    """
    z, y, phi = ring[0], ring[1], ring[2]
    for jet in range(len(values)):
        start, count = offsets[jet], offsets[jet + 1] - offsets[jet]
        if count < 3:
            continue
        n, total = min(count, most), 0.0
        width = 2 * n + _LANES
        for i in range(width):
            at = start + i % n
            z[i], y[i], phi[i] = table[PT, at], table[RAPIDITY, at], table[PHI, at]
            total += z[i] if i < n else 0.0
        for i in range(width):
            z[i] /= total
        for gap in range(1, n // 2 + 1):
            row, y_on, phi_on = angles[gap * width :], y[gap:], phi[gap:]
            for i in range(n):
                angle = math.sqrt(squared_distance(y[i] - y_on[i], phi[i] - phi_on[i]))
                row[i] = angle if angle > _SAME_WAY else 0.0
            if beta != 1:
                for i in range(n):
                    row[i] **= beta
            pairs = 0.0
            for i in range(n):
                row[n + i] = row[i]
                pairs += z[i] * z[gap + i] * row[i]
            values[jet, 0] += pairs / 2 if 2 * gap == n else pairs
        _add_triples(z, angles, n, work, values[jet])


@fftjet.compiled
def _add_triples(z: Array, angles: Array, n: int, work: Array, values: Array) -> None:
    """Add e3, 2e3 and 1e3 to ``values[1:]``.

    A triple is a place i on the ring, and gaps a, b and c that add up to n. With the smallest gap
    first, each is met once. The inner loop runs over i: it is long, and reads its arrays in order,
    so it vectorises, where the usual loop over k < j < i is short.
    """
    width, padded = 2 * n + _LANES, (n + _LANES - 1) // _LANES * _LANES
    pair, all_three, smallest_two, smallest = work[0], work[1], work[2], work[3]
    for i in range(padded):
        pair[i] = all_three[i] = smallest_two[i] = smallest[i] = 0.0
    for a in range(1, n // 3 + 1):
        first = angles[a * width :]
        for i in range(n):  # three equal gaps meet each triple three times
            pair[i] = z[i] * z[i + a] / (3 if 3 * a == n else 1)
        for b in range(a, max(n - 2 * a, a + 1)):
            c = n - a - b
            second = angles[b * width + a if 2 * b <= n else (n - b) * width + a + b :]
            third = angles[c * width + a + b if 2 * c <= n else (n - c) * width :]
            last = z[a + b :]
            for i in range(padded):
                p, q, r = first[i], second[i], third[i]
                low, high = p if p < q else q, p if p > q else q
                weight = pair[i] * last[i]
                all_three[i] += weight * low * (high * r)
                smallest_two[i] += weight * low * (high if high < r else r)
                smallest[i] += weight * (low if low < r else r)
    for i in range(n):
        values[1] += all_three[i]
        values[2] += smallest_two[i]
        values[3] += smallest[i]
