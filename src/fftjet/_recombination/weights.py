"""Step 7: the weight with which each deposit belongs to each jet."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._columns import Array, Rows
from .._compiled.branchless import bits, select
from .._compiled.jit import compiled
from .._definition.components import fault, returned
from .._definition.shortcuts import offers
from .._deposits import Deposits
from .._errors import InputError, brief
from .._protocols import Membership
from .pairs import Pairs, block_size, pairs_within
from .scratch import borrowed

_PAIR_TYPES = np.uint32, np.uint32, np.float64, np.float64, np.float64
_LINK_TYPES = np.uint32, np.float64, np.float64


class Links(NamedTuple):
    """The pairs of a block that have a weight above zero."""

    pair: Array
    weight: Array
    doubt: Array  # the variance of the deposit's belonging to the jet


@dataclass(frozen=True)
class Rules:
    """How preclusters and the background compete for a deposit."""

    models: tuple[Membership, ...]
    fuzzy: bool
    unexplained_below: float


def weigh(
    deposits: Deposits, background: Array, seeds: Rows, events: Array, rules: Rules
) -> Iterator[tuple[Pairs, Links]]:
    """Block by block, the pairs of ``events`` and their weights. Each overwrites the last.

    ``background`` is U for each deposit, or one value for all.
    """
    shapes = Shapes(seeds, rules.models)
    share = _fuzzy if rules.fuzzy else _crisp
    elliptical = all(offers(m, "elliptical") and m.elliptical for m in rules.models)  # type: ignore[attr-defined]
    with borrowed(block_size(seeds.offsets) + 1, *_PAIR_TYPES, *_LINK_TYPES) as columns:
        block, scratch = Pairs(*columns[: len(_PAIR_TYPES)]), columns[len(_PAIR_TYPES) :]
        for pairs in pairs_within(deposits, seeds.offsets, shapes.boxes, elliptical, events, block):
            values = shapes.values(pairs)
            count = share(pairs.deposit, values, background, *scratch)
            links = Links(*[column[:count] for column in scratch])
            if "group" in seeds:
                group = seeds["group"].take(pairs.seed).astype(np.int64)
                _variance_by_group(pairs.deposit, group, values, background, *links)
            if rules.unexplained_below:
                links = _with_unexplained(links, pairs, shapes, background, rules.unexplained_below)
            yield pairs, links


class Shapes:
    """Each precluster's jet shape, with its scale, axis ratio and prior."""

    def __init__(self, seeds: Rows, models: tuple[Membership, ...]) -> None:
        self._models, self._scale = models, seeds["recombination_scale"]
        self._same_scale = seeds.n_rows == 0 or self._scale.min() == self._scale.max()
        self._model, self.prior = seeds.columns.get("model"), seeds.columns.get("prior")
        self._stretch = np.sqrt(seeds["ratio"]) if "ratio" in seeds else None
        if self._model is not None and self._model.max(initial=0) >= len(models):
            fix = f"the definition has {len(models)} jet shapes, counted from 0"
            raise InputError(f"a precluster asks for model {self._model.max()}, but {fix}")
        self.boxes = np.empty((seeds.n_rows, 4))
        self.boxes[:, 0], self.boxes[:, 1] = seeds["eta"], seeds["phi"]
        for model, rows in self._by_model(self._model):
            scale = self._scale[rows]
            reach = model.reach(scale)
            if not hasattr(reach, "__len__") or len(reach) != 2:
                raise fault(
                    "membership", model, f"returned the reach {brief(reach)}, not (eta, phi)"
                )
            for axis, extent in enumerate(reach):
                extent = returned("membership", model, np.minimum(extent, 1e6), len(scale), "reach")
                self.boxes[rows, 2 + axis] = extent
        if self._stretch is not None:
            self.boxes[:, 2] *= self._stretch
            self.boxes[:, 3] /= self._stretch

    def _by_model(self, model: Array | None) -> Iterator[tuple[Membership, Any]]:
        if model is None:
            yield self._models[0], slice(None)
        else:
            yield from ((m, (model == i).nonzero()[0]) for i, m in enumerate(self._models))

    def values(self, pairs: Pairs) -> Array:
        """The membership of each pair."""
        d_eta, d_phi, size = pairs.d_eta, pairs.d_phi, len(pairs.seed)
        if self._stretch is not None:
            stretch = self._stretch.take(pairs.seed)
            d_eta, d_phi = d_eta / stretch, d_phi * stretch
        if self._same_scale:  # a view, which lets a shape work out its size once
            scale = np.ndarray(size, np.float64, self._scale[:1], strides=(0,))
        else:
            scale = self._scale.take(pairs.seed)
        columns = [column.view() for column in (d_eta, d_phi, pairs.energy, scale)]
        for column in columns:
            column.flags.writeable = False
        if self._model is None:
            values: Array = returned("membership", self._models[0], self._models[0](*columns), size)
        else:
            values = np.empty(size)
            for model, rows in self._by_model(self._model.take(pairs.seed)):
                given = model(*[column[rows] for column in columns])
                values[rows] = returned("membership", model, given, len(rows))
        return values if self.prior is None else values * self.prior.take(pairs.seed)


@compiled
def _crisp(
    deposit: Array, values: Array, background: Array, pair: Array, weight: Array, doubt: Array
) -> Any:
    """The largest value wins if it exceeds the background. Ties go to the earlier precluster."""
    count, previous, best, total = -1, np.int64(-1), np.int64(0), 0.0
    for k in range(len(deposit)):
        new, size = np.int64(deposit[k]) != previous, bits(abs(values[k]))
        count, previous, wins = count + new, np.int64(deposit[k]), new | (size > best)
        best, total = select(wins, size, best), total * (1.0 - new) + values[k]
        # A loser is written to the next deposit's place, and is overwritten there.
        pair[np.uint64(count + 1 - wins)], doubt[np.uint64(count)] = k, total
    kept, uniform = np.uint64(0), len(background) == 1
    for k in range(count + 1):
        winner, total = pair[k], doubt[k]
        floor = background[0] if uniform else background[deposit[winner]]
        pair[kept], weight[kept], doubt[kept] = winner, values[winner], total + floor
        kept += np.uint64(values[winner] > floor)
    for k in range(np.int64(kept)):
        weight[k], doubt[k] = 1.0, 1 - weight[k] / doubt[k]
    return np.int64(kept)


@compiled
def _fuzzy(
    deposit: Array, values: Array, background: Array, pair: Array, weight: Array, doubt: Array
) -> int:
    """Each value's share of the sum of all of them and the background."""
    count, start = 0, 0
    while start < len(deposit):
        stop, total = start, background[min(deposit[start], len(background) - 1)]
        while stop < len(deposit) and deposit[stop] == deposit[start]:
            total += values[stop]
            stop += 1
        for k in range(start, stop):
            share = values[k] / total
            pair[count], weight[count], doubt[count] = k, share, share * (1 - share)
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
    doubt: Array,
) -> None:
    """Set each link's variance to w (1 - P), with P the share of the claims that its group has.

    The prongs of one jet are no rivals: whichever gets a deposit, the jet has it.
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
        doubt[link] = weight[link] * rivals / (ours + rivals)


def _with_unexplained(
    links: Links, pairs: Pairs, shapes: Shapes, background: Array, limit: float
) -> Links:
    """Give each deposit that nothing explains to the nearest precluster that reaches it.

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
