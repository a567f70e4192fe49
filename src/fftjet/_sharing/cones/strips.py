"""One event's deposits in order of place, so that a cone's lie in a few blocks of memory."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._base.columns import Array
from ..._compiled.elementary import FAR, TWO_PI, aligned_zeros, held, wrap
from ..._compiled.jit import inlined, inner, lean
from ..._compiled.simd import FEW, MANY, store_starts, whole_blocks
from ..._particles.deposits import Momenta, to_momenta
from .claims import Points

_MOST_STRIPS, _MOST_ARCS = 128, 128
_WORTH_A_RADIUS = 100  # with more deposits in a cone, strips are lower than its radius
_SLACK = 1e-9  # on a cone's reach, for rounding


class Given(NamedTuple):
    """A batch's columns, as ``Deposits`` has them, and U for each deposit or one for all."""

    pt: Array
    eta: Array
    phi: Array
    true_pt: Array  # empty where it is the same as pt, and likewise the next
    true_eta: Array
    mass: Array
    u: Array


class Sorted(NamedTuple):
    """One event's deposits by strip and arc. Those that have no pt come last, and do not count."""

    points: Points
    momenta: Momenta
    pt: Array
    u: Array
    starts: Array  # where each arc's deposits start, and where the last one's end
    arc_of: Array  # for each deposit in the event's own order, counted over all strips
    place_of: Array  # and where it is in the columns above


class Strips(NamedTuple):
    """Strips in eta, each cut into arcs in phi. The first and last strip take all beyond."""

    eta_min: float
    per_eta: float
    strips: int
    arcs: int


@inner
def room_to_sort(most: int, like: Array) -> Sorted:
    """Room for events of up to so many deposits. ``like`` is any array of doubles."""
    length = whole_blocks(most + MANY) + FEW  # rows a multiple of 4 kB apart would share cache sets
    a = aligned_zeros(11 * length, like).reshape(11, length)
    points, momenta = Points(a[0], a[1], a[2], a[3], a[4]), Momenta(a[5], a[6], a[7], a[8])
    arc_of, place_of = np.empty(most, np.uint32), np.empty(most, np.uint32)
    starts = np.empty(_MOST_STRIPS * _MOST_ARCS + 3, np.uint32)
    return Sorted(points, momenta, a[9], a[10], starts, arc_of, place_of)


@inlined
def strips_for(cones: Array, pt: Array) -> Strips:
    """Strips for one event's cones and deposits. Finer ones waste fewer tests, but list slowly."""
    low, high, radius, count = np.inf, -np.inf, 0.0, 0
    for k in range(len(cones)):
        low = min(low, cones[k].eta - cones[k].eta_radius)
        high = max(high, cones[k].eta + cones[k].eta_radius)
        radius += cones[k].eta_radius / len(cones)
    for k in range(len(pt)):  # padding must not change the order of the sums
        count += pt[k] != 0
    in_a_cone = count * radius * radius / (2 * max(high - low, radius))
    height = radius * min(1.0, np.sqrt(_WORTH_A_RADIUS / (in_a_cone + 1)))
    strips = int(held((high - low) / height, 0.0, _MOST_STRIPS - 3.0)) + 3
    per_eta = (strips - 2) / max(high - low, 1e-9)
    return Strips(
        low - 1 / per_eta, per_eta, strips, min(max(count // (3 * strips), 4), _MOST_ARCS)
    )


@inlined
def _strip_of(strips: Strips, eta: float) -> float:
    return float(np.floor(held((eta - strips.eta_min) * strips.per_eta, 0.0, strips.strips - 1.0)))


@lean
def sort_into(event: Sorted, strips: Strips, given: Given, start: int, stop: int) -> int:
    """Fill ``event`` with the batch's deposits ``start`` to ``stop``. Returns how many it holds."""
    pt, eta, phi = given.pt[start:stop], given.eta[start:stop], given.phi[start:stop]
    count, points = _place_by_arc(event, strips, pt, eta, phi), event.points
    places, momenta = event.place_of[: len(pt)], event.momenta
    _scatter(pt, places, event.pt)  # one at a time, as one column fits in the fastest cache
    _scatter(eta, places, points.eta)
    _scatter(phi, places, points.phi)
    _scatter(given.u[start:] if len(given.u) > 1 else given.u[:0], places, event.u)
    # The momenta are made in the place of what they are made from, to stay within the cache.
    true_pt = momenta.px if len(given.true_pt) else event.pt
    true_eta = momenta.pz if len(given.true_eta) else points.eta
    _scatter(given.true_pt[start:], places, true_pt)
    _scatter(given.true_eta[start:], places, true_eta)
    _scatter(given.mass[start:], places, momenta.energy)
    to_momenta(true_pt, true_eta, points.phi, momenta.energy, momenta, count)
    for k in range(count, count + FEW):  # the rest of the last block goes to no seed
        points.eta[k] = FAR
    return count


@lean
def _scatter(column: Array, places: Array, out: Array) -> None:
    """``out[places] = column``, unless that is empty. Memory is fastest if read in order."""
    for k in range(len(places) if len(column) else 0):
        out[places[k]] = column[k]


@inlined
def _place_by_arc(event: Sorted, strips: Strips, pt: Array, eta: Array, phi: Array) -> int:
    """A counting sort, which fills ``place_of`` and ``starts``. Returns how many have a pt."""
    n_arcs, arc_of, starts = strips.strips * strips.arcs, event.arc_of, event.starts
    for k in range(len(pt)):
        arc = np.floor((wrap(np.float64(phi[k])) + np.pi) * (strips.arcs / TWO_PI))
        arc = _strip_of(strips, eta[k]) * strips.arcs + held(arc, 0.0, strips.arcs - 1.0)
        arc_of[k] = np.int32(arc if pt[k] != 0 else n_arcs)  # those with none go after the rest
    # An arc's count is kept two places on. Summed, that is its start one place on, which moves
    # ahead as the arc fills, and so ends as the next arc's start.
    counts, next_free, total = starts[2:], starts[1:], np.uint32(0)
    for arc in range(n_arcs + 3):
        starts[arc] = 0
    for k in range(len(pt)):
        counts[arc_of[k]] += 1
    for arc in range(n_arcs):
        total += counts[arc]
        counts[arc] = total
    for k in range(len(pt)):
        event.place_of[k] = next_free[arc_of[k]]
        next_free[arc_of[k]] += 1
    return int(np.int64(starts[n_arcs]))


@inlined
def blocks_near(strips: Strips, starts: Array, cone: Any, blocks: Array, at: int) -> int:
    """Append to ``blocks`` the start of each block of ``FEW`` deposits that a cone may reach.

    Returns its new length. Each block is listed once, and ``blocks`` has ``FEW`` places to spare.
    """
    eta, phi, arcs, done = cone.eta, held(cone.phi, -np.pi, np.pi), strips.arcs, 0
    strip = _strip_of(strips, eta - cone.eta_radius - _SLACK)
    own, last = _strip_of(strips, eta), _strip_of(strips, eta + cone.eta_radius + _SLACK)
    left, right = _arcs_within(arcs, phi, cone.phi_radius)
    is_fine, height = cone.eta_radius * strips.per_eta > 1.8, 1 / strips.per_eta
    while strip <= last:
        if is_fine:  # the cone is widest at the strip's edge that is nearest to its axis
            edge = strips.eta_min + (strip + (strip < own)) * height
            gap = max(abs(edge - eta) - _SLACK, 0.0) * cone.per_eta * (strip != own)
            left, right = _arcs_within(
                arcs, phi, cone.phi_radius * np.sqrt(held(1 - gap * gap, 0.0, 1.0))
            )
        first, strip = int(strip) * arcs, strip + 1
        if right > arcs:  # the cone crosses phi = pi
            at, done = _listed(starts, first, first + right - arcs, blocks, at, done)
        at, done = _listed(starts, first + left, first + min(right, arcs), blocks, at, done)
    return at


@inlined
def _arcs_within(arcs: int, phi: float, reach: float) -> tuple[int, int]:
    """The first arc within reach of phi, and the one past the last, counted on past phi = pi."""
    per_phi, wide = arcs / TWO_PI, min(reach, np.pi) + _SLACK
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
    for written in range(FEW, count, FEW):
        store_starts(blocks, at + written, first + written)
    return at + count, max(done, (first + count) * (count > 0))
