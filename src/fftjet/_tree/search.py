"""Finding near nodes under any distance, without comparing all pairs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base.batches import checkpoint
from .._base.columns import Array, Rows, offsets_of, order_within, ranges, wrap_phi
from .._compiled.branchless import lowest_bit
from .._compiled.elementary import wrap, wrap_block
from .._compiled.jit import compiled, inlined, inner
from .._compiled.simd import FEW, LANES, absolute, at_least, lane_max, load_few, where
from ..hooks._capabilities import HasReach, capability
from ..hooks._faults import returned
from ..hooks._protocols import Distance

_PAIRS_AT_ONCE = 2**19
_FEW_NODES = 128  # trying all of so few is faster than a search, whose branches are guessed wrong
_LANE = np.arange(float(FEW))


class _Gathered:
    """Some nodes' columns as attributes, each gathered when a distance asks for it."""

    def __init__(self, nodes: Rows, rows: Array) -> None:
        self._nodes, self._rows = nodes, rows

    def __getattr__(self, name: str) -> Array:
        if name not in self._nodes:
            raise AttributeError(f"nodes have no column {name!r}: {', '.join(self._nodes.columns)}")
        return self._nodes[name][self._rows]


class Search:
    """The nodes of each level of each event, in order of eta if they are many.

    ``group`` numbers each node's event and level, so that an event's next level is the next
    group, and an empty group lies before and after each event.
    """

    def __init__(self, nodes: Rows, distance: Distance) -> None:
        self._nodes, self._distance = nodes, distance
        self._bounded = capability(distance, HasReach)
        self.depth = int(nodes["level"].max(initial=0)) + 1
        self.group = nodes.owner * (self.depth + 1) + nodes["level"] + 1
        n_groups = nodes.n_lists * (self.depth + 1) + 1
        self._offsets = offsets_of(np.bincount(self.group, minlength=n_groups))
        order = np.empty(0, np.int64)
        if np.diff(self._offsets).max() > _FEW_NODES:
            order = order_within(self._offsets, nodes["eta"])
        eta, phi = (np.append(nodes[name], np.zeros(FEW)) for name in ("eta", "phi"))
        self._sorted = self._offsets, order, eta, phi

    def distances(self, first: Array, second: Array) -> Array:
        """The distance of each pair of nodes. ``first`` must not have the smaller scale."""
        checkpoint()
        a, b = _Gathered(self._nodes, first), _Gathered(self._nodes, second)
        values = self._distance(a.eta - b.eta, wrap_phi(a.phi - b.phi), a, b)
        return returned("distance", self._distance, values, len(first), "distance")

    def nearest(self, shift: int) -> tuple[Array, Array]:
        """Each node's nearest other node in its level (0) or the one above (-1), and how near.

        Of equally near nodes the earlier wins. Where there is none: -1 and infinity.
        """
        best = _closest_in_angle(*self._sorted, self.group + shift)
        bound = np.full(len(best), np.inf)
        nodes = (best >= 0).nonzero()[0]
        bound[nodes] = self.distances(best[nodes], nodes)
        for node, other in self.within(nodes, shift, bound[nodes], best[nodes]):
            keep_nearest(node, other, self.distances(other, node), best, bound)
        return best, bound

    def within(
        self, nodes: Array, shift: int, bound: Array, skip: Array
    ) -> Iterator[tuple[Array, Array]]:
        """Pairs of each of ``nodes`` with all that may be within ``bound``, ``shift`` levels down.

        A node is paired neither with itself nor with its entry in ``skip``.
        """
        groups = self.group[nodes] + shift
        if self._bounded is not None and np.isfinite(bound).all():
            eta_reach, phi_reach = [
                returned("distance", self._distance, extent, len(nodes), "reach") * (1 + 1e-9)
                for extent in self._bounded.reach(bound)
            ]
            done = 0
            while done < len(nodes):
                room = int(np.diff(self._offsets).max()) + _PAIRS_AT_ONCE
                done, node, other = _in_boxes(
                    *self._sorted, nodes, groups, skip, eta_reach, phi_reach, done, room
                )
                yield node, other
            return
        counts = self._offsets[groups + 1] - self._offsets[groups]
        cuts = np.flatnonzero(np.diff(counts.cumsum() // _PAIRS_AT_ONCE)) + 1
        for part in np.split(np.arange(len(nodes)), cuts):
            node = nodes[part].repeat(counts[part])
            other = ranges(self._offsets[groups[part]], counts[part])
            wanted = (other != node) & (other != skip[part].repeat(counts[part]))
            yield node[wanted], other[wanted]


@compiled
def keep_nearest(node: Array, other: Array, distance: Array, best: Array, bound: Array) -> None:
    """The ``argmin`` in ``link`` of docs/algorithm.md, one block of pairs at a time.

    ``node``, ``other`` and ``distance`` are (pairs,); ``best`` and ``bound`` are (nodes,). Each
    ``other`` replaces its node's ``best`` if it is nearer, or as near and earlier.
    """
    for k in range(len(node)):
        n = node[k]
        if distance[k] < bound[n] or (distance[k] == bound[n] and other[k] < best[n]):
            best[n], bound[n] = other[k], distance[k]


@inner
def _first_from(order: Array, eta: Array, start: int, stop: int, value: float) -> int:
    """The first place in ``order[start:stop]`` whose eta is at least ``value``."""
    while start < stop:
        middle = (start + stop) // 2
        if eta[order[middle]] < value:
            start = middle + 1
        else:
            stop = middle
    return start


@inlined
def _offsets_from(eta: Array, phi: Array, node: int, at: int) -> tuple[Any, Any]:
    """The distances in eta and in phi from a node to the ``FEW`` from ``at`` on."""
    around = wrap_block(load_few(phi, at) - phi[node])
    return absolute(load_few(eta, at) - eta[node]), absolute(around)


@inlined
def _closest_of_few(eta: Array, phi: Array, node: int, start: int, stop: int) -> int:
    """The other node from ``start`` to ``stop`` that is nearest in plain eta and phi, or -1."""
    index = load_few(_LANE, 0) + start
    best, least = index * 0.0 - 1.0, index + np.inf
    for at in range(start, stop, FEW):
        along, around = _offsets_from(eta, phi, node, at)
        squared = where(index == node, np.inf, along * along + around * around)
        nearer = (squared < least) & (index < stop)
        best, least = where(nearer, index, best), where(nearer, squared, least)
        index += FEW
    return int(lane_max(where(least == -lane_max(0.0 - least), best, -1.0)))


@compiled
def _closest_in_angle(offsets: Array, order: Array, eta: Array, phi: Array, groups: Array) -> Array:
    """For each node, the one of ``groups[node]`` that is nearest in plain eta and phi, or -1.

    It is a first guess, whose distance bounds the real search. All arrays but ``offsets`` are
    (nodes,), with ``FEW`` to spare in ``eta`` and ``phi``. ``order`` sorts each large group by eta,
    so that the sweep can stop early.
    """
    closest = np.empty(len(groups), np.int64)
    for node in range(len(groups)):
        start, stop = offsets[groups[node]], offsets[groups[node] + 1]
        if stop - start <= _FEW_NODES:
            closest[node] = _closest_of_few(eta, phi, node, start, stop)
            continue
        middle = _first_from(order, eta, start, stop, eta[node])
        best, least = np.int64(-1), np.inf
        for place, end, step in ((middle, stop, 1), (middle - 1, start - 1, -1)):
            for k in range(place, end, step):
                other = order[k]
                squared = (eta[other] - eta[node]) ** 2
                if squared > least:
                    break
                squared += wrap(phi[other] - phi[node]) ** 2
                if squared < least and other != node:
                    best, least = other, squared
        closest[node] = best
    return closest


@compiled
def _in_boxes(
    offsets: Array,
    order: Array,
    eta: Array,
    phi: Array,
    nodes: Array,
    groups: Array,
    skip: Array,
    eta_reach: Array,
    phi_reach: Array,
    done: int,
    room: int,
) -> tuple[int, Array, Array]:
    """Pairs of each of ``nodes[done:]`` with the nodes of its group that lie in its box.

    ``groups``, ``skip`` and the reaches have one entry for each of ``nodes``. It stops before there
    are more than ``room`` pairs, and returns how many nodes are then done, and the two columns.
    """
    first, second, count = np.empty(room + 1, np.int64), np.empty(room + 1, np.int64), 0
    while done < len(nodes):
        node, start, stop = nodes[done], offsets[groups[done]], offsets[groups[done] + 1]
        if count + stop - start > room:
            break
        if stop - start <= _FEW_NODES:
            for at in range(start, stop, LANES):
                inside = 0
                for lane in range(0, min(stop - at, LANES), FEW):
                    along, around = _offsets_from(eta, phi, node, at + lane)
                    near = at_least(eta_reach[done], along) & at_least(phi_reach[done], around)
                    inside |= near << lane
                while inside:
                    other, inside = at + lowest_bit(inside), inside & inside - 1
                    first[count], second[count] = node, other
                    count += (other < stop) & (other != node) & (other != skip[done])
        else:
            for k in range(_first_from(order, eta, start, stop, eta[node] - eta_reach[done]), stop):
                other = order[k]
                if eta[other] > eta[node] + eta_reach[done]:
                    break
                first[count], second[count] = node, other
                near = abs(wrap(phi[other] - phi[node])) <= phi_reach[done]
                count += near & (other != node) & (other != skip[done])
        done += 1
    return done, first[:count], second[:count]
