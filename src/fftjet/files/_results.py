"""Results and trees as the blocks of a stored file, and back."""

from __future__ import annotations

import os
import tomllib
from typing import Any

import awkward as ak
import numpy as np

from .._base import records as out
from .._base.columns import Rows, offsets_of
from .._base.errors import FFTJetError, FileError, InputError, warn
from .._base.hidden import warn_of_hidden
from .._base.nesting import rows_of
from .._base.paths import note_input
from .._definition.jet_definition import JetDefinition
from .._definition.settings import scale_list
from .._tree.properties import DERIVED_FIELDS, PEAK_FIELDS
from ..trees import scales
from ._source import Block
from ._store import (
    CONSTITUENTS,
    JETS,
    NODES,
    Stored,
    as_lists,
    joined_blocks,
    open_stored,
    write_blocks,
)

Path = str | os.PathLike[str]

# The per-event records of a result, and the prefixes of their columns.
_RECORDS = {
    "unclustered": "FFTJetUnclustered_",
    "subtracted": "FFTJetSubtracted_",
    "pileup": "FFTJetPileup_",
}
_MISSING = "FFTJetMissing"


def as_block(jets: ak.Array, result: ak.Array | None, constituents: bool, tree: bool) -> Block:
    """Events as a block. A TTree has no nested lists, so each constituent names its jet."""
    block: Block = {JETS: rows_of(jets)[1]}
    if result is None:
        return block
    if constituents:
        listed = result["constituents"]
        jet = ak.broadcast_arrays(ak.local_index(listed, axis=1), listed["index"])[0]
        links = ak.zip({"jet": jet, "index": listed["index"], "weight": listed["weight"]})
        block[CONSTITUENTS] = rows_of(ak.flatten(links, axis=2))[1]
    if tree:
        block[NODES] = rows_of(result["tree"])[1]
    for name, prefix in _RECORDS.items():
        for field in result[name].fields if name in result.fields else ():
            if result[name][field].ndim == 1 and (constituents or name == "pileup"):
                block[prefix + field] = ak.to_numpy(result[name][field])
    return block


def _whole(stored: Stored, names: list[str] | None = None) -> dict[str, Any]:
    return joined_blocks(list(stored.blocks(names=names)))


def _opened(path: Path, stored: Stored) -> None:
    """Note an input, and warn if it was merged from files whose jets mean different things."""
    note_input(path)
    listed = {repr(about.get("scales")) for about in stored.descriptions}
    if len(listed) > 1 or _differ(set(stored.definitions)):
        warn(
            f"{path}: it was merged from {len(stored.descriptions)} files with different "
            "definitions, and the last one's is taken for all; merge only files of one definition"
        )


def _differ(texts: set[str]) -> bool:
    """Two releases may write one definition differently, as the later has more keys."""
    if len(texts) < 2:
        return False
    try:
        return len({JetDefinition.from_dict(tomllib.loads(text)).to_toml() for text in texts}) > 1
    except FFTJetError:  # its plugin is not installed here
        return True


def read_result(path: Path) -> ak.Array:
    """What ``fftjet cluster`` wrote, as one record per event.

    It has ``jets``, the run and event numbers and ``genWeight`` if the input had them, the columns
    that were kept, and whatever else of :func:`fftjet.reconstruct` was asked for. A skim is read
    too, with any columns that were added to it.

    In ROOT the file has a TTree ``Events``. In Parquet, jets, constituents and nodes are each one
    column of lists of records. A constituent has its ``jet``, ``index`` and ``weight``. Kept
    columns are unchanged, in the input's unit, with ``_`` for a dot or colon. Where only some
    inputs have one, the others get 1 for a weight, their nominal weight for a named one, and else 0
    or an empty list.

    Three strings, or Parquet metadata entries, say how it was made: ``fftjet_version``,
    ``fftjet_definition`` as TOML, and ``fftjet``, which is JSON with the format's version, the
    scales, options, plugins, columns and inputs. A skim lacks them. After ``hadd`` of different
    definitions it warns, and uses the last. Merged Parquet keeps only one, so there it cannot.
    """
    with open_stored(path) as stored:
        _opened(path, stored)
        if not stored.layout.get(JETS):
            raise FileError("it holds no jets; for a stored tree, use read_tree")
        block, size = _whole(stored), stored.n_events
        jets = block.pop(JETS)
        if "scale" in jets and "peak_scale" not in jets:  # from 1.0; vector's method hides scale
            jets = jets.plus(peak_scale=jets["scale"])
        fields = {"jets": out.jagged(jets, __record__=out.MOMENTUM)}
        if stored.layout.get(CONSTITUENTS):
            fields["constituents"] = _nested(block.pop(CONSTITUENTS), jets)
        if stored.layout.get(NODES) and (stored.descriptions or _scales_of(block[NODES])):
            fields["tree"] = _tree_layout(block.pop(NODES), stored)
        for name, prefix in _RECORDS.items():
            columns = {
                k.removeprefix(prefix): block.pop(k) for k in list(block) if k.startswith(prefix)
            }
            if columns:
                named = {"__record__": out.MOMENTUM} if "px" in columns else {}
                fields[name] = out.records(columns, size, **named)
        added = {k: as_lists(v) if isinstance(v, Rows) else v for k, v in block.items()}
        # A kept column may have the name of one of the result's own fields.
        added = {f"{k}_" if k in fields else k: v for k, v in added.items()}
        result = out.finish(out.records(fields | added, size))
        warn_of_hidden(result, ours=("jets.scale", "jets.rapidity"))
        return result


def _nested(links: Rows, jets: Rows) -> Any:
    if not {"jet", "index", "weight"} <= links.columns.keys() or links["jet"].dtype.kind != "i":
        raise FileError("its constituents lack one of the fields jet, index and weight")
    event = links.owner
    jet = links["jet"] + jets.offsets[event]
    in_event = (links["jet"] >= 0) & (jet < jets.offsets[event + 1])
    if not in_event.all() or (np.diff(jet) < 0).any():
        raise FileError("damaged: its constituents do not match its jets")
    offsets = offsets_of(np.bincount(jet, minlength=jets.n_rows))
    listed = Rows(offsets, {name: links[name] for name in ("index", "weight")})
    return out.lists(jets.offsets, out.jagged(listed))


def read_definition(path: Path) -> JetDefinition:
    """The definition with which ``fftjet cluster`` wrote a file."""
    with open_stored(path) as stored:
        _opened(path, stored)
        if not stored.definitions:
            lost = "" if stored.descriptions else ": a skim copies only the columns"
            raise FileError(f"it holds no definition{lost}")
        return JetDefinition.from_dict(tomllib.loads(stored.definitions[-1]))


def write_tree(path: Path, tree: ak.Array) -> None:
    """Store a tree of events x nodes with its scales, as ROOT or Parquet by the path's suffix.

    It has the form of an output, with only ``FFTJetNode_*``, and ``FFTJetMissing`` for None events.
    """
    listed = scales(tree)
    if tree.ndim != 2:
        fix = "flatten outer lists, or make a list of one event with tree[None]"
        raise InputError(f"a stored tree is events x nodes, not {tree.ndim} deep: {fix}")
    block: Block = {NODES: rows_of(ak.fill_none(tree, [], axis=0))[1]}
    if tree.layout.is_option:
        block[_MISSING] = ak.to_numpy(ak.is_none(tree))
    _check_nodes(block[NODES], InputError)
    write_blocks(path, [block], {"scales": listed.tolist()})


def read_tree(path: Path) -> ak.Array:
    """The tree from :func:`write_tree`, or from ``fftjet cluster --with-tree``."""
    with open_stored(path) as stored:
        _opened(path, stored)
        if not stored.layout.get(NODES):
            raise FileError("it holds no tree; write one with fftjet cluster --with-tree")
        block = _whole(stored, [name for name in (NODES, _MISSING) if name in stored.layout])
        tree = out.finish(_tree_layout(block[NODES], stored))
        return ak.mask(tree, ~block[_MISSING]) if _MISSING in block else tree


def _tree_layout(nodes: Rows, stored: Stored) -> Any:
    _check_nodes(nodes, FileError)
    listed = stored.about.get("scales") if stored.descriptions else _scales_of(nodes)
    if listed is None and not stored.descriptions:
        raise FileError("its tree's scales were in its description, which the skim did not copy")
    return out.jagged(nodes, scales=list(scale_list(listed)))


def _scales_of(nodes: Rows) -> list[float] | None:
    """Those of a tree whose description is lost, if each level has nodes and one scale."""
    if not ({"scale", "level"} <= nodes.columns.keys() and nodes.n_rows):
        return None
    found = np.unique(nodes["scale"])[::-1]
    return found.tolist() if len(found) == nodes["level"].max() + 1 else None


def _check_nodes(nodes: Any, error: type[Exception]) -> None:
    """Selectors follow links and count levels without asking whether they make sense."""
    optional = {"pt_excess", "significance"}
    for name in {*PEAK_FIELDS, *DERIVED_FIELDS} - optional - nodes.columns.keys():
        raise error(f"the tree lacks the field {name}")
    size = nodes.counts.repeat(nodes.counts)
    place = nodes.place
    for name, low, high in (
        ("node", place, place),
        ("parent", -1, place - 1),
        ("daughter", -1, size - 1),
        ("branch", 0, place),
        ("level", 0, 10**6),
    ):
        if nodes[name].dtype.kind != "i" or ((nodes[name] < low) | (nodes[name] > high)).any():
            raise error(f"the tree was cut, reordered or damaged: its field {name} is out of range")
    if not ((nodes["scale"] > 0) & np.isfinite(nodes["scale"] + nodes["eta"] + nodes["phi"])).all():
        raise error("the tree is damaged: a node's scale or place is not a usable number")
