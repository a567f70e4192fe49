"""dask-awkward arrays, which are clustered partition by partition when they are computed."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import awkward as ak

from .._base.errors import InputError
from .._definition.forms import Definition, as_definition
from .._particles.reading import check_weights_depth, field_paths, needed_fields


def is_lazy(particles: Any) -> bool:
    """Whether this is a dask-awkward array. Asking does not import dask."""
    return type(particles).__module__.startswith("dask_awkward")


def lazily(
    function: Callable[..., Any],
    particles: Any,
    definition: Definition,
    weights: Any,
    **options: Any,
) -> Any:
    """``function`` mapped over the partitions, reading only the columns that it needs."""
    import dask_awkward

    if particles.ndim == 1 and all(particles[name].ndim == 1 for name in particles.fields):
        raise InputError("a lazy array must hold events x particles, not one flat list")
    definition = as_definition(definition)
    paths = field_paths(particles)
    names = needed_fields(paths, weights, definition.fields).values()
    arrays = [particles, weights] if is_lazy(weights) else [particles]
    if not (weights is None or isinstance(weights, str) or is_lazy(weights)):
        raise InputError("for lazy particles, weights must be a field's name or a lazy array")
    if is_lazy(weights):
        check_weights_depth(weights.ndim, particles[paths[next(iter(names))]].ndim)
    call = functools.partial(function, definition=definition, **options)
    named = weights if isinstance(weights, str) else None
    partition = functools.partial(_partition, call, [paths[name] for name in names], named)
    return dask_awkward.map_partitions(partition, *arrays, label=f"fftjet-{function.__name__}")


def _partition(
    call: Callable[..., Any],
    needed: list[tuple[str, ...]],
    named: Any,
    particles: Any,
    given: Any = None,
) -> Any:
    if ak.backend(particles) != "typetracer":
        return call(particles, weights=named if given is None else given)
    # dask traces with arrays that hold no data, to learn the columns used and the result's type.
    for column in (*(particles[path] for path in needed), *([] if given is None else [given])):
        ak.typetracer.touch_data(column)
    return traced(call(_empty(particles), weights=named))


def _empty(array: ak.Array) -> ak.Array:
    return ak.Array(array.layout.form.length_zero_array(), behavior=array.behavior)


def touched_and_empty(array: ak.Array) -> ak.Array:
    """Tell dask that all of a traced array is needed, and give a real one with no events."""
    ak.typetracer.touch_data(array)
    return _empty(array)


def traced(array: ak.Array) -> ak.Array:
    """An array's type, as dask wants it."""
    return ak.Array(array.layout.to_typetracer(forget_length=True), behavior=array.behavior)
