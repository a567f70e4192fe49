"""The columns of a ROOT file's TTree or RNTuple."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import awkward as ak
import uproot

from .._base.errors import FileError, choices
from ._source import step_for

_USUAL = ("Events", "events", "Delphes", "CollectionTree", "tree")


@contextlib.contextmanager
def open_root(path: str) -> Iterator[Any]:
    """A ROOT file, checked to be as long as its header says."""
    local = "://" not in path
    # Given as a mapping, a colon in the name is not taken for the start of an object's path.
    with uproot.open({path: None}, array_cache=None) as file:
        if local and (size := Path(path).stat().st_size) < file.file.fEND:
            raise FileError(f"truncated: it has {size} of {file.file.fEND} bytes")
        yield file


def root_table(file: Any, wanted: str | None) -> TTreeTable | RNTupleTable:
    """The tree called ``wanted``, or the obvious one."""
    kinds = file.classnames(cycle=False)
    trees = [name for name, kind in kinds.items() if kind == "TTree" or kind.endswith("RNTuple")]
    if wanted is not None and wanted not in trees:
        raise FileError(f"no tree {wanted!r}. {choices(wanted, trees)}")
    if not trees:
        raise FileError(f"no TTree or RNTuple; it holds: {', '.join(kinds) or 'nothing'}")
    name = wanted or next((n for n in _USUAL if n in trees), trees[0] if len(trees) == 1 else None)
    if name is None:
        raise FileError(f"no tree is the obvious one; give --tree, one of: {', '.join(trees)}")
    return (TTreeTable if kinds[name] == "TTree" else RNTupleTable)(file[name], name)


class TTreeTable:
    def __init__(self, tree: Any, name: str) -> None:
        self._tree, self.where, self.n_events = tree, f" of the TTree {name}", tree.num_entries
        self._branches, self.is_list = {}, {}
        for branch in tree.itervalues(recursive=True):
            kind = None if branch.branches else _branch_is_list(branch)
            if kind is not None:
                self._branches[branch.name], self.is_list[branch.name] = branch, kind

    def step(self, column: str) -> int:
        return step_for(self._branches[column].uncompressed_bytes / 4, self.n_events)

    def read(
        self, columns: list[str], start: int, stop: int, step: int
    ) -> Iterator[dict[str, Any]]:
        if start == stop:
            yield {c: self._branches[c].array(entry_start=0, entry_stop=0) for c in columns}
            return
        wanted = {id(self._branches[column]) for column in columns}
        # iterate keeps a basket that spans two chunks, where arrays would unpack it again.
        for arrays in self._tree.iterate(
            filter_branch=lambda branch: id(branch) in wanted,
            entry_start=start,
            entry_stop=stop,
            step_size=step,
            how=dict,
        ):
            yield {name.rpartition("/")[2]: array for name, array in arrays.items()}


def _branch_is_list(branch: Any) -> bool | None:
    """None for a branch that holds neither numbers nor lists of numbers."""
    kind = branch.interpretation
    if isinstance(kind, uproot.AsJagged):
        return True if isinstance(kind.content, uproot.interpretation.numerical.Numerical) else None
    if isinstance(kind, uproot.interpretation.numerical.Numerical):
        return bool(kind.to_dtype.shape)
    return None


class RNTupleTable:
    def __init__(self, ntuple: Any, name: str) -> None:
        self._ntuple, self.where = ntuple, f" of the RNTuple {name}"
        self.n_events = ntuple.num_entries
        form = ntuple.to_akform()[0]
        self.is_list = {}
        for column in form.columns():
            if not column.startswith("_"):  # the anonymous collections behind NanoAOD's fields
                self.is_list[column] = _depth(form, column.split(".")) > 1

    def step(self, column: str) -> int:
        first = next(self.read([column], 0, min(self.n_events, 100), 100))[column]
        return step_for(ak.count(first, axis=None), len(first))

    def read(
        self, columns: list[str], start: int, stop: int, step: int
    ) -> Iterator[dict[str, Any]]:
        for first in range(start, max(stop, start + 1), step):
            last = min(first + step, stop)
            arrays = self._ntuple.arrays(
                filter_field=lambda field: field.path in columns, entry_start=first, entry_stop=last
            )
            yield {column: arrays[tuple(column.split("."))] for column in columns}


def _depth(form: Any, path: list[str]) -> int:
    depth = 1
    while not form.is_numpy:
        if form.is_record:
            form, path = form.content(path[0]), path[1:]
        elif form.is_union or form.is_unknown or form.parameter("__array__") == "string":
            return 0
        else:
            depth, form = depth + form.is_list, form.content
    return int(depth + len(form.inner_shape))
