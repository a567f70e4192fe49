"""What a definition's components can do, found out once when it is made."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from .._base.errors import brief, choices, warn
from ..hooks._capabilities import (
    BringsObservables,
    HasCatchment,
    HasNeeds,
    HasRadialForm,
    HasRadius,
    IsElliptical,
    IsSpherical,
    IsUniform,
    KeepsSum,
    MeasuresPileup,
    NamesNodeFields,
    NeedsHardNode,
    PassesSingleLevel,
    ReadsFields,
    WantsJetCount,
    capability,
    names_of,
    outdated,
)
from ..hooks._faults import checked_form
from ..hooks._observable import Observable
from ..hooks._parameters import Positive, checked
from ..hooks._protocols import Membership

_NEEDS = ("constituents", "area", "pileup")


class JetShape(NamedTuple):
    """One of the definition's membership functions."""

    function: Membership
    elliptical: bool
    fields: tuple[str, ...]  # of the particles, which it takes as further arguments


class Observer(NamedTuple):
    """One of the observables of a definition or of its selector."""

    key: str  # what messages call it
    function: Observable
    fields: tuple[str, ...]  # of the particles
    catchment: float | None  # None if it takes the constituents
    needs_prongs: bool


class Resolved:
    """The stages ask this, and never look for a component's optional members themselves."""

    def __init__(self, keys: Mapping[str, Any]) -> None:
        selector, background, models = keys["selector"], keys["background"], keys["membership"]
        self.shapes = tuple(map(_jet_shape, models if isinstance(models, tuple) else (models,)))

        radial = capability(self.shapes[0].function, HasRadialForm)
        #: The first shape as numbers, if the core can evaluate it itself.
        self.radial_form = None if radial is None else partial(checked_form, radial)

        named, single = (
            capability(selector, NamesNodeFields),
            capability(selector, PassesSingleLevel),
        )
        #: The node fields that the selector reads. None if it does not say.
        self.node_fields = None if named is None else names_of(named.uses)
        #: Whether every peak is a seed, so that the selector need not be called.
        self.takes_every_peak = (
            len(keys["scales"]) == 1 and single is not None and single.passes_single_level
        )

        algorithm = keys["algorithm"]
        sphere, sized = capability(algorithm, IsSpherical), capability(algorithm, HasRadius)
        self.spherical = sphere is not None and bool(sphere.spherical)
        self.radius = 0.4 if sized is None else checked("algorithm.radius", sized.radius, Positive)

        counting = capability(selector if algorithm is None else algorithm, WantsJetCount)
        self.wanted_jets = 0 if counting is None else counting.wanted_jets
        screening = capability(selector, NeedsHardNode)
        self.least_top_pt = 0.0 if screening is None else screening.least_top_pt

        self.uniform = capability(background, IsUniform)
        self.pileup = capability(background, MeasuresPileup)
        #: Whether U comes from the pile-up estimate, in place of calling the background.
        self.estimate_gives_u = self.pileup is not None and not outdated(
            background, "estimate", "__call__"
        )

        summing = capability(keys["recombination"], KeepsSum)
        self.keeps_sum = summing is not None and summing.is_four_vector_sum
        #: A jet whose particles' summed momentum has less pt than this is sure to be dropped.
        self.least_summed_pt = keys["min_pt"] * (1 - 1e-9) * self.keeps_sum
        scheme = capability(keys["recombination"], HasNeeds)
        self.needs = frozenset(() if scheme is None else names_of(scheme.needs))
        for name in sorted(self.needs - set(_NEEDS)):
            warn(f"recombination = {brief(scheme)}: it needs {name!r}. {choices(name, _NEEDS)}")

        bringer = capability(selector, BringsObservables)
        self.observers = (
            *(_observer("selector", x) for x in (bringer.observables if bringer else ())),
            *(_observer(f"observables[{i}]", x) for i, x in enumerate(keys["observables"] or ())),
        )

        asked = (*fields_of(background), *(name for shape in self.shapes for name in shape.fields))
        #: The particles' fields that the weight of a deposit in a jet depends on.
        self.claim_fields = tuple(dict.fromkeys(asked))
        for reader in (
            keys["weighting"],
            algorithm,
            *(observer.function for observer in self.observers),
        ):
            asked += fields_of(reader)
        #: All of the particles' fields that are read.
        self.fields = tuple(dict.fromkeys(asked))


def fields_of(component: object) -> tuple[str, ...]:
    """The fields of the particles that a component asks for."""
    reader = capability(component, ReadsFields)
    return () if reader is None else names_of(reader.fields)


def _observer(key: str, function: Observable) -> Observer:
    wide, needy = capability(function, HasCatchment), capability(function, HasNeeds)
    catchment = None if wide is None else checked(f"{key}.catchment", wide.catchment, Positive)
    needs = () if needy is None else names_of(needy.needs)
    for name in sorted(set(needs) - {"prongs"}):
        warn(f"{key} = {brief(function)}: it needs {name!r}. {choices(name, ['prongs'])}")
    return Observer(key, function, fields_of(function), catchment, "prongs" in needs)


def _jet_shape(function: Membership) -> JetShape:
    ellipse, fields = capability(function, IsElliptical), fields_of(function)
    if fields:
        try:
            inspect.signature(function).bind(*range(4 + len(fields)))
        except TypeError:
            fix = "its __call__ must take one more argument for each, after scale"
            warn(f"membership = {brief(function)}: its fields {fields} are not read, as {fix}")
            fields = ()
    return JetShape(function, ellipse is not None and ellipse.elliptical, fields)
