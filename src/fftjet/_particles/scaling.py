"""The user's own records, with each four-momentum multiplied by a weight."""

from __future__ import annotations

from typing import Any

import awkward as ak

from .._base import records as out
from .._base.columns import Array
from .._base.nesting import field_layout, record_kinds
from .fields import Path, fields_of
from .spellings import WITH_UNIT, meaning


def times_weights(particles: Any, weights: Array) -> Any:
    """The layout of a flat list of records, scaled. Its other fields stay unread."""
    fields = fields_of(particles)
    sizes = {name: role for role, name in fields.kinematics.items() if role in WITH_UNIT}
    for kind in fields.kinds:  # it may say the same twice, as with both mass and energy
        sizes |= {name: meaning(f) for f, name in kind.fields.items() if meaning(f) in WITH_UNIT}
    # A negative weight negates a four-momentum, which leaves its mass positive.
    factors = {fields.paths[k]: abs(weights) if v == "mass" else weights for k, v in sizes.items()}
    return _scaled(particles, factors)


def _scaled(layout: Any, factors: dict[Path, Array]) -> Any:
    if () in factors:
        return (ak.Array(layout) * factors[()]).layout
    if not factors:
        return layout
    if isinstance(layout, ak.contents.IndexedOptionArray) and (layout.index.data >= 0).all():
        layout = ak.contents.IndexedArray.simplified(layout.index, layout.content)
    kinds, columns = record_kinds(layout), {}
    for name in dict.fromkeys(name for kind in kinds for name in kind.fields):
        inner = {path[1:]: factor for path, factor in factors.items() if path[0] == name}
        columns[name] = _scaled(field_layout(layout, (name,)), inner)
    return out.records(columns, layout.length, **({} if kinds[1:] else kinds[0].parameters))
