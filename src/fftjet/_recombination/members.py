"""Which deposit belongs to which seed or jet, and with what weight."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.columns import Array, Rows
from .._compiled.jit import compiled
from .pairs import Pairs
from .weights import Links


class Members(NamedTuple):
    """One entry for each deposit and owner whose weight is above zero."""

    deposit: Array
    owner: Array
    weight: Array

    @classmethod
    def of(cls, pairs: Pairs, links: Links) -> Members:
        return cls(pairs.deposit[links.pair], pairs.seed[links.pair], links.weight.copy())

    @classmethod
    def owning(cls, owner: Array) -> Members:
        """From each deposit's one owner, or -1."""
        deposit = (owner >= 0).nonzero()[0]
        return cls(deposit, owner.take(deposit).astype(np.int64), np.ones(len(deposit)))

    @classmethod
    def joined(cls, parts: list[Members]) -> Members:
        nobody = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
        return cls(*map(np.concatenate, zip(nobody, *parts, strict=True)))

    def regrouped(self, owner: Array, count: int) -> Rows:
        """A list of deposits for each of ``count`` owners, where old owner i is now ``owner[i]``.

        Owner -1 is left out. A deposit that was in two old owners of one new one is listed once.
        """
        offsets, deposit, weight = _by_owner(*self, owner, count)
        return Rows(offsets, {"deposit": deposit, "weight": weight})


@compiled
def _by_owner(
    deposit: Array, old: Array, weight: Array, new: Array, count: int
) -> tuple[Array, Array, Array]:
    """A counting sort of three (members,) columns, in which a deposit's entries are adjacent."""
    ends, last = np.zeros(count + 2, np.int64), np.full(count + 1, -1)
    for k in range(len(deposit)):
        jet = new[old[k]]
        if jet >= 0:
            ends[jet + 2] += last[jet] != deposit[k]
            last[jet] = deposit[k]
    for jet in range(count):
        ends[jet + 2] += ends[jet + 1]
        last[jet] = -1
    deposits, weights = np.empty(ends[-1], np.int64), np.zeros(ends[-1])
    for k in range(len(deposit)):
        jet = new[old[k]]
        if jet >= 0:
            ends[jet + 1] += last[jet] != deposit[k]
            last[jet] = deposits[ends[jet + 1] - 1] = deposit[k]
            weights[ends[jet + 1] - 1] += weight[k]
    return ends[:-1], deposits, weights
