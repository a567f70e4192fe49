"""Giving the blocks of several inputs the same columns, so that one file can hold them."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from ..._base.columns import Array, Rows
from ..._base.errors import FileError, warn
from ..._particles.identifiers import IDENTIFIERS, WEIGHT
from ...files._source import Block
from ...files._store import column_names, joined_blocks


def joined_runs(runs: Mapping[str, Block | None]) -> Block | None:
    """The Runs of all inputs end to end. Those of only some would scale the events wrongly."""
    present = {path: block for path, block in runs.items() if block}
    if not present:
        return None
    if lacking := [path for path in runs if path not in present]:
        who = lacking[0] + f" and {len(lacking) - 1} more" * (len(lacking) > 1)
        warn(f"{who}: no tree Runs, so the other inputs' sums of weights are left out too")
        return None
    model, whole = _model(present), []
    for block in present.values():  # a sum that a file lacks, as for another mass point, is 0
        first = next(iter(block.values()))
        whole.append(
            completed(block, model, first.n_lists if isinstance(first, Rows) else len(first))
        )
    return joined_blocks(whole)


def _model(blocks: Mapping[str, Block]) -> Block:
    model: Block = {}
    for path, block in blocks.items():
        for name, entry in block.items():
            known = model.setdefault(name, entry)
            if (
                isinstance(known, Rows)
                and isinstance(entry, Rows)
                and ("" in known) == ("" in entry)
            ):
                wider = {k: _wider(known.columns.get(k, v), v) for k, v in entry.columns.items()}
                model[name] = known.plus(**wider)
            elif isinstance(known, Rows) or isinstance(entry, Rows):
                raise FileError(f"{path}: its {name} has another shape than in the other inputs")
            elif name not in IDENTIFIERS:
                model[name] = _wider(known, entry)
    return model


def common_columns(
    empties: Mapping[str, Block], weights: Collection[str], variations: Collection[str]
) -> Block:
    """A block of no events with every column of any input, in a type that holds them all."""
    model = _model(empties)
    everywhere = set.intersection(*(set(column_names(block)) for block in empties.values()))
    if lacking := [n for n in column_names(model) if n not in {*everywhere, *IDENTIFIERS}]:
        filling = "1 for a weight, 0 or an empty list for the rest"
        if all(name in {*weights, WEIGHT} for name in lacking):
            filling = "1"
        elif all(name in variations for name in lacking):
            filling = "their nominal weight"
        warn(f"some inputs lack {', '.join(lacking)}; their events get {filling}")
    return model


def _wider(one: Array, other: Array) -> Array:
    return np.zeros(0, np.result_type(one, other))


def completed(
    block: Block,
    model: Block,
    size: int,
    weights: Collection[str] = (),
    variations: Collection[str] = (),
) -> Block:
    """With the model's columns and types.

    What an input lacks is 0 or empty. But a weight is 1, and a variation of it is the nominal one.
    """
    whole: Block = {}
    for name, like in model.items():
        if isinstance(like, Rows):
            rows = block.get(name, Rows(np.zeros(size + 1, np.int64), {}))
            assert isinstance(rows, Rows)
            columns = {
                field: np.asarray(rows.columns.get(field, np.zeros(rows.n_rows)), column.dtype)
                for field, column in like.columns.items()
            }
            whole[name] = Rows(rows.offsets, columns)
        else:
            absent = np.full(size, name in weights or name in variations or name == WEIGHT)
            absent = np.asarray(block.get(WEIGHT, absent)) if name in variations else absent
            whole[name] = np.asarray(block.get(name, absent), like.dtype)
    return whole
