"""A component or setting as the plain values from which it can be made again."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.errors import DefinitionError, brief
from ..hooks._capabilities import StoresItself, capability
from ..hooks._faults import fault
from ..hooks._parameters import SHORTHAND, parameters_of
from ..hooks._registry import installed
from ..hooks._specs import HOOKS

#: The keys that are not named as their kind of component.
KINDS = {"observables": "observable"}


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
    return {"name": names[0]} | to_plain(parameter_values(value, kind), kind)


def parameter_values(made: Any, kind: str) -> Mapping[str, Any]:
    """The arguments from which an object can be made again."""
    if (own := capability(made, StoresItself)) is not None:
        return dict(own.to_dict())
    try:
        return {
            name: getattr(made, name)
            for name, parameter in parameters_of(type(made)).items()
            if parameter.annotation != SHORTHAND
        }
    except AttributeError as error:
        fix = "keep each parameter as an attribute of the same name, or define to_dict()"
        raise fault(kind, made, f"cannot be stored ({error}); {fix}") from None
