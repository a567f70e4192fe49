"""What the model sees of a particle: logarithms of its pt and of the flows about it.

Rows of a block of features, where a flow is at each of the five levels:

    0         its pt
    1 to 10   the count and the hardness of the other particles with no known vertex
    11 to 14  their medians round its ring, and the wider means of those
    15        the event's density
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
    COUNT,
    DENSITY,
    FLOWS,
    HARD_COUNT,
    HARD_TRACKS,
    HARDNESS,
    LEVELS,
    N_PHI,
    PILEUP_TRACKS,
    RING_LEVEL,
    STARTS,
    TRACKER_END,
    TRACKER_START,
    F,
    Survey,
    U,
    amounts,
    place,
)

#: The number of features outside the tracker and inside it.
OUTSIDE, INSIDE = 16, 36
#: Particles in a block. Feature f of particle j is at f x BLOCK + j.
BLOCK = 128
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
        x = place(eta[i], F(0))[0]
        within, unknown = (x >= start) & (x < end), origin[i] == 0
        chosen[0, U(outside)], chosen[1, U(inside)] = i, i
        outside, inside = outside + (unknown & ~within), inside + (unknown & within)
    return outside, inside


@fftjet.compiled
def describe(
    pt: Array, eta: Array, phi: Array, chosen: Array, inside: bool, survey: Survey, block: Array
) -> None:
    """Fill ``block`` with the features of the ``chosen`` particles, at most ``BLOCK`` of them."""
    lattice, rings, summary = survey.lattices, survey.rings, survey.summary
    for j in range(len(chosen)):
        i = chosen[j]
        (x, y), (count, _, hardness) = place(eta[i], phi[i]), amounts(pt[i])
        block[U(j)] = min(abs(pt[i]), F(300))
        for level in range(LEVELS):
            shrink, width = F(1 / (1 << level)), U(((N_PHI >> level) + 2) * FLOWS)
            row, column = np.int32(x * shrink), np.int32(y * shrink)
            up, right = x * shrink - F(row), y * shrink - F(column)
            down, left = F(1) - up, F(1) - right
            at = U(STARTS[level]) + U(row) * width + U((column + 1) * FLOWS)
            own = (F(1) - up * down) * (F(1) - right * left)  # what it reads back of itself
            for flow in range(FLOWS):
                if flow >= HARD_COUNT and not inside:
                    break
                near, far = at + U(flow), at + width + U(flow)
                value = down * (left * lattice[near] + right * lattice[near + U(FLOWS)])
                value += up * (left * lattice[far] + right * lattice[far + U(FLOWS)])
                if flow == COUNT:
                    value -= own * count
                elif flow == HARDNESS:
                    value -= own * hardness
                feature = (1 if flow < HARD_COUNT else 6) + flow * LEVELS + level
                block[U(feature * BLOCK + j)] = value
        along = x * F(1 / (1 << RING_LEVEL))
        ring = U(np.int32(along))
        up = along - F(np.int32(along))
        for kind, feature in enumerate((11, 12, 31, 13, 14, 32)):
            value = (F(1) - up) * rings[ring, kind] + up * rings[ring + U(1), kind]
            block[U(feature * BLOCK + j)] = value
        block[U(15 * BLOCK + j)] = summary[DENSITY]
        block[U(33 * BLOCK + j)] = summary[HARD_TRACKS]
        block[U(34 * BLOCK + j)] = summary[PILEUP_TRACKS]
        depth = min(x - summary[TRACKER_START], summary[TRACKER_END] - x, F(16))
        block[U(35 * BLOCK + j)] = F(1) + depth
    for k in range((INSIDE if inside else OUTSIDE) * BLOCK):
        block[k] = _log2(max(block[k], F(0)) + F(_FLOOR))


@fftjet.compiled
def _log2(value: F) -> F:
    """From the number's own exponent and a polynomial: it vectorises, and libraries' do not."""
    bits = F(value).view(np.int32)
    rest = F(np.int32(bits & 0x7FFFFF)) * F(2**-23)
    series = F(_LOG2[0])
    for k in range(1, len(_LOG2)):
        series = series * rest + F(_LOG2[k])
    return F(np.int32((bits >> 23) - 127)) + series * rest
