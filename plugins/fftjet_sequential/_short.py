"""The steps of a short list, which needs no tiles and no queue.

Each pseudojet that enters the list is swept past all that are there. That one pass finds its
nearest neighbour, lowers the candidates of those that it is nearer to, and finds the least bid.
"""

from __future__ import annotations

import numpy as np

import fftjet

from ._event import GONE, Batch, Event, candidate, started, take_step
from ._queue import Array, as_bits, as_double, bid_of, unsigned
from ._scan import INDEX, LANES, NEAREST, WEIGHT, WIDE, X, Y, Z, sweep

#: Up to so many pseudojets, this is faster than tiles.
SHORT = 160


@fftjet.compiled
def short_events(batch: Batch, numbers: Array, pool: Array) -> None:
    """Take all steps of these events. ``pool`` is empty before and after each: it holds NaN."""
    for number in numbers:
        _take_steps(batch, number, pool)


@fftjet.inlined
def _take_steps(batch: Batch, number: int, pool: Array) -> None:
    event = started(batch, number)
    count, links, step = event.size, event.links, 0
    for index in range(count):
        links[index].slot = _slot(index)
        _enter(event, pool, index, index)
    least = _least_bid(event, pool, count)
    while count:
        index = least & event.mask
        slot = links[unsigned(index)].slot
        nearest = as_bits(pool[slot + NEAREST])
        partner = index if nearest == _beam(event) else nearest & event.mask
        pool[slot + X] = pool[slot + NEAREST] = np.nan
        if partner == index:
            take_step(event, step, index, index)
            step, count = step + 1, _leave(links, pool, count, index)
            least = _least_bid(event, pool, count)
            continue
        if (links[unsigned(partner)].node != GONE) & (candidate(event, index, partner) == nearest):
            count = _leave(links, pool, count, partner)
            slot, index = links[unsigned(index)].slot, take_step(event, step, index, partner)
            links[unsigned(index)].slot, step = slot, step + 1
        least = _enter(event, pool, count, index)


@fftjet.inlined
def _beam(event: Event) -> int:
    """The candidate of one that has no neighbour within the radius."""
    return int(as_bits(event.rule.beam) & ~event.mask)


@fftjet.inlined
def _slot(place: int) -> int:
    return WIDE * (place // LANES) + place % LANES


@fftjet.inlined
def _enter(event: Event, pool: Array, count: int, index: int) -> int:
    """Put a pseudojet in its empty slot, in a list of ``count``. Returns the least bid of all."""
    jet, slot, mask = event.jets[unsigned(index)], event.links[unsigned(index)].slot, event.mask
    own = jet.x, jet.y, jet.z, index, mask, event.rule.spherical
    nearest, least = sweep(pool, _slot(count), own)
    nearest = min(nearest, _beam(event))
    pool[slot + X], pool[slot + Y], pool[slot + Z] = jet.x, jet.y, jet.z
    pool[slot + INDEX], pool[slot + NEAREST] = as_double(index), as_double(nearest)
    pool[slot + WEIGHT] = jet.weight
    return int(min(least, bid_of(jet.weight, nearest, index, mask)))


@fftjet.inlined
def _least_bid(event: Event, pool: Array, count: int) -> int:
    return int(sweep(pool, _slot(count), (np.nan, 0.0, 0.0, 0, event.mask, False))[1])


@fftjet.inlined
def _leave(links: Array, pool: Array, count: int, index: int) -> int:
    """Take a pseudojet from the list, whose last fills the gap. Returns how many are left."""
    slot, last = links[unsigned(index)].slot, np.uint32(_slot(count - 1))
    links[unsigned(as_bits(pool[last + INDEX]))].slot = slot
    for row in range(0, WIDE, LANES):
        pool[slot + row] = pool[last + row]
    pool[last + X] = pool[last + NEAREST] = np.nan
    return count - 1
