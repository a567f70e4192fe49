"""One event's pseudojets, and the steps that join or finish them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import fftjet

from . import _pseudojets as pseudojets
from ._pseudojets import Columns, Rule
from ._queue import Array, as_bits, unsigned

#: In the history, the second of a step that finishes a jet.
BEAM = -1
#: The node of a pseudojet that is no more.
GONE = -1

LINK = np.dtype(
    [
        ("nearest", np.int64),  # its candidate
        ("node", np.int32),  # its number in the history
        ("partner", np.uint32),  # its nearest neighbour; itself for the beam
        ("partner_node", np.int32),  # which that had then
        ("tile", np.uint32),
        ("slot", np.uint32),  # its place among the blocks
    ],
    align=True,
)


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


class Event(NamedTuple):
    """A pair of pseudojets goes on under the lower of its two indices."""

    jets: Array
    scalars: Array
    links: Array
    rule: Rule
    steps: Steps  # of the whole batch
    first: int  # where its own start
    size: int  # its particles
    mask: int  # the bits of an index


class Batch(NamedTuple):
    """The particles of some events, room for the pseudojets of any one, and their steps."""

    offsets: Array
    given: Columns
    rule: Rule
    jets: Array
    scalars: Array
    links: Array
    steps: Steps


@fftjet.inlined
def started(batch: Batch, number: int) -> Event:
    """An event with a pseudojet for each particle."""
    offsets, given, rule, jets, scalars, links, steps = batch
    first, size, mask = offsets[number], offsets[number + 1] - offsets[number], 0
    while mask < size - 1:
        mask = 2 * mask + 1
    for index in range(size):
        pseudojets.start(jets[index], scalars[index], given, unsigned(first + index), rule)
        links[index].node, links[index].nearest = index, 0
    return Event(jets, scalars, links, rule, steps, first, size, mask)


@fftjet.inlined
def candidate(event: Event, index: int, other: int) -> int:
    """``other`` as a neighbour of ``index``, bit for bit as the vector loops make it."""
    jet, neighbour = event.jets[unsigned(index)], event.jets[unsigned(other)]
    squared = pseudojets.squared_distance(jet, neighbour, event.rule)
    return int((as_bits(squared) & ~event.mask) | other)


@fftjet.inlined
def take_step(event: Event, step: int, index: int, partner: int) -> int:
    """Join two pseudojets, or finish one that is its own partner. Returns what it made."""
    (jets, scalars, links, rule, steps), at = event[:5], unsigned(event.first + step)
    jet, other = jets[unsigned(index)], jets[unsigned(partner)]
    low, high = unsigned(min(index, partner)), unsigned(max(index, partner))
    if partner == index:
        steps.distance[at] = jet.weight * (rule.beam / rule.norm)
        steps.first[at], steps.second[at] = links[low].node, BEAM
    else:
        squared = pseudojets.squared_distance(jet, other, rule)
        steps.distance[at] = jet.weight * squared * (1 / rule.norm)
        steps.first[at], steps.second[at] = links[low].node, links[high].node
        pseudojets.join(jets[low], scalars[low], jets[high], scalars[high], rule)
        links[low].node = event.size + step
    links[high].node = GONE
    if len(steps.pt):
        made = pseudojets.polar(jets[low], scalars[low], rule)
        steps.pt[at], steps.rapidity[at], steps.phi[at], steps.mass[at] = made
    return min(index, partner)
