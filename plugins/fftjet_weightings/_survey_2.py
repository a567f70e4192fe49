"""What ``flow_2`` measures of an event: its flows, and what is usual at each eta.

A detector shows in the second. Rings of 0.39 in eta are cut into 16 patches, and the hardest
particle of the median patch sets the *scale* there: 1 GeV for particles, and 10 for large towers.
The flows are on the lattices of ``_survey``.

All that is here and in ``_features_2`` is part of format 2: a change needs a new version.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import fftjet

from ._columns import Array
from ._survey import (
    BLOCK,
    FLOWS,
    N_PHI,
    RING_LEVEL,
    RINGS,
    SECTORS,
    SHARES,
    STARTS,
    STEP,
    TRACK,
    F,
    Survey,
    U,
    X,
    Y,
    close_rows,
    find_tracker,
    locate,
    place,
)

#: The flows: three of the particles with no vertex, and three of tracks.
COUNT, PT, HARDNESS, HARD_COUNT, HARD_PT, PILEUP_PT = range(FLOWS)
#: The columns of ``Usual.rings``. First come quantiles of the patches' hardest particles, then the
#: medians round the ring of some flows, and then wider means of some of both.
LOW, SCALE, HIGH, TAIL, USUAL_COUNT, USUAL_PT, USUAL_HARDNESS, _, USUAL_PILEUP = range(9)
_RANKS = (4, 8, 12, 14)
_RING_FLOWS = (COUNT, PT, HARDNESS, HARD_PT, PILEUP_PT)
_WIDENED = (SCALE, TAIL, USUAL_COUNT, USUAL_PT)
WIDE_SCALE, WIDE_TAIL, RING_COLUMNS = 9, 10, 13
#: The entries of ``Usual.totals``. The network sees those before ``CROWDING``.
HARD_TRACKS, HARD_SUM, PILEUP_TRACKS, PILEUP_SUM, ACTIVITY, PEAK, DENSITY = range(7)
CROWDING, REACH, SOFTEST, TOTALS = range(7, 11)
#: The level on which a jet is one peak.
JET_LEVEL = 2
_FEW = 50  # particles, below which the softest tells of no threshold


class Usual(NamedTuple):
    """What is usual in one event."""

    patches: Array  # (rings x sectors): the largest pt with no vertex
    rings: Array  # (rings x ring columns)
    totals: Array
    amounts: Array  # for a block, (3 x particles): what each adds to its kind's flows


def empty_usual() -> Usual:
    """Work space for one thread."""
    sizes = RINGS * SECTORS, RINGS * RING_COLUMNS, TOTALS, 3 * BLOCK
    return Usual(*(np.zeros(size, F) for size in sizes))


@fftjet.compiled
def ring_of(x: F) -> U:
    """The nearest ring to a place on level 0."""
    return U(np.int32(x * F(1 / (1 << RING_LEVEL)) + F(0.5)))


@fftjet.compiled
def amounts(pt: float, scale: F) -> tuple[F, F, F]:
    """What a particle adds to a count, to a flow of pt, and to the hardness pt^3 / (pt^2 + k^2).

    The knee k = 1 GeV + 1.5 scales lies above most of the pile-up. The count fades below 0.2 GeV,
    so that infinitely soft particles change nothing, and the pt is capped.
    """
    held, knee = min(max(F(pt), F(0)), F(1000)), F(1) + F(1.5) * scale
    return min(F(5) * held, F(1)), held, held * held * held / (held * held + knee * knee)


@fftjet.compiled
def find_scales(pt: Array, eta: Array, phi: Array, origin: Array, usual: Usual) -> None:
    """Fill each ring's quantiles."""
    patches, rings, totals, _ = usual
    patches[:], rings[:] = 0, 0
    softest, count = F(np.inf), 0
    for i in range(len(pt)):
        x, y = place(eta[i], phi[i])
        at = ring_of(x) * U(SECTORS) + U(np.int32(y) >> RING_LEVEL)
        size = min(pt[i], F(1000)) * F(origin[i] == 0)
        patches[at] = max(patches[at], size)
        softest, count = min(softest, size if size > 0 else F(np.inf)), count + int(size > 0)
    totals[SOFTEST] = softest if count > _FEW else 0
    for ring in range(RINGS):
        _sort(patches, ring * SECTORS)
        for column in range(len(_RANKS)):
            rings[ring * RING_COLUMNS + column] = patches[ring * SECTORS + _RANKS[column]]


@fftjet.compiled
def _sort(values: Array, start: int) -> None:
    """One ring's values, by insertion, with no branch for the processor to guess."""
    for end in range(start + 1, start + SECTORS):
        carried = values[U(end)]
        for k in range(U(start), U(end)):
            values[k], carried = min(values[k], carried), max(values[k], carried)
        values[U(end)] = carried


@fftjet.compiled
def put_down(
    pt: Array, eta: Array, phi: Array, origin: Array, survey: Survey, usual: Usual
) -> tuple[int, int]:
    """Share one event's particles out on level 0, and give the first and last row of any."""
    lattice, _, _, track_rows, _, spots, cells, _ = survey
    _, rings, totals, added = usual
    width, first, last = U((N_PHI + 2) * FLOWS), 3 * N_PHI // 2, 3 * N_PHI // 2
    track_rows[:] = 0
    for start in range(0, len(pt), BLOCK):
        size = min(BLOCK, len(pt) - start)
        for j in range(size):
            spots[X + j], spots[Y + j] = place(eta[U(start + j)], phi[U(start + j)])
        for j in range(size):
            added[j] = rings[ring_of(spots[X + j]) * U(RING_COLUMNS) + U(SCALE)]
        for j in range(size):
            kind = origin[U(start + j)]
            count, held, hardness = amounts(pt[U(start + j)], added[j])
            added[j], added[BLOCK + j] = count * F(kind >= 0), held * F(kind >= 0)
            added[2 * BLOCK + j] = hardness if kind == 0 else held * F(kind < 0)
            spots[TRACK + j] = count * F(kind != 0)
        locate(0, survey)
        for j in range(size):
            row = int(spots[X + j])
            first, last = min(first, row), max(last, row)
            track_rows[U(row)] += spots[TRACK + j]
            one, two, three = added[j], added[BLOCK + j], added[2 * BLOCK + j]
            at = U(cells[j] + HARD_COUNT * (origin[U(start + j)] != 0))
            for corner in range(4):
                to = at + U(corner // 2) * width + U(corner % 2 * FLOWS)
                share = spots[SHARES + corner * BLOCK + j]
                lattice[to] += share * one
                lattice[to + U(1)] += share * two
                lattice[to + U(2)] += share * three
    tracks = close_rows(first, last, survey)
    find_tracker(tracks, survey)
    totals[PILEUP_TRACKS] = tracks  # until ``measure`` takes the hard ones off
    return first, last


@fftjet.compiled
def measure(first: int, last: int, survey: Survey, usual: Usual) -> None:
    """From the smoothed flows, the rest of ``usual``."""
    lattice, lines, (_, rings, totals, _) = survey.lattices, survey.lines, usual
    tracks = totals[PILEUP_TRACKS]
    totals[:SOFTEST] = 0
    low, high = (first >> RING_LEVEL) - 1, (last >> RING_LEVEL) + 3
    weight = F(0.01)
    for ring in range(low, high):
        at, row = STARTS[RING_LEVEL] + (ring * (SECTORS + 2) + 1) * FLOWS, ring * RING_COLUMNS
        for kind in range(len(_RING_FLOWS)):
            for sector in range(SECTORS):
                lines[sector] = lattice[at + sector * FLOWS + _RING_FLOWS[kind]]
            _sort(lines, 0)
            middle = lines[SECTORS // 2 - 1] + lines[SECTORS // 2]
            rings[row + USUAL_COUNT + kind] = F(0.5) * middle
        for sector in range(at, at + SECTORS * FLOWS, FLOWS):  # smoothing made each sum fourfold
            totals[HARD_TRACKS] += F(0.25) * lattice[sector + HARD_COUNT]
            totals[HARD_SUM] += F(0.25) * lattice[sector + HARD_PT]
            totals[PILEUP_SUM] += F(0.25) * lattice[sector + PILEUP_PT]
        # Means that are weighted by the pt do not depend on the acceptance.
        weight += rings[row + USUAL_PT]
        totals[DENSITY] += rings[row + USUAL_PT] ** 2
        totals[CROWDING] += rings[row + USUAL_PT] * rings[row + USUAL_COUNT]
        if rings[row + SCALE] > F(0.1):
            totals[REACH] = max(totals[REACH], abs(ring - RINGS // 2) * (STEP * (1 << RING_LEVEL)))
    totals[DENSITY] /= weight
    totals[CROWDING] /= weight
    totals[PILEUP_TRACKS] = max(tracks - totals[HARD_TRACKS], F(0))
    _widen(low, high, rings)
    _find_activity(first, last, lattice, usual)


@fftjet.compiled
def _widen(low: int, high: int, rings: Array) -> None:
    """Means over five rings and their mirror images, which are steadier than one ring's value."""
    for ring in range(low, high):
        for kind in range(len(_WIDENED)):
            total = F(0)
            for step in range(-2, 3):
                for other in (ring + step, RINGS - 1 - ring - step):
                    total += F((3 - abs(step)) / 18) * rings[other * RING_COLUMNS + _WIDENED[kind]]
            rings[(ring + 1) * RING_COLUMNS - len(_WIDENED) + kind] = total


@fftjet.compiled
def _find_activity(first: int, last: int, lattice: Array, usual: Usual) -> None:
    """The hardness and hard tracks' pt that stand out in the event: their sum, and their peak."""
    n_phi, activity, peak = N_PHI >> JET_LEVEL, F(0), F(0)
    for row in range(first >> JET_LEVEL, (last >> JET_LEVEL) + 2):
        at = STARTS[JET_LEVEL] + (row * (n_phi + 2) + 1) * FLOWS
        ring = ring_of(F(row << JET_LEVEL)) * U(RING_COLUMNS)
        floor = F(5) + usual.rings[ring + U(USUAL_HARDNESS)]
        for point in range(U(at), U(at + n_phi * FLOWS), U(FLOWS)):
            excess = max(lattice[point + U(HARDNESS)] + lattice[point + U(HARD_PT)] - floor, F(0))
            activity, peak = activity + excess, max(peak, excess)
    usual.totals[ACTIVITY], usual.totals[PEAK] = F(10) + F(0.25) * activity, F(5) + peak
