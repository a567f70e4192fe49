"""The columns that come along with the particles: identifiers, event weights, and those to keep."""

from __future__ import annotations

import fnmatch
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import awkward as ak
import numpy as np

from .._base.columns import Array, Rows
from .._base.errors import FileError, choices
from .._base.nesting import take_apart
from .._particles.identifiers import IDENTIFIERS, WEIGHT, identifiers_in, weights_in
from ..hooks._layout import Layout
from ._source import Block
from ._table import Table, samples

#: Every column that fftjet makes starts with this.
OURS = "FFTJet"


def stored_name(column: str) -> str:
    """As in NanoAOD, which is what coffea and RDataFrame read most easily."""
    return re.sub(r"\W+", "_", column)


class Carried:
    """Each mapping here is from a name in the output to the input's column."""

    def __init__(self, table: Table, layout: Layout, patterns: tuple[str, ...]) -> None:
        single = [name for name, kind in table.kinds.items() if not kind.shape]
        lists = [name for name, kind in table.kinds.items() if len(kind.shape) == 1]
        named = {k: column for k, column in layout.identifiers.items() if column in table.kinds}
        found = identifiers_in(single, lists) | named
        self.identifiers = {name: found[name] for name in IDENTIFIERS if name in found}
        weights = weights_in(single, lists) if layout.weights is None else layout.weights
        weights = [column for column in weights if column in {*single, *lists}]
        if layout.weights is None and WEIGHT in weights:
            weights = [WEIGHT]  # the others are NanoAOD's copies of it
        self.weights = {stored_name(column): column for column in weights[1:]}
        if weights:  # a plain weight keeps its own name too, for those who look for it by that
            plain = [c for c in weights[:1] if c in single and c == stored_name(c)]
            self.weights = {WEIGHT: weights[0]} | {c: c for c in plain} | self.weights
        self.doubts: list[str] = []
        #: The patterns that match nothing, which is a fault only if that holds for every input.
        self.unmatched: dict[str, str] = {}
        kept = self._matching(table, patterns)
        #: The place of each kept variation in the list of weights.
        self.variations: dict[str, int] = {}
        if layout.weight_names and self.weights.get(WEIGHT) in lists:
            self.variations = named_weights(layout.weight_names, patterns, kept)
            for pattern in self.unmatched.keys() - unmatched_by(layout.weight_names, patterns):
                del self.unmatched[pattern]
        self._single = {k: column for k, column in kept.items() if not table.kinds[column].shape}
        self._lists = _grouped(table, {k: c for k, c in kept.items() if k not in self._single})
        for name in self._lists:  # the writer makes each list's counter
            self._single.pop(f"n{name}", None)

    def _matching(self, table: Table, patterns: tuple[str, ...]) -> dict[str, str]:
        kept: dict[str, str] = {}
        taken = self.identifiers | self.weights
        every = [*table.kinds, *table.others]
        for pattern in patterns:
            found = [column for column in every if _matches(column, pattern)]
            if not found:
                nearest = choices(pattern, every).partition("Choose from")[0]
                self.unmatched[pattern] = f"{nearest}fftjet inspect --all lists the columns"
            left = [c for c in found if c not in table.kinds or len(table.kinds[c].shape) > 1]
            if left:
                fault = f"only numbers and lists of numbers can be kept, and not {', '.join(left)}"
                if left == found:
                    raise FileError(f"--keep {pattern}: {fault}")
                self.doubts.append(f"--keep {pattern}: {fault}")
            for column in (c for c in found if c not in left):
                name = stored_name(column)
                holder = taken.get(name) or kept.get(name, column)
                if name.startswith((OURS, f"n{OURS}")) or holder != column:
                    raise FileError(f"--keep {pattern}: the output has another column {name}")
                if name not in taken:
                    kept[name] = column
        return kept

    @property
    def columns(self) -> list[str]:
        """Those to read."""
        named = self.identifiers, self.weights, self._single, *self._lists.values()
        return [column for some in named for column in some.values()]

    def block(self, read: Mapping[str, Any]) -> Block:
        block: Block = {}
        for name, column in self.identifiers.items():
            values = _first(read[column], 0)
            block[name] = values if values.dtype == np.uint64 else values.astype(np.int64)
        block |= {name: _first(read[column], 1.0) for name, column in self.weights.items()}
        block |= {name: _whole(read, column)[1] for name, column in self._single.items()}
        for name, fields in self._lists.items():
            parts = {field: _whole(read, column) for field, column in fields.items()}
            offsets = next(iter(parts.values()))[0]
            if not all(np.array_equal(offsets, other) for other, _ in parts.values()):
                fix = "keep only those that belong together"
                raise FileError(f"the lists {', '.join(fields.values())} differ in length: {fix}")
            block[name] = Rows(offsets, {field: values for field, (_, values) in parts.items()})
        return block


def named_weights(
    names: Sequence[str], patterns: Sequence[str], taken: Collection[str] = ()
) -> dict[str, int]:
    """The place of each weight that a pattern matches, by its name in the output.

    Names that would be alike there, as ``a=+1`` and ``a=-1``, end in their places.
    """
    stored = [stored_name(name) for name in names]
    counts = Counter([*stored, *taken, *IDENTIFIERS, WEIGHT, ""])
    return {
        short if counts[short] == 1 else f"{short}_{place}": place
        for place, (name, short) in enumerate(zip(names, stored, strict=True))
        if any(_matches(name, pattern) for pattern in patterns)
    }


def unmatched_by(names: Sequence[str], patterns: Sequence[str]) -> list[str]:
    return [pattern for pattern in patterns if not any(_matches(n, pattern) for n in names)]


def _matches(column: str, pattern: str) -> bool:
    """By its name in the input or in the output, or by that of the object that it is part of."""
    names = column, stored_name(column)
    by_wildcard = any(fnmatch.fnmatchcase(name, pattern) for name in names)
    return by_wildcard or pattern in names or column.startswith(f"{pattern}.")


def _grouped(table: Table, lists: dict[str, str]) -> dict[str, dict[str, str]]:
    """Lists that share a counter or an object become the fields of one. The others stand alone."""
    groups: dict[str, dict[str, str]] = {}
    first = samples(table, list(lists.values())) if len(lists) > 1 else {}
    counts = {column: ak.to_list(ak.num(values)) for column, values in first.items()}
    for name, column in lists.items():
        prefix = stored_name(column.partition("." if "." in column else "_")[0])
        field = name.removeprefix(f"{prefix}_")
        shared = field != name and ("." in column or f"n{prefix}" in table.kinds)
        if shared and prefix not in lists:
            model = next(iter(groups.get(prefix, {"": column}).values()))
            if model == column or counts[model] == counts[column]:
                groups.setdefault(prefix, {})[field] = column
                continue
        groups[name] = {"": column}
    return groups


def _first(column: ak.Array, default: float) -> Array:
    """One number per event, which EDM4hep and Delphes keep in a list of one."""
    values = ak.firsts(column) if column.ndim > 1 else column
    return np.ma.filled(ak.to_numpy(values), default)


def _whole(read: Mapping[str, Any], name: str) -> tuple[Array, Array]:
    """Offsets and values. A TTree has no missing values, and no half precision."""
    column = take_apart(read[name].layout, name)
    values = column.values.astype(np.float32) if column.values.dtype == "f2" else column.values
    if column.present is None:
        return column.offsets, values
    if values.dtype.kind != "f":
        raise FileError(f"{name} cannot be kept: some of its whole numbers are missing")
    return column.offsets, np.where(column.present, values, np.nan)
