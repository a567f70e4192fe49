"""The forms in which a definition may be passed."""

from __future__ import annotations

import functools
import os
from collections.abc import Mapping
from typing import Any, TypeGuard

from .._base.errors import DefinitionError, brief
from ..hooks._registry import installed
from .guesses import what_to_write
from .jet_definition import JetDefinition

Definition = JetDefinition | str | os.PathLike[str] | Mapping[str, Any] | None


def names_a_file(given: object) -> TypeGuard[str | os.PathLike[str]]:
    """Whether it is the path of a definition, and not a name. It may be compressed, or a URL."""
    return ".toml" in given.lower() if isinstance(given, str) else isinstance(given, os.PathLike)


def as_definition(definition: Definition) -> JetDefinition:
    """The definition that any of the accepted forms stands for."""
    if isinstance(definition, JetDefinition):
        return definition
    if definition is None:
        return _default(installed().changes)
    if isinstance(definition, Mapping):
        return JetDefinition.from_dict(definition)
    if names_a_file(definition):
        return JetDefinition.from_toml(definition)
    if isinstance(definition, str):
        return JetDefinition.preset(definition)
    fix = "expected an fftjet.JetDefinition, a preset's name, a mapping or a TOML file"
    fix = what_to_write([definition]) or f"{fix}, such as fftjet.JetDefinition.anti_kt(0.4)"
    raise DefinitionError(f"definition = {brief(definition)}: {fix}")


@functools.lru_cache(1)
def _default(_registry_changes: int) -> JetDefinition:
    """Made once, and again whenever a plugin is registered, as that may replace a component."""
    return JetDefinition()
