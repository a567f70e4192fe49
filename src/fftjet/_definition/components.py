"""Components in a definition: from a name and parameters to an object, and back."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._columns import Array
from .._compiled.jit import compiled
from .._errors import DefinitionError, PluginError, brief, choices
from .hooks import HOOKS
from .parameters import construct, parameters_of
from .registry import installed

# For each kind, the methods it must have. Of several in one group, any one will do.
_METHODS = {
    "kernel": (("reach",), ("spectrum", "__call__")),
    "distance": (("__call__",),),
    "selector": (("__call__",),),
    "membership": (("reach",), ("__call__",)),
    "background": (("__call__", "estimate"),),
    "recombination": (("__call__",),),
}


def component(kind: str, value: Any, *, key: str | None = None) -> Any:
    """Make a component from a name, a mapping with ``name`` and parameters, or an object.

    A plugin that is built from other components, such as a sum of kernels, calls this.

    Parameters
    ----------
    kind
        ``"kernel"``, ``"distance"``, ``"selector"``, ``"membership"``, ``"background"`` or
        ``"recombination"``.
    value
        As it would be given to :class:`JetDefinition`.
    key
        What errors call the component. By default, its kind.
    """
    if kind not in _METHODS:
        raise DefinitionError(f"kind = {kind!r}: not known. {choices(kind, _METHODS)}")
    key = key or kind
    made = {"name": value} if isinstance(value, str) else value
    if isinstance(made, Mapping):
        given = dict(made)
        if "name" not in given:
            names = choices("", {entry.name for entry in installed().entries(kind)})
            raise DefinitionError(f"{key} = {brief(value)}: it needs a name. {names}")
        made = construct(key, installed().find(kind, given.pop("name"), f"{key}.name"), given)
    if isinstance(made, type):
        fix = f"expected an instance, such as {made.__name__}()"
        raise DefinitionError(f"{key} = {made.__name__}: {fix}")
    for group in _METHODS[kind]:
        if not any(callable(getattr(made, method, None)) for method in group):
            fix = f"expected a name, a table with a name, or an object with {' or '.join(group)}"
            raise DefinitionError(f"{key} = {brief(value)}: {fix}")
    return made.as_kernel() if kind == "kernel" and hasattr(made, "as_kernel") else made


def to_plain(value: Any, kind: str) -> Any:
    """A component or setting as the mappings, lists and numbers from which it can be made again."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {name: to_plain(item, kind) for name, item in value.items() if item is not None}
    if isinstance(value, tuple | list):
        return [to_plain(item, kind) for item in value]
    if kind not in HOOKS:
        return to_plain(dataclasses.asdict(value), kind)
    names = [entry.name for entry in installed().entries(kind) if entry.value is type(value)]
    if not names:
        fix = f"register its class with the {HOOKS[kind]} hook, or store the definition by pickle"
        raise DefinitionError(f"{kind} = {brief(value)}: it has no name to be stored under; {fix}")
    return {"name": names[0]} | to_plain(_parameter_values(value, kind), kind)


def _parameter_values(made: Any, kind: str) -> Mapping[str, Any]:
    if hasattr(made, "to_dict"):
        return dict(made.to_dict())
    try:
        return {name: getattr(made, name) for name in parameters_of(type(made))}
    except AttributeError as error:
        fix = "keep each parameter as an attribute of the same name, or define to_dict()"
        raise fault(kind, made, f"cannot be stored ({error}); {fix}") from None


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
    wrong = 0
    for k in range(len(values)):
        wrong += not (values[k] >= 0) & (values[k] < np.inf)
    return wrong == 0
