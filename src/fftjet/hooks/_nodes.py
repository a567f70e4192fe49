"""The clustering tree as flat NumPy columns: the form in which the core holds it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import awkward as ak
import numpy as np

from .._base.columns import Array, Rows
from .._base.errors import DefinitionError, InputError, brief
from .._base.nesting import rows_of
from .._base.records import finish, jagged


class Nodes:
    """The nodes of a batch of events, end to end. ``nodes["eta"]`` is a column with one entry each.

    A selector gets this through :class:`SelectsFromColumns`. For one event at a time, or for cuts
    by mask, the awkward tree is simpler.
    """

    def __init__(self, rows: Rows, scales: Sequence[float] | Array) -> None:
        self._rows = rows
        #: The definition's scales, from the largest down.
        self.scales: Array = np.array(scales, float)
        #: The number of nodes in each event.
        self.counts: Array = rows.counts
        #: Each node's event, and its own place in the columns.
        self.event: Array = rows.owner
        self.index: Array = np.arange(rows.n_rows)

    @classmethod
    def of(cls, tree: ak.Array) -> Nodes:
        """The columns of an awkward tree of events x nodes."""
        return cls(rows_of(tree)[1], stored_scales(tree))

    def to_awkward(self) -> ak.Array:
        """The same nodes as events x records."""
        return finish(jagged(self._rows, scales=self.scales.tolist()))

    def __getitem__(self, name: str) -> Array:
        if name not in self._rows:
            raise DefinitionError(f"this tree has no field {name}")
        return self._rows[name]

    def across(self, name: str) -> Array:
        """A field that names a node of the same event, as an index into all nodes; -1 stays."""
        first = self._rows.first
        if (self["node"] != self.index - first).any():
            raise InputError("the tree's nodes were cut, which breaks its links; use cuts")
        return np.where(self[name] >= 0, self[name] + first, -1)

    @cached_property
    def parent(self) -> Array:
        """Each node's parent as an index into all nodes, or -1."""
        return self.across("parent")

    @cached_property
    def levels(self) -> list[Array]:
        """The nodes of each level, from the largest scale down."""
        order = self["level"].argsort(kind="stable")
        return np.split(order, np.bincount(self["level"]).cumsum()[:-1])

    @cached_property
    def is_listed(self) -> Array:
        """Which nodes are at one of ``scales``, and not at one that refinement added."""
        return np.isin(self["scale"], self.scales)

    def pick(self, chosen: Array, **added: Array) -> Nodes:
        """The nodes with these indices, which must rise, and further fields with an entry each."""
        chosen = np.asarray(chosen)
        if chosen.ndim != 1 or chosen.dtype == bool or (np.diff(self.event[chosen]) < 0).any():
            fix = "expected rising indices, such as mask.nonzero()[0]"
            raise InputError(f"nodes.pick({brief(chosen)}): {fix}")
        offsets = self.event[chosen].searchsorted(np.arange(len(self.counts) + 1))
        return Nodes(self._rows.take(chosen, offsets).plus(**added), self.scales)


def rows_in(nodes: Nodes) -> Rows:
    """The core's way back from :class:`Nodes`."""
    return nodes._rows


def stored_scales(tree: ak.Array) -> Array:
    """The scales that an awkward tree remembers, or else those of its nodes."""
    if not isinstance(tree, ak.Array) or not {"node", "level", "scale"} <= set(tree.fields):
        fix = "expected a tree from fftjet.build_tree, or the field tree of fftjet.reconstruct"
        raise InputError(f"tree = {brief(tree)}: {fix}")
    stored = tree.layout.purelist_parameter("scales")
    if stored is None:  # rebuilt by hand from its columns
        return np.unique(ak.to_numpy(ak.flatten(tree["scale"], axis=None)))[::-1]
    return np.array(stored, float)
