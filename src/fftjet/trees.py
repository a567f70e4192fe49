"""Columnar questions to a clustering tree.

Each function takes a tree of events x nodes, in any outer shape. Nodes are named by their index
in the event, which is their ``node`` field. Selectors are written with these too.
"""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np

from ._base import records as out
from ._base.columns import Array, Rows, offsets_of
from ._base.errors import InputError
from ._base.nesting import Nesting, rows_of
from ._tree.properties import DERIVED_FIELDS, PEAK_FIELDS
from .hooks._nodes import stored_scales

__all__ = ["FIELDS", "ancestors", "branches", "daughters", "level_counts", "scales"]

#: The fields of a node. ``pt_excess`` and ``significance`` come only with a pile-up background.
FIELDS = PEAK_FIELDS + DERIVED_FIELDS


def scales(tree: ak.Array) -> Array:
    """The scales that the tree was built with, from the largest down, empty levels included.

    Levels that refinement added differ from event to event, and are not among them.
    """
    return stored_scales(tree)


def level_counts(tree: ak.Array) -> ak.Array:
    """The number of nodes at each of :func:`scales`, as events x scales.

    To count only some nodes, cut first: ``level_counts(tree[tree.pt_estimate > 20])``.
    """
    listed = scales(tree)
    nesting, nodes = rows_of(tree, ["scale"])
    level = (-listed).searchsorted(-nodes["scale"]).clip(max=max(len(listed) - 1, 0))
    cell = (nodes.owner * len(listed) + level)[listed[level] == nodes["scale"]]
    counts = np.bincount(cell, minlength=nodes.n_lists * len(listed))
    return out.finish(out.lists(np.arange(nodes.n_lists + 1) * len(listed), counts), nesting)


def daughters(tree: ak.Array) -> ak.Array:
    """The indices of each node's daughters, hardest first, as events x nodes x daughters."""
    nesting, nodes, parent = _linked(tree)
    order = parent.argsort(kind="stable")[np.count_nonzero(parent < 0) :]
    return _per_node(nesting, nodes, parent[order], order)


def ancestors(tree: ak.Array) -> ak.Array:
    """The indices of each node's parent, its parent and so on, as events x nodes x ancestors."""
    nesting, nodes, parent = _linked(tree)
    owners, found = [np.arange(nodes.n_rows)], [np.arange(nodes.n_rows)]
    while len(found[-1]) or len(found) == 1:
        above = parent[found[-1]]
        owners.append(owners[-1][above >= 0])
        found.append(above[above >= 0])
    owner, ancestor = np.concatenate(owners[1:]), np.concatenate(found[1:])
    order = owner.argsort(kind="stable")
    return _per_node(nesting, nodes, owner[order], ancestor[order])


def branches(tree: ak.Array) -> ak.Array:
    """The sparse tree: one record for each run of nodes between two bifurcations.

    Returns
    -------
    awkward.Array
        Events x branches, with ``top`` and ``bottom`` (its first and last node), ``steadiest``
        (its node of slowest drift), ``parent`` (the branch above, or -1), ``n_daughters``,
        ``scale_max``, ``scale_min``, ``length`` (the logarithm of their ratio), and the steadiest
        node's ``eta``, ``phi``, ``pt_estimate`` and ``pt_extrapolated``.
    """
    copied = ["eta", "phi", "pt_estimate", "pt_extrapolated"]
    nesting, nodes, parent = _linked(tree, "branch", "scale", "drift_speed", "n_daughters", *copied)
    node, first = nodes["node"], nodes.first
    top = (nodes["branch"] == node).nonzero()[0]
    branch, offsets = top.searchsorted(first + nodes["branch"]), top.searchsorted(nodes.offsets)
    starts = offsets_of(np.bincount(branch, minlength=len(top)))
    bottom = branch.argsort(kind="stable")[starts[1:] - 1]
    steadiest = np.lexsort((nodes["drift_speed"], branch))[starts[:-1]]
    above = branch[parent[top]] - offsets[nodes.owner[top]]
    columns = {
        "top": node[top],
        "bottom": node[bottom],
        "steadiest": node[steadiest],
        "parent": np.where(parent[top] >= 0, above, -1),
        "n_daughters": nodes["n_daughters"][bottom],
        "scale_max": nodes["scale"][top],
        "scale_min": nodes["scale"][bottom],
        "length": np.log(nodes["scale"][top] / nodes["scale"][bottom]),
    }
    columns |= {name: nodes[name][steadiest] for name in copied}
    return out.finish(out.jagged(Rows(offsets, columns)), nesting)


def _linked(tree: ak.Array, *fields: str) -> tuple[Nesting, Rows, Array]:
    """The nodes, and each one's parent as an index into all of them."""
    scales(tree)
    nesting, nodes = rows_of(tree, ["node", "parent", *fields])
    if (nodes["node"] != nodes.place).any():
        raise InputError("the tree's nodes were cut or reordered, which breaks its links")
    if (nodes["parent"] >= nodes["node"]).any():
        raise InputError("the tree is damaged: a node comes before its parent")
    return nesting, nodes, np.where(nodes["parent"] >= 0, nodes["parent"] + nodes.first, -1)


def _per_node(nesting: Nesting, nodes: Rows, owner: Array, relatives: Array) -> Any:
    inner = out.lists(
        offsets_of(np.bincount(owner, minlength=nodes.n_rows)), nodes["node"][relatives]
    )
    return out.finish(out.lists(nodes.offsets, inner), nesting)
