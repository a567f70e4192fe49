"""A weighting's factors alone, in the shape of the user's particles."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import awkward as ak
import numpy as np
from awkward import contents
from awkward.index import Index64

from .._base import records as out
from .._base.columns import Array
from .._base.errors import DefinitionError, InputError, describe
from .._base.nesting import field_layout, record_kinds, take_apart
from .._definition.forms import names_a_file
from .._definition.jet_definition import JetDefinition
from .._particles.containers import as_awkward
from .._particles.fields import fields_of
from .._particles.forms import as_particles
from .._particles.reading import Particles, needed_keys
from .._pipeline import Batch
from ..hooks._parameters import takes_a_name_for
from ..hooks._registry import installed
from .call import Invalid, make_call
from .lazy import is_lazy, lazily, zipped


def particle_weights(
    particles: Any,
    weighting: Any,
    *,
    weights: Any = None,
    threads: int = 1,
    invalid: Invalid = "raise",
) -> ak.Array:
    """Each particle's factor from a weighting, with no jets: for fastjet, or for missing pt.

    ``weighting`` is a name, a mapping or an object, as for the key of that name, or else a
    :class:`JetDefinition` or TOML file that has one. In a mapping, a parameter that names a field
    may be an array instead, with a value for each particle or each event, as in
    ``"collisions": events.PV.npvs``. The other arguments are those of :func:`cluster`.

    Returns
    -------
    awkward.Array
        A number for each particle, in the input's shape and with its None, times any ``weights``.
        A particle with no pt, or one dropped as invalid, has zero. For grids there is one for each
        cell that is not zero, as :func:`deposits` lists them.
    """
    if isinstance(weighting, Mapping):
        particles, weighting = _arrays_as_fields(particles, weighting)
    if names_a_file(weighting):
        weighting = JetDefinition.from_toml(weighting)
    if not isinstance(weighting, JetDefinition):
        weighting = JetDefinition(weighting=weighting)
    if weighting.weighting is None:
        raise DefinitionError('weighting = None: give one, such as "flow_2"')
    if is_lazy(particles):
        return lazily(_weights, particles, weighting, weights, threads=threads, invalid=invalid)
    return _weights(particles, weighting, weights, threads, invalid)


def _arrays_as_fields(
    particles: Any, given: Mapping[str, Any], within: str = ""
) -> tuple[Any, dict[str, Any]]:
    """The particles with a field for each array among the parameters, and those naming them."""
    weighting = dict(given)
    for key, value in given.items():
        if key == "weighting" and isinstance(value, Mapping):  # one that this one wraps
            particles, weighting[key] = _arrays_as_fields(particles, value, f"{within}{key}.")
        if not _is_data(given, key):
            continue
        weighting[key] = f"{within}{key} (array)"
        if is_lazy(particles) != is_lazy(value):
            raise InputError(f"{key} and the particles must both be lazy, or both be in memory")
        if is_lazy(particles):
            particles = zipped(particles) if isinstance(particles, dict) else particles
        else:
            particles = as_awkward(particles)
        if value.ndim == 1 and particles.ndim == 2:  # or padded lists would take it for particles'
            value = value[:, np.newaxis]
        try:
            particles = ak.with_field(particles, value, weighting[key])
        except (ValueError, TypeError) as error:
            fix = "must have a value for each particle, or for each event"
            raise InputError(f"the array {key} {fix}: {describe(error)}") from None
    return particles, weighting


def _is_data(weighting: Mapping[str, Any], key: str) -> bool:
    """An array may instead be a parameter's own few numbers, such as the edges of bands in eta."""
    value = weighting[key]
    if isinstance(value, np.ndarray) and value.ndim > 0 and "name" in weighting:
        factory = installed().find("weighting", weighting["name"], "weighting")
        return callable(factory) and takes_a_name_for(factory, key, value)
    return isinstance(value, ak.Array) or is_lazy(value)


def _weights(
    particles: Any, definition: JetDefinition, weights: Any, threads: int, invalid: Invalid
) -> ak.Array:
    particles = as_particles(particles, definition.grid)
    call = make_call(particles, definition, weights, invalid)

    def factors(batch: Batch, *_: int) -> Array:
        assert batch.given.factors is not None
        return batch.given.factors * (batch.given.polar[0] != 0)

    values = np.concatenate(call.each_batch(threads, factors))
    array = as_awkward(particles, lambda keys: needed_keys(keys, weights, definition.fields))
    layout = _like_the_input(values, call.particles, array)
    return out.finish(layout, call.particles.nesting)


def _like_the_input(values: Array, read: Particles, array: ak.Array) -> contents.Content:
    """Events x particles, with the skipped particles back in their places.

    The type follows from the input's type alone, so that every partition has the same.
    """
    paths = fields_of(array.layout).paths if record_kinds(array.layout) else {}
    names = (name for name in read.names.values() if name in paths)
    fields = [field_layout(array.layout, paths[name]) for name in names]
    fields = fields or [array.layout]
    offsets, index = read.rows.offsets, np.arange(len(values))
    if read.places is not None:
        offsets = take_apart(fields[0], "").offsets
        index = np.full(offsets[-1], -1)
        index[offsets[read.rows.owner] + read.places] = np.arange(len(values))
    sizes, optional = zip(*map(_innermost, fields), strict=True)
    leaf: contents.Content
    if any(optional):
        leaf = contents.IndexedOptionArray(Index64(index), contents.NumpyArray(values))
    else:  # only a None among the weights can have skipped one
        leaf = contents.NumpyArray(values if read.places is None else np.append(values, 0)[index])
    if sizes[0] is None:
        return out.lists(offsets, leaf)
    return contents.RegularArray(leaf, sizes[0], len(offsets) - 1)


def _innermost(field: contents.Content) -> tuple[int | None, bool]:
    """The size of an event, if the type fixes it, and whether a particle may be None."""
    kind, size, optional = field.form.type, None, False
    while hasattr(kind, "content"):
        optional = isinstance(kind, ak.types.OptionType)
        size = size if optional else getattr(kind, "size", None)
        kind = kind.content
    return size, optional
