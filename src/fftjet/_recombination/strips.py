"""One event's deposits in order of place, so that a cone's lie in a few blocks of memory."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.columns import Array
from .._compiled.elementary import TWO_PI, wrap
from .._compiled.jit import inlined, lean
from .._compiled.simd import FEW, MANY, store_starts
from .._particles.deposits import cartesian_in_place

#: The rows of the sorted table. The last three change with each pass.
PX, PY, PZ, E, ETA, PHI, PT, U, CLAIM, CLAIMS, OWNER = range(11)
N_ROWS = 11
_NEVER = 1e100  # an eta that no cone reaches
_MOST_STRIPS, _MOST_ARCS = 128, 128
_WORTH_A_RADIUS = 28  # with more deposits in a cone, strips are lower than its radius
MOST_BINS = _MOST_STRIPS * _MOST_ARCS


class Strips(NamedTuple):
    """Strips in eta, each cut into arcs in phi. The first and last strip take all beyond."""

    eta_min: float
    per_eta: float
    strips: int
    arcs: int


@inlined
def strips_for(low: float, high: float, radius: float, n_deposits: int) -> Strips:
    """Strips for cones of about this radius. Finer ones waste fewer tests, but are slow to list."""
    in_a_cone = n_deposits * radius * radius / (2 * max(high - low, radius))
    height = radius * min(1.0, np.sqrt(_WORTH_A_RADIUS / (in_a_cone + 1)))
    strips = int(min((high - low) / height, _MOST_STRIPS - 3.0)) + 3
    arcs = min(max(n_deposits // (3 * strips), 4), _MOST_ARCS)
    per_eta = (strips - 2) / max(high - low, 1e-9)
    return Strips(low - 1 / per_eta, per_eta, strips, arcs)


@inlined
def strip_of(strips: Strips, eta: float) -> float:
    return float(
        np.floor(min(max((eta - strips.eta_min) * strips.per_eta, 0.0), strips.strips - 1.0))
    )


@lean
def sort_into(
    table: Array,
    starts: Array,
    order: Array,
    strips: Strips,
    columns: tuple[Array, Array, Array],
    polar: tuple[Array, ...],
    u: Array,
    start: int,
    stop: int,
) -> int:
    """Fill the first rows of ``table`` with deposits ``start`` to ``stop``; returns how many.

    ``table`` is flat, of ``N_ROWS`` rows. ``columns`` (pt, eta and phi), ``polar`` and ``u`` are
    the batch's. ``starts`` gets the place of each arc's first deposit, and ``order`` each sorted
    deposit's index in the event, followed by scratch. A deposit with no pt is left out.
    """
    pt, eta, phi = columns[0][start:stop], columns[1][start:stop], columns[2][start:stop]
    n_bins, stride, bins = strips.strips * strips.arcs, len(table) // N_ROWS, order[len(pt) :]
    for k in range(len(pt)):
        arc = np.floor((wrap(np.float64(phi[k])) + np.pi) * (strips.arcs / TWO_PI))
        place = strip_of(strips, eta[k]) * strips.arcs + min(max(arc, 0.0), strips.arcs - 1.0)
        bins[k] = np.int32(place if pt[k] != 0 else n_bins)
    for place in range(n_bins + 3):
        starts[place] = 0
    counts, ends = starts[2:], starts[1:]
    for k in range(len(pt)):
        counts[bins[k]] += 1
    total = np.uint32(0)
    for place in range(n_bins):
        total += counts[place]
        counts[place] = total
    for k in range(len(pt)):
        order[ends[bins[k]]] = k
        ends[bins[k]] += 1
    count, rows = int(np.int64(starts[n_bins])), table.reshape(N_ROWS, stride)
    true_pt, true_eta, mass = polar[0][start:stop], polar[1][start:stop], polar[3][start:stop]
    for k in range(count):
        d = order[k]
        rows[PX, k], rows[PY, k], rows[PZ, k], rows[E, k] = true_pt[d], true_eta[d], phi[d], mass[d]
        rows[ETA, k], rows[PHI, k], rows[PT, k] = eta[d], phi[d], pt[d]
    for k in range(count if len(u) > 1 else 0):
        rows[U, k] = u[start + order[k]]
    for row in range(U + 1):  # the rest of the last block goes to no seed
        for k in range(count, count + MANY):
            rows[row, k] = _NEVER * (row == ETA)
    cartesian_in_place(table, stride, count)
    return count


@inlined
def blocks_near(
    strips: Strips,
    starts: Array,
    eta: float,
    phi: float,
    reach: tuple[float, float],
    blocks: Array,
    at: int,
) -> int:
    """Append to ``blocks`` the start of each block of ``FEW`` deposits that may be within reach.

    Returns its new length. Each block is listed once, and ``blocks`` has ``FEW`` places to spare.
    """
    strip, last = strip_of(strips, eta - reach[0] - 1e-9), strip_of(strips, eta + reach[0] + 1e-9)
    done, arcs, is_fine = int(np.int64(0)), strips.arcs, reach[0] * strips.per_eta > 1.8
    left, right = _arcs_within(arcs, phi, reach[1])
    own, height, per_reach = strip_of(strips, eta), 1 / strips.per_eta, 1 / reach[0]
    while strip <= last:
        if is_fine:  # the cone is widest at the strip's edge that is nearest to its axis
            edge = strips.eta_min + (strip + (strip < own)) * height
            gap = max(abs(edge - eta) - 1e-9, 0.0) * per_reach * (strip != own)
            left, right = _arcs_within(arcs, phi, reach[1] * np.sqrt(max(1 - gap * gap, 0.0)))
        first, strip = int(strip) * arcs, strip + 1
        if right > arcs:  # the cone crosses phi = pi
            at, done = _listed(starts, first, first + right - arcs, blocks, at, done)
        at, done = _listed(starts, first + left, first + min(right, arcs), blocks, at, done)
    return at


@inlined
def _arcs_within(arcs: int, phi: float, reach: float) -> tuple[int, int]:
    """The first arc within reach of phi, and the one past the last, counted on past phi = pi."""
    per_phi, wide = arcs / TWO_PI, min(reach, np.pi) + 1e-9
    left = int(np.floor((phi + np.pi - wide) * per_phi))
    right = min(int((phi + np.pi + wide) * per_phi) + 1, left + arcs)
    return (left + arcs, right + arcs) if left < 0 else (left, right)


@inlined
def _listed(
    starts: Array, low: int, high: int, blocks: Array, at: int, done: int
) -> tuple[int, int]:
    """List the blocks of some arcs from block ``done`` on. Returns the new ``at`` and ``done``."""
    start, stop = int(np.int64(starts[np.uint64(low)])), int(np.int64(starts[np.uint64(high)]))
    first = max(start // FEW, done)
    count = ((stop + FEW - 1) // FEW - first) * (stop > start)
    store_starts(blocks, at, first)  # writing too many is cheaper than asking how many
    written = FEW
    while written < count:
        store_starts(blocks, at + written, first + written)
        written += FEW
    return at + count, max(done, (first + count) * (count > 0))
