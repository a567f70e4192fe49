"""The steps of a large event, whose pseudojets look for neighbours only in the tiles about them.

A search that finds nobody leaves its radius as the lower bound. A newcomer looks as far as its
tile is ``watched``, which is far enough to find all that it could be nearest to.
"""

from __future__ import annotations

import math

import numpy as np

import fftjet

from . import _tiles as tiles
from ._event import GONE, Batch, Event, candidate, started, take_step
from ._queue import NO_BID, Array, as_bits, as_double, bid_of, change, play_all, signed, unsigned
from ._scan import BLOCK, LANES, NEAREST, meet, scan
from ._tiles import NOWHERE, Store, Tiling

_BOUND = -2  # the partner's node of one whose candidate is only a lower bound
_FEWEST = 30  # pseudojets that are worth new tiles
_LOWEST_BIT = np.array([(byte & -byte).bit_length() - 1 for byte in range(2**LANES)], np.int8)


@fftjet.compiled
def tiled_events(batch: Batch, numbers: Array, store: Store) -> None:
    """Take all steps of these events."""
    for number in numbers:
        _one_event(batch, number, store)


@fftjet.inlined
def _one_event(batch: Batch, number: int, store: Store) -> None:
    event, step = started(batch, number), 0
    rapidity = batch.given.rapidity[event.first : event.first + event.size]
    while step < event.size:
        tiling = _lay_tiles(event, store, rapidity, event.size - step)
        if step == 0:
            _first_bids(event, store, tiling)
        # Anti-kt clears whole cones and leaves the rest as dense as it was. Other algorithms
        # thin out the whole event, and then do better with larger tiles.
        left = (event.size - step) // 3
        left *= (event.rule.sign >= 0) & (left > _FEWEST)
        step = _take_steps(event, store, tiling, step, event.size - left)


@fftjet.inlined
def _radius(event: Event) -> float:
    """A little over R, so that its square is not rounded to below the beam's."""
    return math.sqrt(event.rule.beam) * (1 + 1e-12)


@fftjet.inlined
def _lay_tiles(event: Event, store: Store, rapidity: Array, n_open: int) -> Tiling:
    """Put the open pseudojets in new tiles."""
    tiling = tiles.emptied(store, rapidity, n_open, _radius(event))
    for index in range(event.size):
        jet, link = event.jets[index], event.links[index]
        if link.node != GONE:
            link.tile = tiles.tile_of(tiling, jet.x, jet.y)
            tiles.add(store, jet, link, index, 0)
            _watch(event, store, tiling, index)
    return tiling


@fftjet.inlined
def _first_bids(event: Event, store: Store, tiling: Tiling) -> None:
    """Let each block meet the particles about its tile. Those that are ``near`` count."""
    queue, leaves = store.queue, event.mask + 1
    for row in range(tiling.rows):
        for column in range(tiling.columns):
            start = store.tiles[row * tiling.columns + column].top
            n_slots = tiles.list_slots(store, tiling, row, column) if start != NOWHERE else 0
            while start != NOWHERE:
                meet(store.pool, store.slots, n_slots, (start, event.mask))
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
def _take_steps(event: Event, store: Store, tiling: Tiling, step: int, stop: int) -> int:
    """Go on to step ``stop``, which it returns.

    A new pseudojet stays in hand, out of the tiles and the queue, while its bid is the least. So
    does a hard anti-kt jet as it takes particle after particle, and one list of blocks serves many.
    """
    jets, links, queue, mask = event.jets, event.links, store.queue, event.mask
    in_hand, index = False, 0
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
                    reach = math.sqrt(last) * (1.0 if n_listed else 1.5) + tiling.side / 3
                    reach = min(max(watched, reach), 1.1 * _radius(event))
                    n_listed = tiles.list_around(store, tiling, jet, reach, False)
                    listed_x, listed_y, listed_radius = jet.x, jet.y, reach
                bid = _search(event, store, index, n_listed, reach, in_hand)
                if link.partner_node != _BOUND:
                    break
                reach = 0.0
            if not in_hand:
                store.pool[link.slot + NEAREST] = as_double(link.nearest)
            elif bid > queue[1] or step == stop:
                n_listed, in_hand = tiles.add(store, jet, link, index, n_listed), False
            if not in_hand:
                _watch(event, store, tiling, index)
                change(queue, mask + 1 + index, bid)
                continue
        partner = signed(link.partner)
        if not in_hand:
            n_listed = tiles.remove(store, links, link, n_listed)
            change(queue, mask + 1 + index, NO_BID)
        in_hand = partner != index
        index, step = take_step(event, step, index, partner), step + 1
        if in_hand:
            n_listed = tiles.remove(store, links, links[link.partner], n_listed)
            change(queue, mask + 1 + partner, NO_BID)
            jet, made = jets[unsigned(index)], links[unsigned(index)]
            made.nearest, made.tile = link.nearest, tiles.tile_of(tiling, jet.x, jet.y)
    return step


@fftjet.inlined
def _search(event: Event, store: Store, index: int, n_listed: int, reach: float, new: bool) -> int:
    """Find a pseudojet's candidate in the listed blocks, which hold all within reach. Its bid."""
    jet = event.jets[unsigned(index)]
    own = jet.x, jet.y, index, event.mask, new
    nearest, any_nearer = scan(store.pool, store.listed, store.nearer, n_listed, own)
    for k in range(n_listed if any_nearer else 0):
        lanes = signed(store.nearer[k])
        while lanes:
            _offer(event, store, index, tiles.index_at(store, store.listed[k] + _LOWEST_BIT[lanes]))
            lanes &= lanes - 1
    return _settle(event, index, nearest, reach)


@fftjet.inlined
def _settle(event: Event, index: int, nearest: int, reach: float) -> int:
    """Note what a search found, or else the beam or the bound of its reach. Returns the bid."""
    link, sees_all = event.links[unsigned(index)], reach * reach >= event.rule.beam
    limit = as_bits(min(reach * reach, event.rule.beam)) & ~event.mask
    is_found = nearest < limit
    link.nearest = min(nearest, limit)
    link.partner = index + is_found * ((nearest & event.mask) - index)
    link.partner_node = event.links[link.partner].node if is_found | sees_all else _BOUND
    return bid_of(event.jets[unsigned(index)].weight, link.nearest, index, event.mask)


@fftjet.inlined
def _offer(event: Event, store: Store, index: int, to: int) -> None:
    """Make a newcomer another pseudojet's nearest neighbour, if it beats that one's candidate."""
    link, offered = event.links[to], candidate(event, to, index)
    if offered < link.nearest:
        link.nearest, link.partner, link.partner_node = offered, index, event.links[index].node
        store.pool[link.slot + NEAREST] = as_double(offered)
        bid = bid_of(event.jets[to].weight, offered, signed(to), event.mask)
        change(store.queue, event.mask + 1 + to, bid)


@fftjet.inlined
def _watch(event: Event, store: Store, tiling: Tiling, index: int) -> None:
    """Have newcomers look as far as this pseudojet, wherever they could beat its candidate."""
    squared = as_double(event.links[unsigned(index)].nearest & ~event.mask)
    if squared > tiling.near * tiling.near:
        tiles.list_around(store, tiling, event.jets[unsigned(index)], math.sqrt(squared), True)
