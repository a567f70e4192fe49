"""Python objects that are four-momenta, as plain dicts and lists."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import awkward as ak
import numpy as np

from .._base import records as out

# The attributes or methods of vector's objects, fastjet's, HepMC's and ROOT's.
_COMPONENTS = {
    "px": ("px", "Px", "x"),
    "py": ("py", "Py", "y"),
    "pz": ("pz", "Pz", "z"),
    "energy": ("energy", "E", "e", "t"),
}
_POLAR = {"pt": ("pt", "rho"), "eta": ("eta",), "phi": ("phi",), "mass": ("mass", "m", "tau")}
_PLAIN = float, int, str, bytes, complex, np.generic, type(None)


def as_plain(value: Any) -> Any:
    """Nested lists of numbers and dicts, in place of any containers and objects."""
    if value is np.ma.masked:
        return None
    if isinstance(value, _PLAIN):
        return value
    if isinstance(value, Mapping):
        return {key: as_plain(item) for key, item in value.items()}
    if isinstance(value, ak.Array | ak.Record):
        return value.to_list()
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        return as_plain(value._asdict())
    if isinstance(value, np.ndarray) and value.dtype != object:
        return ak.from_numpy(value).to_list() if value.ndim else value.item()
    if (components := _components(value)) is not None:
        return components
    if hasattr(value, "__iter__"):
        return [as_plain(item) for item in value]
    if hasattr(value, "all_members"):  # an object as uproot reads it
        members = value.all_members.items()
        return {k: as_plain(v) for k, v in members if not k.startswith("@") and _is_data(v)}
    return value


def _is_data(member: Any) -> bool:
    is_record = hasattr(member, "all_members") and not hasattr(member, "__len__")
    return is_record or isinstance(member, float | int | np.number)


def _components(value: Any) -> dict[str, float] | None:
    """In polar form if that is how it is stored, since a conversion would round the mass."""
    if isinstance(value, list | tuple | np.ndarray):
        return None
    polar = hasattr(getattr(value, "longitudinal", None), "eta") or not hasattr(value, "px")
    has_energy = any(hasattr(value, name) for name in _COMPONENTS["energy"])
    for spellings in (_POLAR, _COMPONENTS) if polar else (_COMPONENTS,):
        found = {
            role: member() if callable(member) else member
            for role, names in spellings.items()
            for member in [next((getattr(value, n) for n in names if hasattr(value, n)), None)]
            if member is not None
        }
        if found.keys() >= set(list(spellings)[:3]) and (len(found) > 3 or not has_energy):
            return found
    return None


def with_behaviour_of(source: Any, array: ak.Array) -> ak.Array:
    """With vector's behaviour, if it was made from vector's objects or NumPy arrays."""
    while isinstance(source, list | tuple) or getattr(source, "dtype", None) == np.dtype(object):
        source = next((item for item in source if item is not None and not _is_empty(item)), None)
    made = re.fullmatch(r"(Momentum|Vector)(Numpy|Object)(\dD)", type(source).__name__)
    if made is None:
        return array
    name = made[1] + made[3] if made[2] == "Numpy" else out.vector_name(array.fields)
    return ak.Array(array, with_name=name, behavior=out.behavior())


def _is_empty(item: Any) -> bool:
    return isinstance(item, list | tuple) and not item
