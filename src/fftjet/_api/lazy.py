"""dask-awkward arrays, which are clustered partition by partition when they are computed."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any

import awkward as ak

from .._base.errors import InputError
from .._base.nesting import is_optional, record_kinds
from .._definition.forms import Definition, as_definition
from .._particles.directions import bare_direction
from .._particles.fields import Path, fields_of
from .._particles.reading import check_weights_depth, needed_keys


def is_lazy(particles: Any) -> bool:
    """Whether this is a dask-awkward array, or a dict of them. Asking does not import dask."""
    if isinstance(particles, dict):
        return any(map(is_lazy, particles.values()))
    return type(particles).__module__.startswith("dask_awkward")


def zipped(columns: Mapping[str, Any]) -> Any:
    """Lazy columns as one lazy array."""
    import dask_awkward

    if eager := [name for name, column in columns.items() if not is_lazy(column)]:
        raise InputError(f"the columns must be all lazy or all in memory; {eager[0]} is not lazy")
    return dask_awkward.zip(dict(columns), depth_limit=1)


def lazily(
    function: Callable[..., Any],
    particles: Any,
    definition: Definition,
    weights: Any,
    ghosts: Any = None,
    **options: Any,
) -> Any:
    """``function`` mapped over the partitions, reading only the columns that it needs."""
    import dask_awkward

    definition = as_definition(definition)
    if isinstance(particles, dict):
        keys = needed_keys(list(particles), weights, definition.fields)
        particles = zipped({key: particles[key] for key in keys})
    if particles.ndim == 1 and all(particles[name].ndim == 1 for name in particles.fields):
        raise InputError("a lazy array must hold events x particles, not one flat list")
    needed = _needed(particles.layout, weights, definition.fields)
    if ghosts is not None and not is_lazy(ghosts):
        raise InputError("for lazy particles, the ghosts must be lazy too")
    ghosts = zipped(ghosts) if isinstance(ghosts, dict) else ghosts
    arrays = particles, weights if is_lazy(weights) else None, ghosts
    if not (weights is None or isinstance(weights, str) or is_lazy(weights)):
        raise InputError("for lazy particles, weights must be a field's name or a lazy array")
    if is_lazy(weights):
        depth = particles.ndim if particles.ndim > 1 else particles[needed[0]].ndim
        check_weights_depth(weights.ndim, depth)
    call = functools.partial(function, definition=definition, **options)
    named = weights if isinstance(weights, str) else None
    partition = functools.partial(_partition, call, needed, named)
    return dask_awkward.map_partitions(partition, *arrays, label=f"fftjet-{function.__name__}")


def _needed(layout: Any, weights: Any, extras: tuple[str, ...]) -> list[Path]:
    fields = fields_of(layout)
    names = list(fields.kinematics.values())
    if len(fields.kinds) > 1 or any(is_optional(layout, fields.paths[name]) for name in names):
        names += fields.spellings
    names += [*fields.further(weights, extras).values(), *filter(None, [fields.status])]
    return [fields.paths[name] for name in names]


def _touch(layout: Any, path: Path) -> None:
    """Tell dask that one field is needed. Of a union it reads all or nothing."""
    if not path or len(record_kinds(layout)) != 1:
        ak.typetracer.touch_data(layout)
    else:
        _touch(layout[path[0]], path[1:])


def _partition(
    call: Callable[..., Any],
    needed: list[Path],
    named: Any,
    particles: Any,
    given: Any,
    ghosts: Any,
) -> Any:
    more = {} if ghosts is None else {"ghosts": ghosts}
    if ak.backend(particles) != "typetracer":
        return call(particles, weights=named if given is None else given, **more)
    # dask traces with arrays that hold no data, to learn the columns used and the result's type.
    for path in needed:
        _touch(particles.layout, path)
    if given is not None:
        ak.typetracer.touch_data(given)
    if ghosts is not None:
        angles: list[Path] = [(name,) for name in bare_direction(ghosts.layout).values()]
        for path in angles or _needed(ghosts.layout, None, ()):
            _touch(ghosts.layout, path)
        more["ghosts"] = _empty(ghosts)
    return traced(call(_empty(particles), weights=named, **more))


def _empty(array: ak.Array) -> ak.Array:
    return ak.Array(array.layout.form.length_zero_array(), behavior=array.behavior)


def touched_and_empty(array: ak.Array) -> ak.Array:
    """Tell dask that all of a traced array is needed, and give a real one with no events."""
    ak.typetracer.touch_data(array)
    return _empty(array)


def traced(array: ak.Array) -> ak.Array:
    """An array's type, as dask wants it."""
    return ak.Array(array.layout.to_typetracer(forget_length=True), behavior=array.behavior)
