"""Step 6: handing the tree to a selector, and checking the seeds that come back."""

from __future__ import annotations

import awkward as ak

from .._base.columns import Rows
from .._base.errors import InputError, brief
from .._base.nesting import rows_of, take_apart
from ..hooks._capabilities import SelectsFromColumns, capability
from ..hooks._faults import checked_seeds, fault
from ..hooks._nodes import Nodes, rows_in
from ..hooks._protocols import Selector


def selected(tree: Rows, scales: tuple[float, ...], selector: Selector) -> Rows:
    """The nodes that ``selector`` picks, with any fields that it adds."""
    nodes = Nodes(tree, scales)
    if (columnar := capability(selector, SelectsFromColumns)) is None:
        picked = selector(nodes.to_awkward())
        if not isinstance(picked, ak.Array) or picked.ndim != 2 or len(picked) != tree.n_lists:
            shape = picked.type if isinstance(picked, ak.Array) else brief(picked)
            wanted = f"an awkward array of {tree.n_lists} events x nodes"
            raise fault("selector", selector, f"returned {brief(str(shape))}, not {wanted}")
    else:
        picked = columnar.from_columns(nodes)
        if not isinstance(picked, Nodes) or len(picked.counts) != tree.n_lists:
            raise fault("selector", selector, f"returned {brief(picked)}, not nodes.pick(...)")
    try:
        seeds = checked_seeds(rows_in(picked) if isinstance(picked, Nodes) else _rows(picked, tree))
    except InputError as error:
        raise fault("selector", selector, f"returned unusable seeds: {error}") from None
    return seeds if len(scales) > 1 else without_bifurcation_distance(seeds)


def _rows(picked: ak.Array, tree: Rows) -> Rows:
    """From events x nodes, or a mask of the tree."""
    picked = ak.fill_none(picked, [], axis=0) if picked.layout.is_option else picked
    if picked.fields:
        return rows_of(picked)[1]
    mask = take_apart(picked.layout, "of the mask")
    if mask.values.dtype != bool or (mask.offsets != tree.offsets).any():
        raise InputError("give nodes, or a true or false for each node")
    return tree.where(mask.values)


def without_bifurcation_distance(seeds: Rows) -> Rows:
    """Drop that field, for a tree of one scale. There it is infinite, which would read as safe."""
    columns = {k: v for k, v in seeds.columns.items() if k != "bifurcation_distance"}
    return Rows(seeds.offsets, columns)
