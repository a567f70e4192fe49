"""What the model sees of a particle: logarithms of its pt and of the flows about it.

Rows of a block of features, where a flow is at each of the five levels:

    0         its pt
    1 to 10   the count and the hardness of the other particles with no known vertex
    11 to 13  the count's median round its ring, and the wider means of both medians
    14, 15    the event's activity and density
    16 to 30  the count and pt of hard tracks, and the pt of pile-up tracks
    31, 32    the median of the last round its ring, and the wider mean
    33, 34    the event's numbers of hard and of pile-up tracks
    35        how far inside the tracker it is

Outside the tracker the first 16 are all.
"""

from __future__ import annotations

import numpy as np

import fftjet

from ._columns import Array
from ._survey import (
    ACTIVITY,
    BLOCK,
    DENSITY,
    FIRST,
    FLOWS,
    HARD_TRACKS,
    LEVELS,
    N_PHI,
    OWN,
    PILEUP_TRACKS,
    RING_FLOWS,
    RING_LEVEL,
    SECOND,
    SHARES,
    TRACKER_END,
    TRACKER_START,
    F,
    Survey,
    U,
    X,
    Y,
    amounts,
    locate,
    place,
)

#: The number of features outside the tracker and inside it.
OUTSIDE, INSIDE = 16, 36
_PAIR_FEATURES = ((1, 6), (16, 21), (31, 26))  # where each kind's two flows start
# Features, each with its column of ``Survey.rings`` or its entry of ``Survey.summary``.
_RING_FEATURES = ((11, 0), (12, 3), (13, 4), (31, 2), (32, 5))
_EVENT_FEATURES = ((14, ACTIVITY), (15, DENSITY), (33, HARD_TRACKS), (34, PILEUP_TRACKS))
_RING_SIZE = 2 * len(RING_FLOWS)
# Added before the logarithm: a twentieth of a particle, or of a GeV.
_FLOOR = 0.05
# log2(1 + m) / m for m from 0 to 1, highest power first. It is right to 2e-5.
_LOG2 = (0.0439286, -0.1898324, 0.4115615, -0.7072534, 1.4415921)


@fftjet.compiled
def sort_out(eta: Array, origin: Array, survey: Survey, chosen: Array) -> tuple[int, int]:
    """List the particles with no vertex in ``chosen`` (2, particles): outside the tracker, inside.

    It returns the lengths of the two lists.
    """
    start, end, outside, inside = survey.summary[TRACKER_START], survey.summary[TRACKER_END], 0, 0
    for i in range(len(eta)):
        x = place(eta[i], 0.0)[0]
        within, unknown = (x >= start) & (x < end), origin[i] == 0
        chosen[0, U(outside)], chosen[1, U(inside)] = i, i
        outside, inside = outside + (unknown & ~within), inside + (unknown & within)
    return outside, inside


@fftjet.compiled
def describe(
    pt: Array, eta: Array, phi: Array, chosen: Array, inside: bool, survey: Survey, block: Array
) -> None:
    """Fill ``block`` with the features of the ``chosen`` particles, at most ``BLOCK`` of them.

    Feature f of particle j is at f x BLOCK + j.
    """
    lattice, _, summary, _, _, spots, cells, corners = survey
    rings = survey.rings.reshape(-1)
    for j in range(len(chosen)):
        spots[X + j], spots[Y + j], block[j] = eta[chosen[j]], phi[chosen[j]], pt[chosen[j]]
    for j in range(len(chosen)):
        spots[X + j], spots[Y + j] = place(spots[X + j], spots[Y + j])
        spots[FIRST + j], _, spots[SECOND + j] = amounts(block[j])
        block[j] = amounts(abs(block[j]))[1]
    # Read as integers, a pair of flows moves in one instruction. The arithmetic is then in vectors.
    pairs, fetched = lattice.view(np.uint64), corners.view(np.uint64)
    for level in range(LEVELS):
        locate(level, survey)
        right, up = U(FLOWS // 2), U(((N_PHI >> level) + 2) * FLOWS // 2)
        for kind in range(3 if inside else 1):
            for j in range(BLOCK):
                at = U((cells[j] >> 1) + kind)
                fetched[j], fetched[BLOCK + j] = pairs[at], pairs[at + right]
                fetched[2 * BLOCK + j] = pairs[at + up]
                fetched[3 * BLOCK + j] = pairs[at + up + right]
            # The count of pile-up tracks is no feature. It goes to rows that are filled below.
            first, second = _PAIR_FEATURES[kind]
            to, and_to = U((first + level) * BLOCK), U((second + level) * BLOCK)
            mine = F(kind == 0)
            for j in range(BLOCK):
                own = mine * spots[OWN + j]
                one = _blend(spots, corners, j, 0) - own * spots[FIRST + j]
                two = _blend(spots, corners, j, 1) - own * spots[SECOND + j]
                block[to + U(j)], block[and_to + U(j)] = one, two
    for j in range(BLOCK):
        along = spots[X + j] * F(1 / (1 << RING_LEVEL))
        ring, above = U(np.int32(along) * _RING_SIZE), along - F(np.int32(along))
        for k in range(len(_RING_FEATURES)):
            feature, column = _RING_FEATURES[k]
            below = rings[ring + U(column)]
            value = below + above * (rings[ring + U(_RING_SIZE + column)] - below)
            block[U(feature * BLOCK + j)] = value
    for feature, entry in _EVENT_FEATURES:
        value = summary[entry]
        for j in range(BLOCK):
            block[U(feature * BLOCK + j)] = value
    start, end = summary[TRACKER_START], summary[TRACKER_END]
    for j in range(U(len(chosen))):
        x = spots[U(X) + j]
        block[U(35 * BLOCK) + j] = F(1) + min(x - start, end - x, F(16))
    for k in range((INSIDE if inside else OUTSIDE) * BLOCK):
        block[k] = log2(max(block[k], F(0)) + F(_FLOOR))


@fftjet.compiled
def _blend(spots: Array, corners: Array, j: int, which: int) -> F:
    """One of a pair of flows at particle j, from its four corners."""
    total = spots[U(SHARES + j)] * corners[U(2 * j + which)]
    for corner in range(1, 4):
        total += (
            spots[U(SHARES + corner * BLOCK + j)] * corners[U(2 * (corner * BLOCK + j) + which)]
        )
    return total


@fftjet.compiled
def log2(value: F) -> F:
    """From the number's own exponent and a polynomial: it vectorises, and libraries' do not."""
    bits = F(value).view(np.int32)
    rest = F(np.int32(bits & 0x7FFFFF)) * F(2**-23)
    series = F(_LOG2[0])
    for k in range(1, len(_LOG2)):
        series = series * rest + F(_LOG2[k])
    return F(np.int32((bits >> 23) - 127)) + series * rest
