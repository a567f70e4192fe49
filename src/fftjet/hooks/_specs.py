"""The hooks through which plugins register their components.

Each hook returns a mapping from the name used in a definition to a class, whose keyword
arguments are the component's parameters. Hooks are called once, never inside the event loop.
A pluggy wrapper is sent the list of all plugins' mappings, and returns the list to use.
"""
# mypy: disable-error-code="empty-body"

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import pluggy

from ._algorithm import Algorithm
from ._layout import Contents, Layout
from ._observable import Observable
from ._protocols import Background, Distance, Kernel, Membership, Recombination, Selector
from ._weighting import Weighting

hookspec = pluggy.HookspecMarker("fftjet")
#: Marks a function of a plugin as the implementation of the hook with the same name.
hookimpl = pluggy.HookimplMarker("fftjet")

#: Each kind of component, with the hook that supplies it.
HOOKS = {
    "algorithm": "fftjet_algorithms",
    "kernel": "fftjet_kernels",
    "distance": "fftjet_distances",
    "selector": "fftjet_selectors",
    "membership": "fftjet_memberships",
    "background": "fftjet_backgrounds",
    "recombination": "fftjet_recombinations",
    "weighting": "fftjet_weightings",
    "observable": "fftjet_observables",
    "preset": "fftjet_presets",
    "layout": "fftjet_layouts",
}


@hookspec
def fftjet_algorithms() -> Mapping[str, Callable[..., Algorithm]]:
    """Other ways to say which particles form a jet, such as anti-kt."""


@hookspec
def fftjet_kernels() -> Mapping[str, Callable[..., Kernel]]:
    """Smoothing kernels, in real or frequency space."""


@hookspec
def fftjet_distances() -> Mapping[str, Callable[..., Distance]]:
    """Distances between nodes."""


@hookspec
def fftjet_selectors() -> Mapping[str, Callable[..., Selector]]:
    """Topology selectors."""


@hookspec
def fftjet_memberships() -> Mapping[str, Callable[..., Membership]]:
    """Jet shapes."""


@hookspec
def fftjet_backgrounds() -> Mapping[str, Callable[..., Background]]:
    """Membership functions of the unclustered energy."""


@hookspec
def fftjet_recombinations() -> Mapping[str, Callable[..., Recombination]]:
    """Recombination schemes."""


@hookspec
def fftjet_weightings() -> Mapping[str, Callable[..., Weighting]]:
    """Factors on the particles, such as those that remove pile-up."""


@hookspec
def fftjet_observables() -> Mapping[str, Callable[..., Observable]]:
    """Further fields of the jets, such as their substructure."""


@hookspec
def fftjet_presets() -> Mapping[str, Any]:
    """Named definitions: each a mapping, a ``JetDefinition``, or a function that returns one."""


@hookspec
def fftjet_layouts() -> Mapping[str, Callable[[Contents], Layout | None]]:
    """What files mean: each a function that gives the layout of a file it knows, or else None."""
