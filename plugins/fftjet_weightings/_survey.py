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

#: The flows. The first two are of the particles with no known vertex.
COUNT, HARDNESS, HARD_COUNT, HARD_PT, PILEUP_PT = range(5)
FLOWS = 5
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
_SECTORS = N_PHI >> RING_LEVEL
_RINGS = 3 * _SECTORS + 1
#: The entries of ``Survey.summary``.
DENSITY, HARD_TRACKS, PILEUP_TRACKS, TRACKER_START, TRACKER_END = range(5)


class Survey(NamedTuple):
    """The work space for one event at a time, all in single precision."""

    lattices: Array  # all levels end to end, and zero between events
    rings: Array  # (rings, 2 x ring flows): the median round each ring, then its wider mean
    summary: Array
    track_rows: Array  # the number of tracks in each row of level 0
    lines: Array  # room for three rows


def empty_survey() -> Survey:
    """Work space for one thread."""
    shapes = STARTS[-1], (_RINGS, 2 * len(RING_FLOWS)), 5, 3 * N_PHI, 3 * N_PHI * FLOWS
    return Survey(*(np.zeros(shape, F) for shape in shapes))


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
    held = min(max(F(pt), F(0)), F(300))
    return min(F(5) * held, F(1)), held, held * held * held / (held * held + F(9))


@fftjet.compiled
def put_down(pt: Array, eta: Array, phi: Array, origin: Array, survey: Survey) -> tuple[int, int]:
    """Share one event's particles out on level 0, and give the first and last row of any."""
    lattice, track_rows, width = survey.lattices, survey.track_rows, U((N_PHI + 2) * FLOWS)
    track_rows[:] = 0
    first, last, hard, pileup = 3 * N_PHI // 2, 3 * N_PHI // 2, F(0), F(0)
    for i in range(len(pt)):
        (x, y), (count, held, hardness) = place(eta[i], phi[i]), amounts(pt[i])
        row, column = np.int32(x), np.int32(y)
        first, last = min(first, row), max(last, row)
        # Two neighbouring flows for every kind of particle, as a branch on it cannot be foreseen.
        is_hard, is_pileup, is_unknown = F(origin[i] > 0), F(origin[i] < 0), F(origin[i] == 0)
        flow = HARD_COUNT * (origin[i] > 0) + (PILEUP_PT - 1) * (origin[i] < 0)
        one, two = count - count * is_pileup, hardness * is_unknown + held * (is_hard + is_pileup)
        hard, pileup = hard + count * is_hard, pileup + count * is_pileup
        track_rows[U(row)] += count - count * is_unknown
        up, right = x - F(row), y - F(column)
        at = U(row) * width + U((column + 1) * FLOWS + flow)
        for corner, share in (
            (at, (F(1) - up) * (F(1) - right)),
            (at + U(FLOWS), (F(1) - up) * right),
            (at + width, up * (F(1) - right)),
            (at + width + U(FLOWS), up * right),
        ):
            lattice[corner] += share * one
            lattice[corner + U(1)] += share * two
    for row in range(first, last + 2):  # the last column is the first again
        for flow in range(FLOWS):
            at = U(row) * width + U(FLOWS + flow)
            lattice[at] += lattice[at + U(N_PHI * FLOWS)]
    survey.summary[HARD_TRACKS], survey.summary[PILEUP_TRACKS] = hard, pileup
    return first, last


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
    depend on the acceptance. The tracker holds all tracks but a stray few, and 0.1 more each way.
    """
    lattice, rings, summary, track_rows, lines = survey
    kinds, total, squares = len(RING_FLOWS), F(0), F(0)
    for ring in range(_RINGS):
        at = STARTS[RING_LEVEL] + (ring * (_SECTORS + 2) + 1) * FLOWS
        for kind in range(kinds):
            for sector in range(_SECTORS):
                lines[sector] = lattice[at + sector * FLOWS + RING_FLOWS[kind]]
            rings[ring, kind] = median(lines[:_SECTORS])
        total, squares = total + rings[ring, 0], squares + rings[ring, 0] * rings[ring, 0]
    for ring in range(_RINGS):
        for kind in range(kinds):
            wide = F(0)
            for other in range(max(ring - 4, 0), min(ring + 5, _RINGS)):
                wide += F((5 - abs(other - ring)) / 25) * rings[other, kind]
            rings[ring, kinds + kind] = wide
    summary[DENSITY] = squares / (total + F(1))

    tracks, passed = summary[HARD_TRACKS] + summary[PILEUP_TRACKS], F(0)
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
