"""Sequential recombination: join the nearest pair, or finish the jet nearest the beam, N times.

The least of all distances is the least of w_i x min(dR^2 to i's nearest neighbour, R^2). So each
pseudojet keeps a candidate for its nearest neighbour, and bids that times its weight. A candidate
need only be a lower bound until its bid is the least, and most never get so far:

- If the neighbour has changed or gone, the old distance is such a bound.
- So is the radius of a search that found nobody.
- A newcomer looks as far as its tile is ``watched``, and tells those that it is nearer to.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

import fftjet

from . import _pseudojets as pseudojets
from . import _tiles as tiles
from ._pseudojets import PSEUDOJET, SCALARS, Columns, Rule
from ._queue import NO_BID, Array, as_bits, as_double, change, play_all, signed, unsigned
from ._scan import BLOCK, LANES, NEAREST, meet, scan
from ._tiles import NOWHERE, Store, Tiling

#: In the history, the second of a step that finishes a jet.
BEAM = -1
_GONE = -1  # the node of a pseudojet that is no more
_BOUND = -2  # the partner's node of one whose candidate is only a lower bound

_LOWEST_BIT = np.array([(byte & -byte).bit_length() - 1 for byte in range(2**LANES)], np.int8)

_LINK = np.dtype(
    [
        ("nearest", np.int64),  # its candidate
        ("node", np.int32),  # its number in the history
        ("partner", np.uint32),  # its nearest neighbour; itself for the beam
        ("partner_node", np.int32),  # which that had then
        ("tile", np.uint32),
        ("slot", np.uint32),  # in the pool, or NOWHERE
    ],
    align=True,
)


class _Event(NamedTuple):
    """One event's pseudojets. A pair goes on under the lower of its two indices."""

    jets: Array
    scalars: Array
    links: Array
    queue: Array
    store: Store
    rule: Rule
    size: int  # its particles
    mask: int  # the bits of an index


class Steps(NamedTuple):
    """An event of N particles has them as nodes 0 to N - 1, and N steps. Step s makes node N + s.

    It joins two nodes, or finishes the first if the second is ``BEAM``. The last four columns are
    the momentum that results, and are left alone if they are empty.
    """

    distance: Array
    first: Array
    second: Array
    pt: Array
    rapidity: Array
    phi: Array
    mass: Array


def history_of(offsets: Array, given: Columns, rule: Rule, with_momenta: bool) -> Steps:
    """The steps of each event, end to end as its particles are."""
    size, most = int(offsets[-1]), int(np.diff(offsets).max(initial=0))
    nodes, momenta = np.empty((2, size), np.int64), np.empty((4, size * with_momenta))
    steps = Steps(np.empty(size), *nodes, *momenta)
    jets, scalars = tiles.aligned(most, PSEUDOJET), np.zeros(most, SCALARS)
    links, queue = tiles.aligned(most, _LINK), np.zeros(4 * most, np.int64)
    _each_event(offsets, given, rule, jets, scalars, links, queue, tiles.store_for(most), steps)
    return steps


@fftjet.compiled
def _each_event(
    offsets: Array,
    given: Columns,
    rule: Rule,
    jets: Array,
    scalars: Array,
    links: Array,
    queue: Array,
    store: Store,
    steps: Steps,
) -> None:
    for number in range(len(offsets) - 1):
        first, count, mask = offsets[number], offsets[number + 1] - offsets[number], 0
        while mask < count - 1:
            mask = 2 * mask + 1
        event, step = _Event(jets, scalars, links, queue, store, rule, count, mask), 0
        for index in range(count):
            pseudojets.start(jets[index], scalars[index], given, unsigned(first + index), rule)
            links[index].node, links[index].nearest = index, 0
        while step < count:
            tiling = _lay_tiles(event, given.rapidity[first : first + count], count - step)
            if step == 0:
                _first_bids(event, tiling)
            # Anti-kt clears whole cones and leaves the rest as dense as it was. Other algorithms
            # thin out the whole event, and then do better with larger tiles.
            thins = rule.sign >= 0 and tiling.per_side > 0
            step = _take_steps(
                event, tiling, step, count - (count - step) // 3 * thins, steps, first
            )


@fftjet.inlined
def _radius(event: _Event) -> float:
    """A little over R, so that its square is not rounded to below the beam's."""
    return math.sqrt(event.rule.beam) * (1 + 1e-12)


@fftjet.inlined
def _lay_tiles(event: _Event, rapidity: Array, n_open: int) -> Tiling:
    """Put the open pseudojets in new tiles."""
    tiling = tiles.emptied(event.store, rapidity, n_open, event.rule.spherical, _radius(event))
    for index in range(event.size):
        jet, link = event.jets[index], event.links[index]
        if link.node != _GONE:
            link.tile = tiles.tile_of(tiling, jet.x, jet.y)
            tiles.add(event.store, jet, link, index, 0)
            _watch(event, tiling, index)
    return tiling


@fftjet.inlined
def _first_bids(event: _Event, tiling: Tiling) -> None:
    """Let each block meet the particles about its tile. Those that are ``near`` count."""
    store, queue, leaves = event.store, event.queue, event.mask + 1
    for row in range(tiling.rows):
        for column in range(tiling.columns):
            start = store.tiles[row * tiling.columns + column].top
            n_slots = tiles.list_slots(store, tiling, row, column) if start != NOWHERE else 0
            while start != NOWHERE:
                meet(store.pool, store.slots, n_slots, (start, event.mask, event.rule.spherical))
                start = store.below[start // BLOCK]
    for index in range(event.size):
        link = event.links[index]
        found = as_bits(store.pool[link.slot + NEAREST])
        queue[leaves + index] = _settle(event, index, found, tiling.near)
        store.pool[link.slot + NEAREST] = as_double(link.nearest)
    for index in range(event.size, leaves):
        queue[leaves + index] = NO_BID
    play_all(queue, leaves)


@fftjet.inlined
def _take_steps(
    event: _Event, tiling: Tiling, step: int, stop: int, steps: Steps, first: int
) -> int:
    """Go on to step ``stop``, which it returns. The event's steps start at ``first``.

    A new pseudojet stays in hand, out of the tiles and the queue, while its bid is the least. So
    does a hard anti-kt jet as it takes particle after particle, and one list of blocks serves many.
    """
    (jets, scalars, links, queue, store, rule, count, mask), in_hand, index = event, False, 0
    n_listed, listed_x, listed_y, listed_radius = 0, 0.0, 0.0, 0.0
    while in_hand or step < stop:
        index = index if in_hand else queue[1] & mask
        jet, link = jets[unsigned(index)], links[unsigned(index)]
        if in_hand or links[link.partner].node != link.partner_node:
            watched = store.tiles[link.tile].watched
            reach = listed_radius - abs(jet.x - listed_x) - abs(jet.y - listed_y)
            while True:
                last = as_double(link.nearest)  # the nearest will be at least about that far
                if (reach < watched) | (reach * reach <= last):
                    reach = max(
                        watched, math.sqrt(last) * (1.0 if n_listed else 1.5) + tiling.side / 3
                    )
                    reach = min(reach, 1.1 * _radius(event)) if tiling.per_side else tiling.side
                    n_listed = tiles.list_around(store, tiling, jet, reach, False)
                    listed_x, listed_y, listed_radius = jet.x, jet.y, reach
                bid = _search(event, index, n_listed, reach, in_hand)
                if link.partner_node != _BOUND:
                    break
                reach = 0.0
            if not in_hand:
                store.pool[link.slot + NEAREST] = as_double(link.nearest)
            elif bid > queue[1] or step == stop:
                n_listed, in_hand = tiles.add(store, jet, link, index, n_listed), False
            if not in_hand:
                _watch(event, tiling, index)
                change(queue, mask + 1 + index, bid)
                continue
        partner, at = signed(link.partner), unsigned(first + step)
        if not in_hand:
            n_listed = tiles.remove(store, links, link, n_listed)
            change(queue, mask + 1 + index, NO_BID)
        in_hand = partner != index
        if in_hand:
            squared = pseudojets.squared_distance(jet, jets[link.partner], rule)
            steps.distance[at] = jet.weight * squared * (1 / rule.norm)
            low, high = unsigned(min(index, partner)), unsigned(max(index, partner))
            pseudojets.join(jets[low], scalars[low], jets[high], scalars[high], rule)
            n_listed = tiles.remove(store, links, links[link.partner], n_listed)
            change(queue, mask + 1 + partner, NO_BID)
            steps.first[at], steps.second[at] = links[low].node, links[high].node
            links[low].node, links[low].nearest, links[high].node = (
                count + step,
                link.nearest,
                _GONE,
            )
            links[low].tile, index = tiles.tile_of(tiling, jets[low].x, jets[low].y), signed(low)
        else:
            steps.distance[at] = jet.weight * (rule.beam / rule.norm)
            steps.first[at], steps.second[at], link.node = link.node, BEAM, _GONE
        if len(steps.pt):
            made = pseudojets.polar(jets[index], scalars[index], rule)
            steps.pt[at], steps.rapidity[at], steps.phi[at], steps.mass[at] = made
        step += 1
    return step


@fftjet.inlined
def _search(event: _Event, index: int, n_listed: int, reach: float, is_new: bool) -> int:
    """Find a pseudojet's candidate in the listed blocks, which hold all within reach. Its bid."""
    jet, store = event.jets[unsigned(index)], event.store
    own = jet.x, jet.y, jet.z, index, event.mask, event.rule.spherical, is_new
    nearest, any_nearer = scan(store.pool, store.listed, store.nearer, n_listed, own)
    for k in range(n_listed if any_nearer else 0):
        lanes = signed(store.nearer[k])
        while lanes:
            _offer(event, index, tiles.index_at(store, store.listed[k] + _LOWEST_BIT[lanes]))
            lanes &= lanes - 1
    return _settle(event, index, nearest, reach)


@fftjet.inlined
def _settle(event: _Event, index: int, nearest: int, reach: float) -> int:
    """Note what a search found, or else the beam or the bound of its reach. Returns the bid."""
    link, sees_all = event.links[unsigned(index)], reach * reach >= event.rule.beam
    limit = as_bits(min(reach * reach, event.rule.beam)) & ~event.mask
    is_found = nearest < limit
    link.nearest, link.partner = (
        min(nearest, limit),
        index + is_found * ((nearest & event.mask) - index),
    )
    link.partner_node = event.links[link.partner].node if is_found | sees_all else _BOUND
    return _bid(event, index)


@fftjet.inlined
def _offer(event: _Event, index: int, to: int) -> None:
    """Make a newcomer another pseudojet's nearest neighbour, if it beats that one's candidate."""
    link = event.links[to]
    squared = pseudojets.squared_distance(event.jets[to], event.jets[unsigned(index)], event.rule)
    candidate = (as_bits(squared) & ~event.mask) | index
    if candidate < link.nearest:
        link.nearest, link.partner, link.partner_node = candidate, index, event.links[index].node
        event.store.pool[link.slot + NEAREST] = as_double(candidate)
        change(event.queue, event.mask + 1 + to, _bid(event, signed(to)))


@fftjet.inlined
def _bid(event: _Event, index: int) -> int:
    squared = as_double(event.links[unsigned(index)].nearest & ~event.mask)
    return int((as_bits(event.jets[unsigned(index)].weight * squared) & ~event.mask) | index)


@fftjet.inlined
def _watch(event: _Event, tiling: Tiling, index: int) -> None:
    """Have newcomers look as far as this pseudojet, wherever they could beat its candidate."""
    squared = as_double(event.links[unsigned(index)].nearest & ~event.mask)
    if squared > tiling.near * tiling.near:
        tiles.list_around(
            event.store, tiling, event.jets[unsigned(index)], math.sqrt(squared), True
        )
