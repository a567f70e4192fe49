"""Records that are given for their direction, and may have no size: ghosts and seeds."""

from __future__ import annotations

import contextlib
import re
from typing import Any

import awkward as ak

from .._base.errors import InputError, describe
from .._base.nesting import field_layout, record_kinds
from .fields import Path, fields_among, fields_of
from .spellings import meaning

_ALONG = ("eta", "theta", "rapidity")


def bare_direction(layout: Any) -> dict[str, str]:
    """The field for phi and for one of eta, theta or rapidity, if the records have no momentum.

    Beside those angles, x and y are taken for a position, and jet_pt for another collection's.
    """
    with contextlib.suppress(InputError):
        kind = fields_of(layout).kinds[0]
        named = kind.names != kind.kinematics
        beside = named and "phi" in map(meaning, layout.fields)
        if not beside and meaning(next(iter(kind.kinematics.values()))) != "x":
            return {}
    names, found = list(layout.fields), []
    for name in names:
        # They would be four-momenta with a pt, spelt as their phi is.
        for match in re.finditer("(?i)phi", name):
            pt = name[: match.start()] + match[0][0] + "t" + name[match.end() :]
            with contextlib.suppress(InputError):
                roles = fields_among([*names, pt]).kinematics
                along = next((role for role in _ALONG if role in roles), None)
                if along and roles.get("phi") == name and pt not in names:
                    found.append({along: roles[along], "phi": name})
    bare = [one for one in found if meaning(one["phi"]) == "phi"] or found
    return bare[0] if len(bare) == 1 else {}


def as_momenta(array: ak.Array) -> ak.Array:
    """Lists of records that can be read as particles. A bare direction gets a pt of 1."""
    if not record_kinds(array.layout):
        return array
    paths: dict[str, Path]
    if direction := bare_direction(array.layout):
        paths = {role: (name,) for role, name in direction.items()}
    else:
        fields = fields_of(array.layout)
        paths = {name: fields.paths[name] for name in fields.spellings}
    columns = {name: ak.Array(field_layout(array.layout, path)) for name, path in paths.items()}
    if direction:
        columns["pt"] = ak.ones_like(columns["phi"], dtype=float)
    elif all(column.ndim == array.ndim for column in columns.values()):
        return array
    try:
        return ak.zip(columns)
    except ValueError as error:
        raise InputError(f"their fields do not have the same shape: {describe(error)}") from None
