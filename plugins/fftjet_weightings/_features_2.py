"""Which particles ``flow_2`` judges, what it sees of them, and which it keeps whatever it sees.

Rows of a block of features, all but the last two as logarithms:

    0         its pt
    1 to 30   at each of the five levels, the six flows of the other particles
    31 to 33  how far the flow of pt, with its own, exceeds the usual one, at levels 1 to 3
    34 to 46  what is usual at its eta
    47 to 53  the event's totals
    54, 55    its abs(eta), and how far inside the tracker it is
"""

from __future__ import annotations

import numpy as np

import fftjet

from ._columns import Array
from ._features import log2
from ._survey import (
    BLOCK,
    FLOWS,
    LEVELS,
    N_PHI,
    OWN,
    RING_LEVEL,
    SHARES,
    STARTS,
    STEP,
    TRACKER_END,
    TRACKER_START,
    F,
    Survey,
    U,
    X,
    Y,
    locate,
    place,
)
from ._survey_2 import (
    CROWDING,
    HARD_PT,
    HARDNESS,
    JET_LEVEL,
    PILEUP_PT,
    PT,
    RING_COLUMNS,
    SCALE,
    USUAL_HARDNESS,
    USUAL_PILEUP,
    USUAL_PT,
    WIDE_SCALE,
    WIDE_TAIL,
    Usual,
    amounts,
    ring_of,
)

_FLOW, _EXCESS, _RING, _TOTAL, _ETA, _DEPTH, FEATURES = 1, 31, 34, 47, 54, 55, 56
# Added before the logarithm: a twentieth of a particle, or of a GeV.
_FLOOR = 0.05


@fftjet.compiled
def shortlist(
    pt: Array, eta: Array, phi: Array, origin: Array, survey: Survey, usual: Usual, chosen: Array
) -> int:
    """List the particles with no vertex that have a chance, and count them.

    They are those about as hard as the scale, and those in a flow of hard tracks or of hardness
    that rivals the usual pt. Under heavy pile-up that spares the network five particles in six.
    """
    lattice, rings, spots, cells = survey.lattices, usual.rings, survey.spots, survey.cells
    shrink, width, count = F(1 / (1 << JET_LEVEL)), (N_PHI >> JET_LEVEL) + 2, 0
    for start in range(0, len(pt), BLOCK):
        size = min(BLOCK, len(pt) - start)
        for j in range(size):
            x, y = place(eta[U(start + j)], phi[U(start + j)])
            point = np.int32(x * shrink + F(0.5)) * np.int32(width) + np.int32(y * shrink + F(1.5))
            cells[j], spots[X + j] = STARTS[JET_LEVEL] + point * FLOWS, x
        for j in range(size):
            i, at, ring = U(start + j), U(cells[j]), ring_of(spots[X + j]) * U(RING_COLUMNS)
            cut = min(max(F(0.9) * rings[ring + U(SCALE)] - F(0.3), F(1e-3)), F(1.3))
            signal = lattice[at + U(HARDNESS)] + F(2) * lattice[at + U(HARD_PT)]
            signal = max(signal - F(0.25) * rings[ring + U(USUAL_HARDNESS)], F(0))
            background = F(0.2) * rings[ring + U(USUAL_PT)] + F(0.1)
            # pt / cut + (signal / background)^2 > 1
            passes = (abs(pt[i]) - cut) * background * background + signal * signal * cut > 0
            chosen[U(count)] = i
            count += passes & (origin[i] == 0) & (pt[i] != 0)
    return count


@fftjet.compiled
def describe(
    pt: Array,
    eta: Array,
    phi: Array,
    chosen: Array,
    survey: Survey,
    usual: Usual,
    block: Array,
    least: Array,
) -> None:
    """Fill ``block`` with the features of up to ``BLOCK`` particles, and ``least`` with a factor.

    Feature f of particle j is at f x BLOCK + j.
    """
    spots, summary, (_, rings, totals, own) = survey.spots, survey.summary, usual
    for j in range(len(chosen)):
        i = chosen[j]
        x, spots[Y + j] = place(eta[i], phi[i])
        scale = rings[ring_of(x) * U(RING_COLUMNS) + U(SCALE)]
        own[j], own[BLOCK + j], own[2 * BLOCK + j] = amounts(pt[i], scale)
        spots[X + j], block[j] = x, min(abs(pt[i]), F(1000))
        along = x * F(1 / (1 << RING_LEVEL))
        ring, above = U(np.int32(along) * RING_COLUMNS), along - F(np.int32(along))
        for column in range(RING_COLUMNS):
            below = rings[ring + U(column)]
            value = below + above * (rings[ring + U(RING_COLUMNS + column)] - below)
            block[U((_RING + column) * BLOCK + j)] = value
    for level in range(LEVELS):
        _read_flows(level, len(chosen), survey, own, block)
    for entry in range(CROWDING):
        total = totals[entry]
        for j in range(BLOCK):
            block[U((_TOTAL + entry) * BLOCK + j)] = total
    start, end = summary[TRACKER_START], summary[TRACKER_END]
    for j in range(BLOCK):
        x = spots[X + j]
        block[_ETA * BLOCK + j] = abs(x - F(1.5 * N_PHI)) * F(STEP)
        block[_DEPTH * BLOCK + j] = min(max(min(x - start, end - x) * F(0.2), F(-2)), F(2))
    _protect(block, least)
    for level in range(1, 4):
        flow, area = U((_FLOW + level * FLOWS + PT) * BLOCK), F(4.0 ** (level - RING_LEVEL))
        for j in range(BLOCK):
            usual_pt = area * block[(_RING + USUAL_PT) * BLOCK + j]
            excess = block[flow + U(j)] + block[j] - usual_pt
            size = log2(F(1) + F(0.25) * abs(excess))
            block[U((_EXCESS + level - 1) * BLOCK + j)] = size if excess > 0 else -size
    for k in range(_EXCESS * BLOCK):
        block[k] = log2(max(block[k], F(0)) + F(_FLOOR))
    for k in range(_RING * BLOCK, _ETA * BLOCK):
        block[k] = log2(max(block[k], F(0)) + F(_FLOOR))


@fftjet.compiled
def _read_flows(level: int, count: int, survey: Survey, own: Array, block: Array) -> None:
    """One level's flows at each particle, from its four corners, and without its ``own`` part."""
    lattice, spots, cells = survey.lattices, survey.spots, survey.cells
    locate(level, survey)
    right, up = U(FLOWS), U(((N_PHI >> level) + 2) * FLOWS)
    rows = U((_FLOW + level * FLOWS) * BLOCK)
    for j in range(U(count)):
        a, b = spots[U(SHARES) + j], spots[U(SHARES + BLOCK) + j]
        c, d = spots[U(SHARES + 2 * BLOCK) + j], spots[U(SHARES + 3 * BLOCK) + j]
        for flow in range(FLOWS):
            at = U(cells[j]) + U(flow)
            below = a * lattice[at] + b * lattice[at + right]
            above = c * lattice[at + up] + d * lattice[at + up + right]
            block[rows + U(flow * BLOCK) + j] = below + above
    for flow in range(HARDNESS + 1):
        for j in range(BLOCK):
            block[rows + U(flow * BLOCK + j)] -= spots[OWN + j] * own[U(flow * BLOCK + j)]


@fftjet.compiled
def _protect(block: Array, least: Array) -> None:
    """The least factors, from features that are not yet logarithms.

    Any particle is kept from 100 GeV on. So is one from 10 GeV that could be a photon or lepton:
    central, with little close to it, and well above the tail of the pile-up at its eta. Jets raise
    that tail, so the scale bounds it.
    """
    near = _FLOW + FLOWS  # level 1
    for j in range(BLOCK):
        pt = max(block[j], F(_FLOOR))
        others = block[(near + PT) * BLOCK + j] + block[(near + PILEUP_PT) * BLOCK + j]
        usual = block[(_RING + USUAL_PT) * BLOCK + j] + block[(_RING + USUAL_PILEUP) * BLOCK + j]
        alone = _ramp((usual * F(1 / 16) - others) / pt, -0.6, -0.4)
        alone *= _ramp(-block[_ETA * BLOCK + j], -2.55, -2.5) * _ramp(pt, 9.0, 10.0)
        scale, tail = (
            block[(_RING + WIDE_SCALE) * BLOCK + j],
            block[(_RING + WIDE_TAIL) * BLOCK + j],
        )
        rare = _ramp(pt / (min(tail, F(1.8) * scale) + F(_FLOOR)), 2.2, 2.8)
        least[j] = max(rare * alone, _ramp(pt, 60.0, 100.0))


@fftjet.compiled
def _ramp(value: F, low: float, high: float) -> F:
    return min(max((value - F(low)) * F(1 / (high - low)), F(0)), F(1))
