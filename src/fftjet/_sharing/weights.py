"""Step 7: the weight with which each deposit belongs to each jet."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base.columns import Array, Rows
from .._compiled.branchless import bits, select
from .._compiled.jit import compiled
from .._definition.resolved import JetShape
from .._jets.members import Members
from .._particles.deposits import Deposits
from .pairs import Pairs, block_size, pairs_within
from .scratch import borrowed
from .shapes import Shapes

_PAIR_TYPES = np.uint32, np.uint32, np.float64, np.float64, np.float64
_LINK_TYPES = np.uint32, np.float64, np.float64


class Links(NamedTuple):
    """The pairs of a block that have a weight above zero."""

    pair: Array
    weight: Array
    variance: Array  # the variance of the deposit's belonging to the jet


@dataclass(frozen=True)
class Rules:
    """How seeds and the background compete for a deposit."""

    shapes: tuple[JetShape, ...]
    fuzzy: bool
    unexplained_below: float


def members_of(pairs: Pairs, links: Links) -> Members:
    """A block's links, in memory of their own."""
    return Members(pairs.deposit[links.pair], pairs.seed[links.pair], links.weight.copy())


def weigh(
    deposits: Deposits, background: Array, seeds: Rows, events: Array, rules: Rules
) -> Iterator[tuple[Pairs, Links]]:
    """Block by block, the pairs of ``events`` and their weights. Each overwrites the last.

    ``background`` is U for each deposit, or one value for all.
    """
    shapes = Shapes(seeds, rules.shapes)
    share = _fuzzy if rules.fuzzy else _crisp
    elliptical = all(shape.elliptical for shape in rules.shapes)
    with borrowed(block_size(seeds.offsets) + 1, *_PAIR_TYPES, *_LINK_TYPES) as columns:
        block, scratch = Pairs(*columns[: len(_PAIR_TYPES)]), columns[len(_PAIR_TYPES) :]
        for pairs in pairs_within(deposits, seeds.offsets, shapes.boxes, elliptical, events, block):
            values = shapes.values(pairs, deposits.extras)
            count = share(pairs.deposit, values, background, *scratch)
            links = Links(*[column[:count] for column in scratch])
            if "group" in seeds:
                group = seeds["group"].take(pairs.seed)
                _variance_by_group(pairs.deposit, group, values, background, *links)
            if rules.unexplained_below:
                links = _with_unexplained(links, pairs, shapes, background, rules.unexplained_below)
            yield pairs, links


@compiled
def _crisp(
    deposit: Array, values: Array, background: Array, pair: Array, weight: Array, variance: Array
) -> Any:
    """``crisp_weights`` of docs/algorithm.md: w = 1 for a deposit's largest M, if that is above U.

    ``deposit`` and ``values`` (M) are (pairs,), with a deposit's pairs together; ``background`` (U)
    is (deposits,) or (1,). It fills ``pair``, ``weight`` and ``variance`` for the winners, and
    returns their number. The variance is 1 - M / (U + sum of M). Ties go to the earlier seed.

    The three loops find each deposit's winner and sum of M, drop the winners that U beats, and
    turn the rest into weights. None branches on the data, which would be guessed wrong too often.
    """
    count, previous, best, total = -1, np.int64(-1), np.int64(0), 0.0
    for k in range(len(deposit)):
        new, size = np.int64(deposit[k]) != previous, bits(abs(values[k]))
        count, previous, wins = count + new, np.int64(deposit[k]), new | (size > best)
        best, total = select(wins, size, best), total * (1.0 - new) + values[k]
        # A loser is written to the next deposit's place, and is overwritten there.
        pair[np.uint64(count + 1 - wins)], variance[np.uint64(count)] = k, total
    kept, uniform = np.uint64(0), len(background) == 1
    for k in range(count + 1):
        winner, total = pair[k], variance[k]
        floor = background[0] if uniform else background[deposit[winner]]
        pair[kept], weight[kept], variance[kept] = winner, values[winner], total + floor
        kept += np.uint64(values[winner] > floor)
    for k in range(np.int64(kept)):
        weight[k], variance[k] = 1.0, 1 - weight[k] / variance[k]
    return np.int64(kept)


@compiled
def _fuzzy(
    deposit: Array, values: Array, background: Array, pair: Array, weight: Array, variance: Array
) -> int:
    """``fuzzy_weights`` of docs/algorithm.md: w = M / (U + sum of M), with variance w (1 - w).

    The arrays are those of ``_crisp``.
    """
    count, start = 0, 0
    while start < len(deposit):
        stop, total = start, background[min(deposit[start], len(background) - 1)]
        while stop < len(deposit) and deposit[stop] == deposit[start]:
            total += values[stop]
            stop += 1
        for k in range(start, stop):
            share = values[k] / total
            pair[count], weight[count], variance[count] = k, share, share * (1 - share)
            count += share > 0
        start = stop
    return count


@compiled
def _variance_by_group(
    deposit: Array,
    group: Array,
    values: Array,
    background: Array,
    pair: Array,
    weight: Array,
    variance: Array,
) -> None:
    """Set each link's variance to w (1 - P), with P the share of the claims that its group has.

    The prongs of one jet are no rivals: whichever gets a deposit, the jet has it. ``group`` is
    (pairs,), and the other arrays are those of ``_crisp``.
    """
    for link in range(len(pair)):
        own = first = np.int64(pair[link])
        while first > 0 and deposit[first - 1] == deposit[own]:
            first -= 1
        ours, rivals = 0.0, background[min(deposit[own], len(background) - 1)]
        while first < len(deposit) and deposit[first] == deposit[own]:
            if group[first] == group[own]:
                ours += values[first]
            else:
                rivals += values[first]
            first += 1
        variance[link] = weight[link] * rivals / (ours + rivals)


def _with_unexplained(
    links: Links, pairs: Pairs, shapes: Shapes, background: Array, limit: float
) -> Links:
    """Give each deposit that nothing explains to the nearest seed that reaches it.

    Nearness is in units of the reach. A deposit beyond every reach stays unclustered.
    """
    local = pairs.deposit - pairs.deposit[0]
    claimed = np.zeros(local[-1] + 1, bool)
    claimed[local[links.pair]] = True
    unlikely = background.take(pairs.deposit, mode="clip") < limit
    lost = (unlikely & ~claimed[local]).nonzero()[0]
    reach = np.maximum(shapes.boxes[pairs.seed[lost], 2:], 1e-300)
    radius = np.hypot(pairs.d_eta[lost] / reach[:, 0], pairs.d_phi[lost] / reach[:, 1])
    if shapes.prior is not None:
        radius[shapes.prior[pairs.seed[lost]] == 0] = np.inf
    lost = lost[radius < 1][np.lexsort((radius[radius < 1], local[lost[radius < 1]]))]
    lost = lost[np.unique(local[lost], return_index=True)[1]].astype(np.uint32)
    added = Links(lost, np.ones(len(lost)), np.zeros(len(lost)))
    order = np.concatenate([links.pair, lost]).argsort()
    return Links(*[np.concatenate(both)[order] for both in zip(links, added, strict=True)])
