"""Small calls that between them reach all compiled code, for each type of its arguments."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import awkward as ak
import numpy as np

from ... import calorimeter
from ..._api import cluster, recombine, reconstruct, select, smooth
from ..._base.errors import DefinitionError
from ..._definition.jet_definition import JetDefinition
from ...hooks._registry import components
from ...testing import toy_events

_NOT_COMPONENTS = ("preset", "layout")
_SCALES = (0.1, 0.2, 0.4)
# Settings that lead to other code than the presets reach.
_SETTINGS: dict[str, dict[str, Any]] = {
    "FFT kernels": {"kernel": "gaussian", "scales": _SCALES},
    "areas": {"area": True},
    "fuzzy areas": {"area": True, "mode": "fuzzy"},
    "a nearest precluster": {"unexplained_below": 1.0},
    "rapidity and et": {"coordinate": "rapidity", "weight": "et"},
    "a weighting's smoothing": {"weighting": lambda deposits, smooth: smooth(1, 0.5)},
}


def rehearsals() -> Iterator[tuple[str, Callable[[], None]]]:
    """Each with its name: every preset, then every component that needs no parameter."""
    entries = components()
    for name in sorted({entry.name for entry in entries if entry.kind == "preset"}):
        yield f"preset {name}", functools.partial(_preset, name)
    yield "cone", lambda: _every_call(JetDefinition.cone(0.4))
    yield "anti-kt", lambda: _every_call(JetDefinition.anti_kt(0.4, area=True))
    powered = {"name": "generalised_kt", "radius": 0.4, "power": 0.5}
    yield "generalised kt", lambda: _every_call(JetDefinition(algorithm=powered))
    for name, keys in _SETTINGS.items():
        yield name, functools.partial(_preset, "default", **keys)
    for kind, name in sorted({(e.kind, e.name) for e in entries if e.kind not in _NOT_COMPONENTS}):
        yield f"{kind} {name}", functools.partial(_component, kind, name)
    yield "towers", _towers


def _preset(name: str, **changes: Any) -> None:
    _every_call(JetDefinition.preset(name, **changes))


def _component(kind: str, name: str) -> None:
    keys: dict[str, Any] = {"observables" if kind == "observable" else kind: name}
    if kind in {"selector", "distance"}:
        keys["scales"] = _SCALES
    try:
        definition = JetDefinition(**keys)
    except DefinitionError:  # it needs parameters, or other components, that only a user can give
        return
    _every_call(definition)


def _every_call(definition: JetDefinition) -> None:
    if definition.algorithm is not None:
        for kind in (np.float32, np.float64):
            few = _events(kind, definition.fields)[:, :20]
            for events in (few, ak.concatenate([few] * 20, axis=1)):  # each size has its own code
                reconstruct(events, definition, ghosts=events)
        momenta = {"px": few.pt, "py": few.eta, "pz": few.phi}
        cluster(ak.zip(momenta | {name: few[name] for name in definition.fields}), definition)
        return
    for precision, dtype in itertools.product(
        (definition.precision, "single", "double"), (np.float32, np.float64)
    ):
        made, events = definition.replace(precision=precision), _events(dtype, definition.fields)
        cluster(events, made)
        result = reconstruct(events, made)
        smooth(events, made)
    cluster(events, made, weights=ak.ones_like(events.pt))
    recombine(events, select(result["tree"], made), made)


@functools.cache
def _events(dtype: type, fields: tuple[str, ...]) -> ak.Array:
    events = ak.values_astype(toy_events(4), dtype)
    for field in set(fields) - set(events.fields):
        events = ak.with_field(events, ak.ones_like(events.pt), field)
    return events


def _towers() -> None:
    grid = JetDefinition().grid
    for dtype in (np.float32, np.float64):
        cluster(calorimeter.regrid(np.full((2, 1), 50, dtype), [[0, 0.2, 0, 0.2]], grid))
