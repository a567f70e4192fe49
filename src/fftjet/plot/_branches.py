"""A tree laid flat: each branch has a row, and runs along the scales until it joins a harder."""

from __future__ import annotations

import numpy as np

from .._base.columns import Array, wrap_phi

_MOST_ROWS = 40


def rows_of(nodes: dict[str, Array]) -> Array:
    """Each node's row, or -1 if it is beyond the hardest branches. Parents come before daughters.

    A parent's hardest daughter stays in its row. The others lie above or below it as they do in
    phi, and the later they join the further out, so that no lines cross.
    """
    parent, phi, pt = nodes["parent"], nodes["phi"], nodes["pt_estimate"].astype(float)
    for node in reversed(range(len(pt))):  # none is softer than what it takes in
        if parent[node] >= 0:
            pt[parent[node]] = max(pt[parent[node]], pt[node])
    hardest_first = np.lexsort((np.arange(len(pt)), -pt))
    carries_on = np.zeros(len(pt), bool)
    carries_on[hardest_first[np.unique(parent[hardest_first], return_index=True)[1]]] = True
    carries_on &= parent >= 0
    top = np.arange(len(pt))  # of each node's branch
    for node in carries_on.nonzero()[0].tolist():
        top[node] = top[parent[node]]
    shown = np.sort(hardest_first[~carries_on[hardest_first]][:_MOST_ROWS])

    def in_order(branch: int) -> list[int]:
        order = [branch]
        for side in shown[(parent[shown] >= 0) & (top[parent[shown]] == branch)][::-1]:
            is_above = wrap_phi(phi[side] - phi[parent[side]]) > 0
            order = order + in_order(side) if is_above else in_order(side) + order
        return order

    roots = sorted(shown[parent[shown] < 0], key=lambda root: phi[root])
    order, row = [branch for root in roots for branch in in_order(root)], np.full(len(pt), -1)
    row[order] = np.arange(len(order))
    return row[top]
