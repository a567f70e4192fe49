"""A NanoAOD's tree Runs, whose sums of weights count the events before any skim."""

from __future__ import annotations

import posixpath

from .._base.columns import Rows
from .._base.nesting import take_apart
from ._source import Block
from ._table import Tables

RUNS = "Runs"


def runs_beside(tree: str, tables: Tables) -> Block | None:
    """The numbers and lists of the tree Runs in the folder of ``tree``, if it is NanoAOD's."""
    if (opener := tables.get(posixpath.join(posixpath.dirname(tree), RUNS))) is None:
        return None
    table = opener()
    if not any(name == "run" or name.startswith("genEvent") for name in table.kinds):
        return None
    counters = {f"n{name}" for name, kind in table.kinds.items() if kind.shape}
    columns = [k for k, kind in table.kinds.items() if len(kind.shape) < 2 and k not in counters]
    block: Block = {}
    for name, read in next(table.read(columns, 0, table.n_events, table.n_events or 1)).items():
        column = take_apart(read.layout, name)
        listed = Rows(column.offsets, {"": column.values})
        # Version 6 ends the names with an underscore, and would not add up with the others.
        block[name.removesuffix("_")] = listed if table.kinds[name].shape else column.values
    return block
