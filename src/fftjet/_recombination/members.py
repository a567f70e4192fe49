"""Which deposit belongs to which seed or jet, and with what weight."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.columns import Array, Rows, offsets_of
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
    def joined(cls, parts: list[Members]) -> Members:
        nobody = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
        return cls(*map(np.concatenate, zip(nobody, *parts, strict=True)))

    def regrouped(self, owner: Array, count: int) -> Rows:
        """A list of deposits for each of ``count`` owners, where old owner i is now ``owner[i]``.

        Owner -1 is left out. A deposit that was in two old owners of one new one is listed once.
        """
        new = owner[self.owner]
        order = new.argsort(kind="stable")[np.count_nonzero(new < 0) :]
        new, deposit, weight = new[order], self.deposit[order], self.weight[order]
        first = np.ones(len(new), bool)
        first[1:] = (new[1:] != new[:-1]) | (deposit[1:] != deposit[:-1])
        if not first.all():
            weight = np.add.reduceat(weight, first.nonzero()[0])
        offsets = offsets_of(np.bincount(new[first], minlength=count))
        return Rows(offsets, {"deposit": deposit[first], "weight": weight})
