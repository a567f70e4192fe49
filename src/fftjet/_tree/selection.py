"""Step 6: handing the tree to a selector, and checking the seeds that come back."""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np

from .._base.columns import Rows
from .._base.errors import InputError, brief
from .._base.nesting import rows_of, take_apart
from ..hooks._capabilities import SelectsFromColumns, capability
from ..hooks._faults import fault
from ..hooks._nodes import Nodes, rows_in
from ..hooks._protocols import Selector


def selected(tree: Rows, scales: tuple[float, ...], selector: Selector) -> Rows:
    """The nodes that ``selector`` picks, with any fields that it adds."""
    nodes = Nodes(tree, scales)
    if (columnar := capability(selector, SelectsFromColumns)) is not None:
        chosen = columnar.from_columns(nodes)
        if not isinstance(chosen, Nodes):
            raise fault("selector", selector, f"returned {brief(chosen)}, not nodes.pick(...)")
        seeds = checked_seeds(rows_in(chosen))
    else:
        seeds = _returned_nodes(selector, selector(nodes.to_awkward()), tree)
    return seeds if len(scales) > 1 else without_bifurcation_distance(seeds)


def _returned_nodes(selector: Selector, picked: Any, tree: Rows) -> Rows:
    if not isinstance(picked, ak.Array) or picked.ndim != 2 or len(picked) != tree.n_lists:
        shape = picked.type if isinstance(picked, ak.Array) else brief(picked)
        wanted = f"an awkward array of {tree.n_lists} events x nodes"
        raise fault("selector", selector, f"returned {brief(str(shape))}, not {wanted}")
    try:
        picked = ak.fill_none(picked, [], axis=0) if picked.layout.is_option else picked
        if picked.fields:
            return checked_seeds(rows_of(picked)[1])
        mask = take_apart(picked.layout, "of the mask")
        if mask.values.dtype != bool or (mask.offsets != tree.offsets).any():
            raise InputError("give nodes, or a true or false for each node")
        return tree.where(mask.values)
    except InputError as error:
        raise fault("selector", selector, f"returned unusable seeds: {error}") from None


def checked_seeds(seeds: Rows) -> Rows:
    """The same seeds, if the fields that steer recombination are in order."""
    for name in ("eta", "phi", "scale", "pt_estimate"):
        if name not in seeds:
            raise InputError(f"they have no field {name}")
    for name, fix, holds in (
        ("eta", "a finite number", lambda x: abs(x) < 1e6),
        ("phi", "a finite number", lambda x: abs(x) < 1e6),
        ("recombination_scale", "a finite number above 0", lambda x: (x > 0) & (x < np.inf)),
        ("ratio", "a finite number above 0", lambda x: (x > 0) & (x < np.inf)),
        ("prior", "a finite number, 0 or more", lambda x: (x >= 0) & (x < np.inf)),
        ("model", "a whole number, 0 or more", lambda x: (x >= 0) & (x == np.floor(x))),
        ("group", "a whole number", lambda x: x == np.floor(x)),
    ):
        if name in seeds and not (good := holds(seeds[name])).all():  # type: ignore[no-untyped-call]
            raise InputError(f"{name} is {seeds[name][~good][0]}; it must be {fix}")
    return (
        seeds.plus(model=seeds["model"].clip(0, 2**31).astype(np.int64))
        if "model" in seeds
        else seeds
    )


def without_bifurcation_distance(seeds: Rows) -> Rows:
    """Drop that field, for a tree of one scale. There it is infinite, which would read as safe."""
    columns = {k: v for k, v in seeds.columns.items() if k != "bifurcation_distance"}
    return Rows(seeds.offsets, columns)
