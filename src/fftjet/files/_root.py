"""The columns of a ROOT file's TTrees and RNTuples."""

from __future__ import annotations

import contextlib
import functools
import os
import queue
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import awkward as ak
import uproot

from .._base.addresses import is_url
from .._base.errors import FileError, choices, describe
from .._base.remote import file_system, patiently
from .._particles.objects import as_plain
from ._formats import Opened
from ._source import step_for
from ._table import Columns, Kind, Table, Tables, leaves, spans

_BOOKKEEPING = frozenset(("fUniqueID", "fBits"))
_EARLY_RNTUPLE = "ROOT::Experimental::RNTuple"
_SOUGHT = 1000
_MEMBER_WISE = 0x40  # a flag in the high byte of a list's version


@contextlib.contextmanager
def open_root(opened: Opened) -> Iterator[Any]:
    """A ROOT file, checked to be as long as its header says."""
    size = opened.file.seek(0, os.SEEK_END)
    # From a server, uproot asks for many baskets at once. In a mapping, a colon is no tree's start.
    direct = is_url(opened.path) and not opened.downloaded and "::" not in opened.path
    source, handler = ({opened.path: None}, _PatientSource) if direct else (_Lent(opened), None)
    with uproot.open(source, array_cache=None, handler=handler) as file:
        if size < file.file.fEND:
            raise FileError(f"truncated: it has {size} of {file.file.fEND} bytes")
        yield file


class _PatientSource(uproot.source.fsspec.FSSpecSource):  # type: ignore[misc]
    """uproot's reader of URLs, which asks again for what did not arrive."""

    def __init__(self, url: str, **options: Any) -> None:
        self.url = url
        patiently(url, functools.partial(super().__init__, url, **options))

    def __exit__(self, *error: object) -> None:
        super().__exit__(*error)
        # fsspec keeps an XRootD file open, and the server then gives everyone that version of it.
        with contextlib.suppress(Exception):
            system, name = file_system(self.url)
            system.invalidate_cache(name)

    def chunk(self, start: int, stop: int) -> Any:
        return patiently(self.url, functools.partial(super().chunk, start, stop))

    def chunks(self, ranges: list[tuple[int, int]], notifications: Any, **options: Any) -> Any:
        arrived = {}
        # A failed request for many ranges hides its cause, so the last attempts are one by one.
        for _ in range(2):
            if missing := [span for span in ranges if span not in arrived]:
                asked = super().chunks(missing, queue.Queue(), **options)
                for span, chunk in zip(missing, asked, strict=True):
                    with contextlib.suppress(Exception):
                        chunk.wait()
                        arrived[span] = chunk
        chunks = [arrived[span] if span in arrived else self.chunk(*span) for span in ranges]
        for chunk in chunks:
            notifications.put(chunk)
        return chunks


class _Lent:
    """A file that uproot may read, and cannot close."""

    def __init__(self, opened: Opened) -> None:
        self.read, self.seek, self.tell = opened.file.read, opened.file.seek, opened.file.tell
        self.name, self.closed = opened.path, False

    def __repr__(self) -> str:
        return self.name


def root_tables(file: Any, wanted: str | None = None) -> Tables:
    """All trees, or the one called ``wanted``, which may give its cycle as in ``tree;2``."""
    classes = file.classnames(cycle=False)
    trees = [name for name, kind in classes.items() if re.search("^TTree$|^TNtuple|RNTuple$", kind)]
    if wanted is not None:
        name = wanted.strip("/")
        if name.partition(";")[0] not in trees or name not in file:
            raise FileError(f"no tree {wanted!r}. {choices(wanted, trees)}")
        trees = [name]
    if not trees:
        raise FileError(f"no TTree or RNTuple; it holds: {', '.join(classes) or 'nothing'}")
    readable = [name for name in trees if classes[name.partition(";")[0]] != _EARLY_RNTUPLE]
    if not readable:
        fault = "is an RNTuple from before format 1.0 (ROOT 6.34), which uproot cannot read"
        raise FileError(f"{trees[0]} {fault}: write it as a TTree with the ROOT that made it")

    def table(name: str) -> Table:
        is_rntuple = classes[name.partition(";")[0]].endswith("RNTuple")
        return _rntuple_table(file[name], name) if is_rntuple else TTreeTable(file[name], name)

    return {name: functools.cache(functools.partial(table, name)) for name in readable}


def _rntuple_table(ntuple: Any, name: str) -> Table:
    """uproot does not look at the version, and takes what a later one has added for damage."""
    version = tuple(ntuple.member(f"fVersion{part}") for part in ("Epoch", "Major", "Minor"))
    known = tuple(uproot.const.rntuple_version_for_writing[:3])
    fault = (
        f"{name} is an RNTuple of format {'.'.join(map(str, version))}, which uproot "
        f"{uproot.__version__} cannot read: upgrade uproot, or write it as a TTree"
    )
    if version[0] != known[0]:
        raise FileError(fault)
    try:
        return RNTupleTable(ntuple, name)
    except Exception as error:
        if version <= known or isinstance(error, FileError):
            raise
        raise FileError(f"{fault} ({describe(error)})") from None


class TTreeTable(Table):
    """Each member of an object is a column, whether or not ROOT split it into a branch."""

    def __init__(self, tree: Any, name: str) -> None:
        super().__init__(name, f" of the TTree {name}", tree.num_entries)
        self._tree = tree
        self._members: dict[str, tuple[Any, tuple[str, ...]]] = {}
        self._in_python: dict[int, Any] = {}  # the form of each branch that awkward cannot read
        self._by_hand: dict[int, Any] = {}  # the interpretation of each that uproot gets wrong
        alike: dict[object, list[tuple[tuple[str, ...], Kind | None]]] = {}
        for branch_name, branch in _named_branches(tree.branches, ""):
            if (key := _type_of(branch)) not in alike:
                alike[key] = self._leaves(branch)
            for path, kind in alike[key]:
                column = ".".join((branch_name, *path))
                self._members[column] = branch, path
                is_roots_own = path and (path[-1] in _BOOKKEEPING or path[-1].startswith("@"))
                if kind is None or not is_roots_own:
                    self._add(column, kind)
        self._repeated = Counter(branch.name for branch in tree.itervalues(recursive=True))

    def _leaves(self, branch: Any) -> list[tuple[tuple[str, ...], Kind | None]]:
        # Whatever uproot cannot interpret is a column of another kind, and no fault of the file.
        with contextlib.suppress(Exception):
            if (by_hand := _member_wise(branch)) is not None:
                self._by_hand[id(branch)] = by_hand
                members = by_hand.content.to_dtype
                return [((n,), Kind(members[n].name, (None,))) for n in members.names[3:]]
            if not branch.typename.startswith("TClonesArray"):
                return list(leaves(branch.interpretation.awkward_form(self._tree.file)))
        with contextlib.suppress(Exception):
            if re.search("TClonesArray|TObjArray|Vector[34D<]|LorentzVector", branch.typename):
                first = next(filter(len, branch.array(entry_stop=_SOUGHT, library="np")))
                self._in_python[id(branch)] = form = ak.from_iter([as_plain(first)]).layout.form
                return list(leaves(form))
        return [((), None)]

    def step(self, column: str) -> int:
        branch, path = self._members[column]
        return step_for(branch.uncompressed_bytes / (32 if path else 4), self.n_events)

    def read(self, columns: list[str], start: int, stop: int, step: int) -> Iterator[Columns]:
        branches = {id(branch): branch for branch, _ in map(self._members.__getitem__, columns)}
        # iterate goes through all of the tree's branches, which one small read does not repay.
        worth_it = start < stop and (len(branches) > 1 or stop - start > step)
        together = {
            key: branch.name
            for key, branch in branches.items()
            if worth_it and key not in self._in_python and key not in self._by_hand
            if self._repeated[branch.name] == 1 and "/" not in branch.name
        }
        # iterate keeps a basket that spans two chunks, but tells branches only by their names.
        chunks = self._tree.iterate(
            filter_branch=lambda branch: id(branch) in together,
            entry_start=start,
            entry_stop=stop,
            step_size=step,
            how=dict,
        )
        for first, last in spans(start, stop, step):
            named = next(chunks, None) if together else {}
            if named is None:  # whoever counts the events reports it
                return
            named = {name.rpartition("/")[2]: array for name, array in named.items()}
            arrays = {
                key: named[together[key]] if key in together else self._array(branch, first, last)
                for key, branch in branches.items()
            }
            yield {c: _member(arrays[id(b)], p) for c in columns for b, p in [self._members[c]]}

    def _array(self, branch: Any, first: int, last: int) -> ak.Array:
        if id(branch) not in self._in_python:
            return branch.array(self._by_hand.get(id(branch)), entry_start=first, entry_stop=last)
        entries = as_plain(branch.array(entry_start=first, entry_stop=last, library="np"))
        typed = ak.Array(self._in_python[id(branch)].length_zero_array())
        return ak.concatenate([typed, ak.from_iter(entries)])


def _type_of(branch: Any) -> object:
    """What branches of the same plain type share. A NanoAOD's 1,500 have some fifty types.

    uproot needs a quarter of the time of opening a tree to interpret each of them.
    """
    leaf, *more = branch.member("fLeaves") or [None]
    if branch.classname != "TBranch" or leaf is None or more:
        return id(branch)
    sizes = leaf.member("fTitle").partition("[")[2], leaf.member("fLen")
    return leaf.classname, leaf.member("fIsUnsigned"), leaf.member("fLeafCount") is None, sizes


def _member_wise(branch: Any) -> Any:
    """How to read an unsplit list of ROOT::Math vectors, which uproot takes for whole objects.

    ROOT writes 16 bytes for the list, and then each vector's coordinates after 10 of their own.
    """
    if not re.search(r"(vector|RVec)<ROOT::Math::(Lorentz|Displacement)Vector", branch.typename):
        return None
    if not branch.num_baskets or not branch.basket(0).data[4] & _MEMBER_WISE:
        return None
    members = dict(branch.interpretation.content.members)["fCoordinates"].members
    coordinates = [(f"fCoordinates.{name}", kind.newbyteorder(">")) for name, kind in members]
    header = [("size", ">u4"), ("version", ">u2"), ("checksum", ">u4")]
    return uproot.AsJagged(uproot.AsDtype(header + coordinates), header_bytes=16)


def _member(array: ak.Array, path: tuple[str, ...]) -> ak.Array:
    for field in path:
        array = array[field]
    return array


def _named_branches(branches: Any, outer: str) -> Iterator[tuple[str, Any]]:
    """The branches that hold data, each named after its object, as ROOT does only sometimes."""
    seen: Counter[str] = Counter()
    for branch in branches:
        name = re.sub(r"\[[^\]]*\]$", "", branch.name).rstrip(".")
        parts = outer.split(".")
        starts = (".".join(parts[i:]) + "." for i in range(len(parts)))
        own = next((name.removeprefix(s) for s in starts if name.startswith(s)), name)
        own = own.removeprefix(parts[-1].partition("#")[0] + ".") if "#" in outer else own
        seen[own] += 1
        own += f"#{seen[own]}" if seen[own] > 1 else ""  # ROOT lets a name be used twice
        full = f"{outer}.{own}" if outer else own
        if branch.branches:
            yield from _named_branches(branch.branches, full)
        else:
            yield full, branch


class RNTupleTable(Table):
    def __init__(self, ntuple: Any, name: str) -> None:
        super().__init__(name, f" of the RNTuple {name}", ntuple.num_entries)
        self._ntuple = ntuple
        self._paths: dict[str, tuple[str, ...]] = {}
        for path, kind in leaves(ntuple.to_akform()[0]):
            # A base class is a field such as :_0. The others are what NanoAOD's fields project.
            column = ".".join(part for part in path if not re.fullmatch(r":_\d+", part))
            if not column.startswith("_collection"):
                self._paths[column] = path
                self._add(column, kind)

    def read(self, columns: list[str], start: int, stop: int, step: int) -> Iterator[Columns]:
        wanted = {*columns, *(".".join(self._paths[column]) for column in columns)}
        for first, last in spans(start, stop, step):
            arrays = self._ntuple.arrays(
                filter_field=lambda field: field.path in wanted, entry_start=first, entry_stop=last
            )
            yield {column: _member(arrays, self._paths[column]) for column in columns}
