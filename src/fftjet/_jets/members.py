"""Which deposit belongs to which seed or jet, and with what weight."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.columns import Array, Rows
from .._compiled.jit import compiled


class Members(NamedTuple):
    """One entry for each deposit and owner whose weight is above zero."""

    deposit: Array
    owner: Array
    weight: Array

    @classmethod
    def joined(cls, parts: list[Members]) -> Members:
        nobody = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
        return cls(*map(np.concatenate, zip(nobody, *parts, strict=True)))

    def taken(self, n_deposits: int) -> Array:
        """The share of each deposit that has an owner."""
        return np.bincount(self.deposit, self.weight, n_deposits).astype(np.float64, copy=False)

    def regrouped(self, owner: Array, count: int) -> Rows:
        """A list of deposits for each of ``count`` owners, where old owner i is now ``owner[i]``.

        Owner -1 is left out. A deposit that was in two old owners of one new one is listed once.
        """
        offsets, deposit, weight = _by_owner(*self, owner, count)
        return Rows(offsets, {"deposit": deposit, "weight": weight})


class Owners(NamedTuple):
    """The same for crisp weights, as one number per deposit."""

    seed: Array  # counted within the event, or -1
    deposit_offsets: Array
    seed_offsets: Array

    def taken(self, n_deposits: int) -> Array:
        return self.seed >= 0

    def regrouped(self, owner: Array, count: int) -> Rows:
        return Members(*_owned(*self)).regrouped(owner, count)


@compiled
def _owned(seed: Array, deposit_offsets: Array, seed_offsets: Array) -> tuple[Array, Array, Array]:
    """The columns of ``Members`` from those of ``Owners``."""
    deposit, owner = np.empty(len(seed), np.int64), np.empty(len(seed), np.int64)
    count = np.uint64(0)
    for event in range(len(seed_offsets) - 1):
        for k in range(np.uint64(deposit_offsets[event]), np.uint64(deposit_offsets[event + 1])):
            deposit[count], owner[count] = k, seed_offsets[event] + seed[k]
            count += np.uint64(seed[k] >= 0)
    return deposit[:count], owner[:count], np.ones(count)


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
