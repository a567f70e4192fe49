"""Checking what a component returned, and naming it and its plugin when that is wrong."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.columns import Array
from .._base.errors import PluginError, brief
from .._compiled.jit import compiled
from ._registry import installed


def fault(kind: str, made: Any, what: str) -> PluginError:
    """The error for a component that broke its contract, naming it and its plugin."""
    for entry in installed().entries(kind):
        if entry.value is type(made):
            origin = f"plugin {entry.plugin!r} of {entry.distribution or 'no package'}"
            return PluginError(f"the {kind} {entry.name!r} ({origin}) {what}")
    return PluginError(f"the {kind} {getattr(made, '__name__', type(made).__name__)} {what}")


def returned(kind: str, made: Any, values: Any, size: int, what: str = "value") -> Array:
    """What a component returned, as ``size`` finite doubles that are not negative."""
    try:
        array = np.asarray(values, np.float64)
    except (TypeError, ValueError):
        raise fault(kind, made, f"returned {brief(values)} as its {what}, not numbers") from None
    if array.ndim == 0:
        array = np.full(size, array)
    elif array.shape != (size,):
        raise fault(kind, made, f"returned {what}s of shape {array.shape}, not ({size},)")
    # One array type, or numba would compile each kernel again for every other.
    array = array if array.flags.carray else array.copy()
    # A definition is checked with short arrays, and must not wait for the compiler.
    if not (_all_usable(array) if size > 2 else all(0 <= value < np.inf for value in array)):
        wrong = array[~((array >= 0) & (array < np.inf))][0]
        word = "NaN" if np.isnan(wrong) else "a negative" if wrong < 0 else "an infinite"
        raise fault(kind, made, f"returned {word} {what} ({wrong}); it must be finite and >= 0")
    return array


@compiled
def _all_usable(values: Array) -> bool:
    """Whether all of a flat array is finite and not negative, in one pass."""
    wrong = 0
    for k in range(len(values)):
        wrong += not (values[k] >= 0) & (values[k] < np.inf)
    return wrong == 0
