"""Joining a jet's particles pair by pair: the Cambridge/Aachen and kt algorithms, with no beam."""

from __future__ import annotations

import math
from typing import Any, NamedTuple, cast

import numpy as np

import fftjet

from ._particles import (
    ENERGY,
    MASS,
    N_ROWS,
    PHI,
    PT,
    PX,
    PY,
    PZ,
    RAPIDITY,
    Array,
    rapidity,
    squared_distance,
)

# These are NumPy's integers, as numba would compile anew for each of Python's.
#: Which pair is joined first: the least dR^2, or the least min(pt)^2 dR^2.
CAMBRIDGE, KT = cast(list[int], np.arange(2))
#: Where the pair then lies: along its four-momentum, on its harder part, or at its centre of pt.
FOUR_VECTOR, WINNER, CENTROID = cast(list[int], np.arange(3))

# A candidate is a distance whose last bits are replaced by an index. Positive doubles are ordered
# as their bits are, so one integer minimum finds both, in a loop that vectorises. Distances that
# agree to 2e-10 count as equal, and the lower index wins.
_INDEX = 2**20 - 1
_NONE = 2**63 - 1
_FAR = 1e150  # the rapidity of an empty slot
_LANES = 8


class History(NamedTuple):
    """A jet of n particles has them as nodes 0 to n - 1. Step s makes node n + s."""

    nodes: Array  # a table of momenta
    parts: Array  # (2, nodes): the harder and the softer part of each joined node
    places: Array  # (3, slots): the rapidity, phi and factor on dR^2 of the nodes still open
    links: Array  # (4, slots): such a node, its nearest, their candidate, and each node's slot


def history_for(offsets: Array) -> History:
    """Room for the history of the largest of these jets."""
    most = int(np.diff(offsets).max(initial=1))
    if most > _INDEX:
        raise fftjet.InputError(f"a jet has {most} constituents; the limit is {_INDEX}")
    size = 2 * most + _LANES
    whole = [np.zeros((rows, size), np.int64) for rows in (2, 4)]
    return History(np.zeros((N_ROWS, size)), whole[0], np.zeros((3, size)), whole[1])


@fftjet.compiled
def recluster(
    table: Array, start: int, count: int, order: int, scheme: int, remaining: int, history: History
) -> None:
    """Join ``count`` particles of the table from ``start`` on, until ``remaining`` are open.

    Those are then ``history.links[0, :remaining]``. Each open node remembers its nearest neighbour.
    If that has gone, the old distance is still a lower bound, so the search is repeated only when
    that bound is the least. A step therefore costs O(n), even if all particles coincide.
    """
    nodes, parts, places, links = history
    y, phi, factor = places[0], places[1], places[2]
    node, nearest, candidate, slot = links[0], links[1], links[2], links[3]
    for i in range(count + _LANES):  # searches run over whole blocks, and find nothing beyond
        y[i], phi[i], factor[i], candidate[i] = _FAR, 0.0, 1.0, _NONE
    for i in range(count):
        for row in range(N_ROWS):
            nodes[row, i] = table[row, start + i]
        y[i], phi[i] = nodes[RAPIDITY, i], nodes[PHI, i]
        factor[i] = _factor(nodes[PT, i], order)
        node[i], slot[i] = i, i
        _search(i, _padded(i + 1), y, phi, factor, node, nearest, candidate)
    n_open = count
    while n_open > remaining:
        padded, least = _padded(n_open), _NONE
        for i in range(padded):
            least = min(least, (candidate[i] & ~_INDEX) | i)
        a = least & _INDEX
        if slot[nearest[a]] >= 0:
            b, new = slot[nearest[a]], 2 * count - n_open
            _join(nodes, parts, node[a], node[b], new, scheme)
            slot[node[a]] = slot[node[b]] = -1
            a, b, n_open = min(a, b), max(a, b), n_open - 1
            node[a], slot[new], y[a], phi[a] = new, a, nodes[RAPIDITY, new], nodes[PHI, new]
            factor[a] = _factor(nodes[PT, new], order)
            if b < n_open:  # the last open node fills the gap
                y[b], phi[b], factor[b] = y[n_open], phi[n_open], factor[n_open]
                node[b], nearest[b], candidate[b] = node[n_open], nearest[n_open], candidate[n_open]
                slot[node[b]] = b
            y[n_open], factor[n_open], candidate[n_open] = _FAR, 1.0, _NONE
        _search(a, padded, y, phi, factor, node, nearest, candidate)


@fftjet.compiled
def _search(
    a: int,
    padded: int,
    y: Array,
    phi: Array,
    factor: Array,
    node: Array,
    nearest: Array,
    candidate: Array,
) -> None:
    """Find the nearest neighbour of slot ``a``, and offer its node to those with none nearer."""
    own_y, own_phi, own, least = y[a], phi[a], node[a], _NONE
    y[a] = _FAR
    for i in range(padded):
        squared = squared_distance(y[i] - own_y, phi[i] - own_phi)
        least = min(least, (_bits(squared) & ~_INDEX) | i)
        offer = _bits(squared * factor[i])
        nearest[i] = own if offer < candidate[i] else nearest[i]
        candidate[i] = min(offer, candidate[i])
    b = least & _INDEX
    candidate[a] = _bits(squared_distance(y[b] - own_y, phi[b] - own_phi) * factor[a])
    y[a], nearest[a] = own_y, node[b]


@fftjet.compiled
def _factor(pt: float, order: int) -> float:
    """What multiplies dR^2. It is never so small that an empty slot would seem near."""
    return max(pt * pt, 1e-150) if order == KT else 1.0


@fftjet.compiled
def _padded(count: int) -> int:
    return (count + _LANES - 1) // _LANES * _LANES


@fftjet.compiled
def _bits(value: float) -> Any:
    return np.float64(value).view(np.int64)


@fftjet.compiled
def _join(nodes: Array, parts: Array, a: int, b: int, new: int, scheme: int) -> None:
    """Make node ``new`` from ``a`` and ``b``. Only four-vector sums fill more than pt and place."""
    if nodes[PT, b] > nodes[PT, a]:
        a, b = b, a
    parts[0, new], parts[1, new] = a, b
    if scheme == FOUR_VECTOR:
        px, py = nodes[PX, a] + nodes[PX, b], nodes[PY, a] + nodes[PY, b]
        pz, energy = nodes[PZ, a] + nodes[PZ, b], nodes[ENERGY, a] + nodes[ENERGY, b]
        squared, transverse = px * px + py * py, (energy + pz) * (energy - pz)
        nodes[PX, new], nodes[PY, new], nodes[PZ, new], nodes[ENERGY, new] = px, py, pz, energy
        nodes[PT, new], nodes[PHI, new] = math.sqrt(squared), math.atan2(py, px)
        nodes[RAPIDITY, new] = rapidity(pz, energy, max(transverse, squared))
        nodes[MASS, new] = math.sqrt(max(transverse - squared, 0.0))
    else:
        nodes[PT, new] = nodes[PT, a] + nodes[PT, b]
        pull = nodes[PT, b] / nodes[PT, new] if scheme == CENTROID else 0.0
        step = nodes[RAPIDITY, b] - nodes[RAPIDITY, a]
        nodes[RAPIDITY, new] = nodes[RAPIDITY, a] + pull * step
        nodes[PHI, new] = wrapped(nodes[PHI, a] + pull * wrapped(nodes[PHI, b] - nodes[PHI, a]))


@fftjet.compiled
def wrapped(phi: float) -> float:
    """The same angle in [-pi, pi]."""
    return float(phi - 2 * math.pi * np.rint(phi * (0.5 / math.pi)))


@fftjet.compiled
def splitting(history: History, node: int) -> tuple[int, int, float, float]:
    """A joined node's harder and softer part, the softer's share of the pt, and their dR."""
    nodes, harder, softer = history.nodes, history.parts[0, node], history.parts[1, node]
    d_y, d_phi = (
        nodes[RAPIDITY, harder] - nodes[RAPIDITY, softer],
        nodes[PHI, harder] - nodes[PHI, softer],
    )
    share = nodes[PT, softer] / max(nodes[PT, harder] + nodes[PT, softer], 1e-300)
    return harder, softer, share, math.sqrt(squared_distance(d_y, d_phi))
