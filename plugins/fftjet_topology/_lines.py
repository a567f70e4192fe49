"""Selectors that follow lines of descent, and so give each jet a scale of its own."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

import fftjet
from fftjet.hooks import Nodes

from ._nodes import Array, CutSelector, best_of_each


@dataclass(frozen=True, kw_only=True)
class Blob(CutSelector):
    """The nodes at which a scale-normalised blob detector peaks along a line of descent.

    A Gaussian blob is picked at the scale of its own width. Of two picks of which one descends
    from the other, the stronger stays. Real jets have a hard core, so most peak at the smallest
    scale.

    Parameters
    ----------
    detector
        The node field to maximise.
    include_ends
        Whether the first or last node of a line can be an extremum.
    """

    detector: Literal["laplacian", "determinant"] = "laplacian"
    include_ends: bool = True

    _reads = ("parent", "daughter", "laplacian", "determinant")

    def from_columns(self, nodes: Nodes) -> Nodes:
        value, parent, daughter = nodes[self.detector], nodes.parent, nodes.across("daughter")
        continues = (parent >= 0) & (daughter[parent] == nodes.index)
        open_ = self._passing(nodes) & np.where(continues, value > value[parent], self.include_ends)
        open_ &= np.where(daughter >= 0, value >= value[daughter], self.include_ends)
        picked = np.zeros(len(value), bool)
        while open_.any():
            above, below = _most_among_relatives(nodes, np.where(open_, value, -np.inf))
            picked |= open_ & (value > above) & (value >= below)
            open_ &= ~picked & (np.maximum(*_most_among_relatives(nodes, picked * 1.0)) < 1)
            open_ &= np.isfinite(value)
        return nodes.pick(picked.nonzero()[0])


def _most_among_relatives(nodes: Nodes, value: Array) -> tuple[Array, Array]:
    """The largest value among each node's ancestors, and among its descendants."""
    above, below = np.full((2, len(value)), -np.inf)
    linked = [rows[nodes.parent[rows] >= 0] for rows in nodes.levels]
    for rows in linked:
        above[rows] = np.maximum(above[nodes.parent[rows]], value[nodes.parent[rows]])
    for rows in reversed(linked):
        np.maximum.at(below, nodes.parent[rows], np.maximum(below[rows], value[rows]))
    return above, below


@dataclass(frozen=True, kw_only=True)
class PerJet(CutSelector):
    """Each jet at its own scale: the branches of the tree that persist best.

    A branch, a run of passing nodes with no split, scores its pt times its length in ln(scale).
    It is kept if that is more than its descendants can score together. Its jet starts from the
    node of slowest drift, and gains the field ``branch_length``.

    Parameters
    ----------
    min_length
        Shorter branches, in ln(scale), give no jet.
    """

    min_length: fftjet.NonNegative = 0.0

    _reads = ("parent", "drift_speed")

    def from_columns(self, nodes: Nodes) -> Nodes:
        passing, size, scale = self._passing(nodes), len(nodes.index), nodes["scale"]
        # Each passing node hangs from its nearest passing ancestor.
        parent, top = nodes.parent.copy(), nodes.index.copy()
        for rows in nodes.levels:
            skipped = rows[(parent[rows] >= 0) & ~passing[parent[rows]]]
            parent[skipped] = parent[parent[skipped]]
        linked = [rows[passing[rows] & (parent[rows] >= 0)] for rows in nodes.levels]
        siblings = np.bincount(parent[np.concatenate(linked)], minlength=size)
        for rows in linked:
            top[rows] = np.where(siblings[parent[rows]] == 1, top[parent[rows]], rows)
        lowest = scale.copy()
        np.minimum.at(lowest, top, scale)
        length = np.log(scale / lowest)
        # Refinement crowds levels at a branch's ends, where a neighbour lifts the estimate.
        counted = nodes.is_listed | (np.bincount(top, nodes.is_listed, size)[top] == 0)
        mean_pt = np.bincount(top, counted * nodes["pt_estimate"], size)
        mean_pt = mean_pt / np.bincount(top, counted, size).clip(1)
        eligible = passing & (top == nodes.index) & (length >= self.min_length)
        own, below = np.where(eligible, mean_pt * length, -1), np.zeros(size)
        for rows in reversed(linked):
            np.add.at(below, parent[rows], np.maximum(own[rows], below[rows]))
        kept, covered = own >= below, np.zeros(size, bool)
        for rows in linked:
            covered[rows] = covered[parent[rows]] | kept[parent[rows]]
        rows = (passing & (kept & ~covered)[top]).nonzero()[0]
        rows = np.sort(rows[best_of_each(top[rows], nodes["drift_speed"][rows].round(6))])
        return nodes.pick(rows, branch_length=length[top[rows]])
