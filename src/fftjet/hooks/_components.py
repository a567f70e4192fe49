"""Making a component from its name and parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._base.errors import DefinitionError, brief, choices
from ._capabilities import HasKernelForm, capability, warn_of_near_misses
from ._parameters import construct
from ._registry import installed

# For each kind, the methods it must have. Of several in one group, any one will do.
_METHODS = {
    "algorithm": (("__call__",),),
    "kernel": (("reach",), ("spectrum", "__call__")),
    "distance": (("__call__",),),
    "selector": (("__call__",),),
    "membership": (("reach",), ("__call__",)),
    "background": (("__call__", "estimate"),),
    "recombination": (("__call__",),),
    "weighting": (("__call__",),),
    "observable": (("__call__",),),
}


def component(kind: str, value: Any, *, key: str | None = None) -> Any:
    """Make a component from a name, a mapping with ``name`` and parameters, or an object.

    A plugin that is built from other components, such as a sum of kernels, calls this.

    Parameters
    ----------
    kind
        ``"kernel"``, ``"distance"``, ``"selector"``, ``"membership"``, ``"background"``,
        ``"recombination"``, ``"weighting"``, ``"observable"`` or ``"algorithm"``.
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
    warn_of_near_misses(kind, made)
    form = capability(made, HasKernelForm) if kind == "kernel" else None
    return made if form is None else form.as_kernel()
