"""What all selectors share: cuts on node fields, and ways to pick among flat columns."""

from __future__ import annotations

import abc
import difflib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import awkward as ak
import numpy as np
from numpy.typing import NDArray

import fftjet
from fftjet.hooks import Nodes

Array = NDArray[Any]


def at_scale(nodes: Nodes, scale: float) -> Array:
    """Which nodes are on the level nearest to ``scale``."""
    check_in_range("scale", scale, nodes.scales)
    if not len(nodes.scales):
        return np.zeros(len(nodes.index), bool)
    return nodes["scale"] == nodes.scales[np.abs(np.log(nodes.scales / scale)).argmin()]


def best_of_each(group: Array, *keys: Array) -> Array:
    """For each value of ``group``, the entry whose keys are least, the first key deciding."""
    order = np.lexsort((*reversed(keys), group))
    return order[np.unique(group[order], return_index=True)[1]]


def changes(*columns: Array) -> Array:
    """Which entries differ from the one before in any column. The first does."""
    differs = np.zeros(len(columns[0]), bool)
    differs[:1] = True
    for column in columns:
        differs[1:] |= column[1:] != column[:-1]
    return differs


def runs_of(level: Array, *columns: Array) -> tuple[Array, Array, Array]:
    """Runs of consecutive levels with equal ``columns``: their ends, and each entry's run."""
    first = changes(*columns, level - np.arange(len(level))).nonzero()[0]
    sizes = np.diff(first, append=len(level))
    return first, first + sizes - 1, np.arange(len(first)).repeat(sizes)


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
class CutSelector(fftjet.Validated, abc.ABC):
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

    def __call__(self, tree: ak.Array) -> ak.Array:
        """The chosen nodes of an awkward tree."""
        return self.from_columns(Nodes.of(tree)).to_awkward()

    @abc.abstractmethod
    def from_columns(self, nodes: Nodes) -> Nodes:
        """The chosen nodes."""

    def _passing(self, nodes: Nodes) -> Array:
        """Which nodes pass. A NaN, such as the speed of a lone node, passes no cut."""
        passing = np.ones(len(nodes.index), bool)
        for name, limits in self.cuts.items():
            values = np.abs(nodes["eta"]) if name == "abs_eta" else nodes[name]
            passing &= values >= limits.get("min", -np.inf)
            passing &= values <= limits.get("max", np.inf)
        return passing
