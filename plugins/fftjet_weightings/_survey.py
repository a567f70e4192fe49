"""One event's flows, smoothed at five scales, and the pile-up that they show.

Level l is a lattice of 128 / 2^l points round the circle, and as fine in eta. A particle is shared
among its four nearest points, the points are smoothed with (1, 2, 1) / 2 each way, and a place is
read from its four nearest points. That is a bell of width 0.045 x 2^l, and of height near 1.
Every second point of a smoothed level is exactly what sharing would give on the next, so each
particle is put down only once.

All that is here and in ``_features`` is part of the model's format: a change needs a new version.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import fftjet

from ._columns import Array
from ._median import median

F = np.float32
U = np.uint64

#: A pair of flows for each kind of particle: those with no known vertex, hard tracks, the others.
COUNT, HARDNESS, HARD_COUNT, HARD_PT, PILEUP_COUNT, PILEUP_PT = range(6)
FLOWS = 6
LEVELS = 5
N_PHI = 128
STEP = 2 * np.pi / N_PHI
#: Rows reach 3 pi each way, which leaves the widest bell room about a particle held within this.
MAX_ETA = 7.0
#: Where each level starts. It is (3 n + 1 rows, n + 2 columns, flows): a row repeats its two ends.
STARTS = tuple(
    sum((3 * (N_PHI >> k) + 1) * ((N_PHI >> k) + 2) * FLOWS for k in range(level))
    for level in range(LEVELS + 1)
)
#: The level whose rows are the rings in which pile-up is measured, and what is measured there.
RING_LEVEL = 3
RING_FLOWS = (COUNT, HARDNESS, PILEUP_PT)
SECTORS = N_PHI >> RING_LEVEL
RINGS = 3 * SECTORS + 1
#: The entries of ``Survey.summary``.
DENSITY, ACTIVITY, HARD_TRACKS, PILEUP_TRACKS, TRACKER_START, TRACKER_END = range(6)
#: Particles are worked on in blocks of this many.
BLOCK = 128
#: Where each quantity of a block starts in ``Survey.spots``: its place, its two amounts, its count
#: as a track, how much of itself it would read back, and the shares of its four corners.
X, Y, FIRST, SECOND, TRACK, OWN, SHARES = range(0, 7 * BLOCK, BLOCK)


class Survey(NamedTuple):
    """The work space for one event at a time."""

    lattices: Array  # all levels end to end, and zero between events
    rings: Array  # (rings, 2 x ring flows): the median round each ring, then its wider mean
    summary: Array
    track_rows: Array  # the number of tracks in each row of level 0
    lines: Array  # room for three rows
    spots: Array
    cells: Array  # for a block, the place in ``lattices`` of each particle's first corner
    corners: Array  # for a block, (4 corners, particles, a pair of flows)


def empty_survey() -> Survey:
    """Work space for one thread."""
    shapes = STARTS[-1], (RINGS, 2 * len(RING_FLOWS)), 6, 3 * N_PHI, 3 * N_PHI * FLOWS
    spots, cells = np.zeros(SHARES + 4 * BLOCK, F), np.zeros(BLOCK, np.uint32)
    lattices, rings, summary, track_rows, lines = (np.zeros(shape, F) for shape in shapes)
    return Survey(lattices, rings, summary, track_rows, lines, spots, cells, np.zeros(8 * BLOCK, F))


@fftjet.compiled
def place(eta: float, phi: float) -> tuple[F, F]:
    """A direction in steps of level 0, from the first row and from phi = -pi."""
    x = min(max(F(eta), F(-MAX_ETA)), F(MAX_ETA)) * F(1 / STEP) + F(1.5 * N_PHI)
    return x, min(max(F(phi) * F(1 / STEP) + F(0.5 * N_PHI), F(0)), F(N_PHI - 2**-16))


@fftjet.compiled
def amounts(pt: float) -> tuple[F, F, F]:
    """What a particle adds to a count, to a flow of pt, and to the hardness pt^3 / (pt^2 + 9).

    The count fades below 0.2 GeV, so that infinitely soft particles change nothing. The pt is
    capped, so that a 10 TeV jet looks like one that the model has seen.
    """
    held = min(max(F(pt), F(0)), F(1000))
    return min(F(5) * held, F(1)), held, held * held * held / (held * held + F(9))


@fftjet.compiled
def locate(level: int, survey: Survey) -> None:
    """From a block's ``X`` and ``Y``, its ``cells`` on a level, and the shares of their corners.

    This arithmetic vectorises when it is kept apart from the scattered reads and writes.
    """
    spots, cells, shrink = survey.spots, survey.cells, F(1 / (1 << level))
    start, width = np.int32(STARTS[level] + FLOWS), np.int32(((N_PHI >> level) + 2) * FLOWS)
    for j in range(BLOCK):
        x, y = spots[X + j] * shrink, spots[Y + j] * shrink
        row, column = np.int32(x), np.int32(y)
        up, right = x - F(row), y - F(column)
        down, left = F(1) - up, F(1) - right
        cells[j] = start + row * width + column * FLOWS
        spots[SHARES + j], spots[SHARES + BLOCK + j] = down * left, down * right
        spots[SHARES + 2 * BLOCK + j], spots[SHARES + 3 * BLOCK + j] = up * left, up * right
        spots[OWN + j] = (F(1) - up * down) * (F(1) - right * left)


@fftjet.compiled
def put_down(pt: Array, eta: Array, phi: Array, origin: Array, survey: Survey) -> tuple[int, int]:
    """Share one event's particles out on level 0, and give the first and last row of any.

    It also counts the tracks, and sums the activity: 20 GeV, and what each particle but a pile-up
    track has above 10 GeV. A harder collision radiates more, even far from its jets.
    """
    lattice, _, summary, track_rows, _, spots, cells, _ = survey
    width, first, last = U((N_PHI + 2) * FLOWS), 3 * N_PHI // 2, 3 * N_PHI // 2
    track_rows[:] = 0
    hard, activity = F(0), F(0)
    for start in range(0, len(pt), BLOCK):
        size = min(BLOCK, len(pt) - start)
        for j in range(size):
            i = U(start + j)
            spots[X + j], spots[Y + j] = place(eta[i], phi[i])
            count, held, hardness = amounts(pt[i])
            spots[FIRST + j], spots[SECOND + j] = count, hardness if origin[i] == 0 else held
            spots[TRACK + j] = count if origin[i] != 0 else F(0)
        locate(0, survey)
        for j in range(size):
            kind, row = origin[U(start + j)], int(spots[X + j])
            first, last = min(first, row), max(last, row)
            track_rows[U(row)] += spots[TRACK + j]
            one, two = spots[FIRST + j], spots[SECOND + j]
            hard += spots[TRACK + j] * F(kind > 0)
            activity += max(two - F(10), F(0)) * F(kind >= 0)
            at = U(cells[j] + HARD_COUNT * (kind > 0) + PILEUP_COUNT * (kind < 0))
            for corner in range(4):
                to = at + U(corner // 2) * width + U(corner % 2 * FLOWS)
                share = spots[SHARES + corner * BLOCK + j]
                lattice[to] += share * one
                lattice[to + U(1)] += share * two
    tracks = close_rows(first, last, survey)
    summary[HARD_TRACKS], summary[PILEUP_TRACKS] = hard, tracks - hard
    summary[ACTIVITY] = activity + F(20)
    return first, last


@fftjet.inlined
def close_rows(first: int, last: int, survey: Survey) -> F:
    """Add each row's last column to its first, which is the same place. Returns their tracks."""
    lattice, width, tracks = survey.lattices, U((N_PHI + 2) * FLOWS), F(0)
    for row in range(first, last + 2):
        tracks += survey.track_rows[row]
        for flow in range(FLOWS):
            at = U(row) * width + U(FLOWS + flow)
            lattice[at] += lattice[at + U(N_PHI * FLOWS)]
    return tracks


@fftjet.compiled
def smooth_levels(first: int, last: int, survey: Survey) -> None:
    """Smooth each level in place, and start the next from every second point."""
    lattice, lines = survey.lattices, survey.lines
    for level in range(LEVELS):
        n = N_PHI >> level
        size, width, coarse_width = U(n * FLOWS), (n + 2) * FLOWS, (n // 2 + 2) * FLOWS
        low, high = (first >> level) - 1, (last >> level) + 2
        lines[:] = 0
        for row in range(low, high + 1):
            # ``lines`` holds this row and its two neighbours, each smoothed in phi.
            below, here, above = U(row % 3) * size, U((row + 1) % 3) * size, U((row + 2) % 3) * size
            at = U(STARTS[level] + row * width)
            ahead = at + U(width)
            for flow in range(U(FLOWS)):
                lattice[ahead + flow] = lattice[ahead + size + flow]
                lattice[ahead + size + U(FLOWS) + flow] = lattice[ahead + U(FLOWS) + flow]
            for k in range(size):
                sides = lattice[ahead + k] + lattice[ahead + k + U(2 * FLOWS)]
                lines[above + k] = F(0.5) * sides + lattice[ahead + k + U(FLOWS)]
            for k in range(size):
                sides = lines[below + k] + lines[above + k]
                lattice[at + k + U(FLOWS)] = F(0.5) * sides + lines[here + k]
            for flow in range(U(FLOWS)):
                lattice[at + size + U(FLOWS) + flow] = lattice[at + U(FLOWS) + flow]
            if row % 2 == 0 and level + 1 < LEVELS:
                coarse = U(STARTS[level + 1] + row // 2 * coarse_width + FLOWS)
                for column in range(U(n // 2)):
                    for flow in range(U(FLOWS)):
                        value = lattice[at + U(FLOWS) + column * U(2 * FLOWS) + flow]
                        lattice[coarse + column * U(FLOWS) + flow] = value


@fftjet.compiled
def measure(survey: Survey) -> None:
    """The pile-up against eta, as medians in phi that jets do not move, and the tracker's extent.

    The event's density is the mean count of the rings, weighted by itself, so that it does not
    depend on the acceptance.
    """
    lattice, rings, summary, _, lines = survey[:5]
    kinds, total, squares = len(RING_FLOWS), F(0), F(0)
    for ring in range(RINGS):
        at = STARTS[RING_LEVEL] + (ring * (SECTORS + 2) + 1) * FLOWS
        for kind in range(kinds):
            for sector in range(SECTORS):
                lines[sector] = lattice[at + sector * FLOWS + RING_FLOWS[kind]]
            rings[ring, kind] = median(lines[:SECTORS])
        total, squares = total + rings[ring, 0], squares + rings[ring, 0] * rings[ring, 0]
    for ring in range(RINGS):
        for kind in range(kinds):
            wide = F(0)
            for other in range(max(ring - 4, 0), min(ring + 5, RINGS)):
                wide += F((5 - abs(other - ring)) / 25) * rings[other, kind]
            rings[ring, kinds + kind] = wide
    summary[DENSITY] = squares / (total + F(1))
    find_tracker(summary[HARD_TRACKS] + summary[PILEUP_TRACKS], survey)


@fftjet.compiled
def find_tracker(tracks: F, survey: Survey) -> None:
    """The tracker holds all of the event's ``tracks`` but a stray few, and 0.1 more each way."""
    summary, track_rows, passed = survey.summary, survey.track_rows, F(0)
    stray, start, end = F(1.5) + F(0.003) * tracks, np.inf, -np.inf
    for row in range(len(track_rows)):
        if passed + track_rows[row] > stray and passed < tracks - stray and tracks > 2 * stray:
            start, end = min(start, row - 2), row + 3
        passed += track_rows[row]
    summary[TRACKER_START], summary[TRACKER_END] = start, end


@fftjet.compiled
def clear(first: int, last: int, survey: Survey) -> None:
    """Zero the rows that an event has used."""
    for level in range(LEVELS):
        width = ((N_PHI >> level) + 2) * FLOWS
        low, high = (first >> level) - 1, (last >> level) + 3
        for k in range(U(STARTS[level] + low * width), U(STARTS[level] + high * width)):
            survey.lattices[k] = 0
