"""What all selectors share: cuts on node fields, and the tree as flat NumPy columns."""

from __future__ import annotations

import difflib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import awkward as ak
import numpy as np
from numpy.typing import NDArray

import fftjet

Array = NDArray[Any]


class Nodes:
    """A tree's fields as flat columns."""

    def __init__(self, tree: ak.Array) -> None:
        # Layouts, because awkward's own functions cost more per call than a selector's work.
        lists = ak.to_packed(tree, highlevel=False).to_ListOffsetArray64(True)
        self._records = lists.content
        self.scales = fftjet.trees.scales(tree)
        self.counts: Array = np.diff(lists.offsets.data)
        self.event = np.arange(len(tree)).repeat(self.counts)
        self.index = np.arange(len(self.event))

    def __getitem__(self, name: str) -> Array:
        if name not in self._records.fields:
            raise fftjet.DefinitionError(f"this tree has no field {name}")
        return np.asarray(self._records.content(name).data)

    def across(self, name: str) -> Array:
        """A field that names a node of the same event, as an index into all nodes; -1 stays."""
        first = (self.counts.cumsum() - self.counts)[self.event]
        if (self["node"] != self.index - first).any():
            raise fftjet.InputError("the tree's nodes were cut, which breaks its links; use cuts")
        return np.where(self[name] >= 0, self[name] + first, -1)

    @cached_property
    def parent(self) -> Array:
        return self.across("parent")

    @cached_property
    def levels(self) -> list[Array]:
        """The nodes of each level, from the largest scale down."""
        order = self["level"].argsort(kind="stable")
        return np.split(order, np.bincount(self["level"]).cumsum()[:-1])

    def at(self, scale: float) -> Array:
        """Which nodes are on the level nearest to ``scale``."""
        check_in_range("scale", scale, self.scales)
        if not len(self.scales):
            return np.zeros(len(self.index), bool)
        here: Array = self["scale"] == self.scales[np.abs(np.log(self.scales / scale)).argmin()]
        return here

    @cached_property
    def is_listed(self) -> Array:
        """Which nodes are at one of the definition's scales, and not one that refinement added."""
        return np.isin(self["scale"], self.scales)

    def pick(self, rows: Array, **added: Array) -> ak.Array:
        """The nodes ``rows``, which must rise, as events x nodes with further fields."""
        columns = {name: self[name][rows] for name in self._records.fields} | added
        offsets = self.event[rows].searchsorted(np.arange(len(self.counts) + 1))
        leaves = [ak.contents.NumpyArray(column) for column in columns.values()]
        records = ak.contents.RecordArray(leaves, list(columns), len(rows))
        return ak.Array(ak.contents.ListOffsetArray(ak.index.Index64(offsets), records))


def best_of_each(group: Array, *keys: Array) -> Array:
    """For each value of ``group``, the entry whose keys are least, the first key deciding."""
    order = np.lexsort((*reversed(keys), group))
    first: Array = order[np.unique(group[order], return_index=True)[1]]
    return first


def changes(*columns: Array) -> Array:
    """Which entries differ from the one before in any column. The first does."""
    differs = np.zeros(len(columns[0]), bool)
    differs[:1] = True
    for column in columns:
        differs[1:] |= column[1:] != column[:-1]
    return differs


def check_in_range(key: str, scale: float, scales: Sequence[float] | Array) -> None:
    """Refuse a scale that the tree does not cover."""
    if len(scales) and not min(scales) * (1 - 1e-6) <= scale <= max(scales) * (1 + 1e-6):
        covered = f"the tree's range is {min(scales):g} to {max(scales):g}"
        raise fftjet.DefinitionError(f"{key} = {scale}: {covered}; choose a scale within it")


class _Cuts(dict[str, Any]):
    """The name under which release 1.0 pickled a selector's cuts."""


class _Frozen(dict[str, Any]):
    """Cuts that cannot be edited, because presets and copies of a definition share them."""

    def _refuse(self, *_: Any, **__: Any) -> Any:
        fix = "make another selector, as in dataclasses.replace(selector, cuts=...)"
        raise TypeError(f"a selector's cuts are frozen: {fix}")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return _Frozen, (dict(self),)


def _frozen(cuts: dict[str, Any]) -> _Frozen:
    return _Frozen({name: _Frozen(limits) for name, limits in cuts.items()})


@dataclass(frozen=True, kw_only=True)
class CutSelector(fftjet.Validated):
    """A selector that considers only the nodes that pass its cuts."""

    cuts: dict[str, dict[str, float]] = field(default_factory=dict)

    _reads: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        known = [*fftjet.trees.FIELDS, "abs_eta"]
        for name, limits in self.cuts.items():
            if name not in known:
                near = "".join(
                    f"Did you mean {n!r}? " for n in difflib.get_close_matches(name, known, 1)
                )
                fix = f"no such node field. {near}Choose from: {', '.join(known)}."
                raise fftjet.DefinitionError(f"cuts.{name} = {limits}: {fix}")
            in_order = limits.get("min", -math.inf) <= limits.get("max", math.inf)
            if not limits or limits.keys() - {"min", "max"} or not in_order:
                fix = "expected min, max or both, with min not above max"
                raise fftjet.DefinitionError(f"cuts.{name} = {limits}: {fix}")
        object.__setattr__(self, "cuts", _frozen(self.cuts))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, cuts=_frozen(state["cuts"]))

    @property
    def uses(self) -> tuple[str, ...]:
        """The node fields that it reads."""
        return (*self._reads, *self.cuts)

    def _passing(self, nodes: Nodes) -> Array:
        """Which nodes pass. A NaN, such as the speed of a lone node, passes no cut."""
        passing = np.ones(len(nodes.index), bool)
        for name, limits in self.cuts.items():
            values = np.abs(nodes["eta"]) if name == "abs_eta" else nodes[name]
            passing &= (values >= limits.get("min", -np.inf)) & (
                values <= limits.get("max", np.inf)
            )
        return passing
