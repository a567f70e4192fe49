"""The private modules under which release 1.0 pickled its public names."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from types import ModuleType
from typing import Any

from ._base.optional import MissingExtraError
from ._base.paths import whole_or_nothing
from ._base.records import behavior
from .hooks._registry import Entry

_MODULES = {
    "_arrays": "",
    "_arrays.forms": "from_padded",
    "_arrays.records": "behavior",
    "_columns": "wrap_phi",
    "_constituents": "constituents",
    "_definition.components": "component",
    "_definition.parameters": "Validated",
    "_definition.registry": "Entry components register",
    "_errors": "DefinitionError FFTJetError FileError InputError PluginError",
    "_optional": "MissingExtraError",
    "_paths": "whole_or_nothing",
    "_protocols": "Background Distance Kernel Membership PileupEstimate Recombination Selector",
    "_recombination.sums": "JetSums",
    "_shape": "Shape",
    "_smoothing.lattice": "Lattice",
}


def keep_old_pickles_loading(public: Mapping[str, Any]) -> None:
    """pickle imports the package first, and then finds these stand-ins in ``sys.modules``."""
    private = behavior, Entry, MissingExtraError, whole_or_nothing
    known = {value.__name__: value for value in private} | dict(public)
    for path, names in _MODULES.items():
        module = sys.modules.setdefault(f"fftjet.{path}", ModuleType(f"fftjet.{path}"))
        vars(module).update({name: known[name] for name in names.split()})
