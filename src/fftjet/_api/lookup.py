"""Looking up a jet's constituents among the user's own records."""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np
from awkward.index import Index64

from .._base import records as out
from .._base.columns import Array, offsets_of, owners
from .._base.errors import InputError
from .._base.nesting import Nesting, field_layout, take_apart
from .._definition.settings import Grid
from .._particles.containers import as_awkward
from .._particles.fields import fields_of
from .._particles.forms import as_particles
from .lazy import is_lazy, touched_and_empty, traced, zipped

_OTHERS = "these particles are not the clustered ones"


def constituents(particles: Any, result: Any) -> ak.Array:
    """The particles of each jet, as the user's own records with their fields and behaviour.

    Parameters
    ----------
    particles
        What was clustered, or any array of the same shape, such as one of its fields or
        the rows that :func:`from_padded` named.
    result
        From :func:`reconstruct` or :func:`recombine`, or its ``constituents`` field.

    Returns
    -------
    awkward.Array
        Events x jets x particles, in the order of ``result.constituents``, which has the weights.
    """
    listed = result["constituents"] if "constituents" in getattr(result, "fields", ()) else result
    if "index" not in getattr(listed, "fields", ()):
        raise InputError("constituents need the result of fftjet.reconstruct, not jets alone")
    if is_lazy(listed) != is_lazy(particles):
        raise InputError("the particles and the result must be both lazy or both in memory")
    if is_lazy(listed):
        lazy = zipped(particles) if isinstance(particles, dict) else particles
        return listed.map_partitions(_of_partition, lazy)
    index = listed["index"]
    given = as_awkward(as_particles(particles, Grid()))
    records = _as_records(given, index.ndim - 1)
    jets = take_apart(ak.num(index, axis=-1, highlevel=False), "index")
    starts, counts, content = _events(jets.nesting, records)
    sizes, local = offsets_of(jets.values), take_apart(index.layout, "index").values
    event = owners(sizes[jets.offsets])
    if len(starts) != len(jets.offsets) - 1 or (local >= counts[event]).any():
        raise InputError(f"{_OTHERS}: there are other events, or fewer particles")
    # An index over the user's own columns, so that those that are lazy stay unread.
    chosen = ak.contents.IndexedArray.simplified(Index64(starts[event] + local), content)
    layout = out.lists(sizes, chosen)
    if jets.present is not None:  # a jet that the user masked
        layout = ak.contents.ByteMaskedArray(ak.index.Index8(jets.present), layout, True)
    if not jets.nesting.single:
        layout = jets.nesting.around(out.lists(jets.offsets, layout))
    named = _with_jet_axis(given, records.ndim, index.ndim - 2)
    attrs = {key: value for key, value in given.attrs.items() if key != "__named_axis__"}
    return ak.Array(layout, behavior=given.behavior, attrs=attrs, named_axis=named or None)


def _as_records(array: ak.Array, depth: int) -> ak.Array:
    """Lists of records in place of a record of lists, without the lists of other collections."""
    if array.ndim >= depth or not array.fields:
        return array
    columns = {name: array[name] for name in array.fields}
    try:
        fields = fields_of(array.layout)
        model = ak.Array(field_layout(array.layout, fields.paths[fields.kinds[0].azimuth]))
    except InputError:
        model = max(columns.values(), key=lambda column: column.ndim)
    if model.ndim < depth:
        raise InputError(f"{_OTHERS}: they are {array.type}")
    counts = ak.num(model, axis=depth - 1)
    alike = {
        name: column
        for name, column in columns.items()
        if column.ndim < depth or ak.all(ak.num(column, axis=depth - 1) == counts)
    }
    return ak.zip(alike, depth_limit=depth, with_name=array.layout.purelist_parameter("__record__"))


def _events(nesting: Nesting, records: ak.Array) -> tuple[Array, Array, Any]:
    """Where each clustered event starts, its size, and the particles that these count."""
    if records.ndim < 2 + sum(k != "option" for k, _ in nesting.layers) - nesting.single:
        raise InputError(f"{_OTHERS}: they are {records.type}")
    if nesting.single:
        return np.zeros(1, np.int64), np.array([len(records)]), records.layout
    events = nesting.inside(ak.without_named_axis(records), "constituents").layout
    events = events.project() if events.is_indexed else events
    events = events.to_RegularArray() if events.is_numpy else events
    if not events.is_list:
        raise InputError(f"{_OTHERS}: they are {records.type}")
    starts, stops = (np.asarray(edges.data, np.int64) for edges in (events.starts, events.stops))
    return starts, stops[: len(starts)] - starts, events.content


def _with_jet_axis(given: ak.Array, depth: int, jet_axis: int) -> dict[str, int]:
    """The user's names of axes, once the jets' axis has come in before the particles'."""
    places = {name: axis % depth for name, axis in given.named_axis.items()}
    return {name: axis + (axis >= jet_axis) for name, axis in places.items()}


def _of_partition(listed: ak.Array, particles: ak.Array) -> ak.Array:
    if ak.backend(listed) != "typetracer":
        return constituents(particles, listed)
    return traced(constituents(*map(touched_and_empty, (particles, listed))))
