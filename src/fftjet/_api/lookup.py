"""Looking up a jet's constituents among the user's own records."""

from __future__ import annotations

from typing import Any, NamedTuple

import awkward as ak
import numpy as np
from awkward.index import Index64

from .._base import records as out
from .._base.columns import Array, offsets_of, owners
from .._base.errors import InputError, warn
from .._base.nesting import Nesting, field_layout, record_kinds, take_apart
from .._definition.settings import Grid
from .._particles.containers import as_awkward
from .._particles.deposits import make_deposits
from .._particles.fields import fields_of
from .._particles.forms import as_particles
from .._particles.reading import read_particles
from .._particles.scaling import times_weights
from .lazy import is_lazy, touched_and_empty, traced, zipped

_OTHERS = "these particles are not the clustered ones"
_JETS_COMPARED = 500


def constituents(particles: Any, result: Any, *, weighted: bool = False) -> ak.Array:
    """The particles of each jet, as the user's own records with their fields and behaviour.

    Parameters
    ----------
    particles
        What was clustered, or any array of the same shape, such as one of its fields or
        the rows that :func:`from_padded` named.
    result
        From :func:`reconstruct` or :func:`recombine`, or its ``constituents`` field. With a whole
        result, a warning tells if the particles' momenta do not add up to its jets.
    weighted
        Whether each four-momentum is multiplied by its weight in the jet, as observables see it.
        That is its fuzzy share, times any ``weights`` and the factor of a pile-up weighting.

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
        return listed.map_partitions(_of_partition, lazy, weighted)
    index = listed["index"]
    given = as_awkward(as_particles(particles, Grid()))
    jets = take_apart(ak.num(index, axis=-1, highlevel=False), "index")
    sizes, local = offsets_of(jets.values), take_apart(index.layout, "index").values
    links = _Links(jets.nesting, len(jets.offsets) - 1, owners(sizes[jets.offsets]), local)
    depth = index.ndim - 1
    if given.ndim >= depth or not given.fields:
        chosen = links.particles(given, depth)
    else:
        chosen = links.of_columns(given, depth)
    layout = out.lists(sizes, chosen)
    if listed is not result and "jets" in result.fields:
        _warn_if_others(layout, listed, result["jets"])
    if weighted:
        if not record_kinds(chosen) or "weight" not in listed.fields:
            raise InputError("weighted=True needs whole particles, and constituents with a weight")
        weights = take_apart(listed["weight"].layout, "weight").values
        layout = out.lists(sizes, times_weights(chosen, weights))
    if jets.present is not None:  # a jet that the user masked
        layout = ak.contents.ByteMaskedArray(ak.index.Index8(jets.present), layout, True)
    if not jets.nesting.single:
        layout = jets.nesting.around(out.lists(jets.offsets, layout))
    named = _with_jet_axis(given, max(given.ndim, depth), depth - 1)
    attrs = {key: value for key, value in given.attrs.items() if key != "__named_axis__"}
    return ak.Array(layout, behavior=given.behavior, attrs=attrs, named_axis=named or None)


def _warn_if_others(parts: Any, listed: ak.Array, jets: ak.Array) -> None:
    """Compare some jets' ``scalar_pt`` with their ``parts``, if those are momenta in memory."""
    try:
        fields = fields_of(parts)
        paths = [fields.paths[name] for name in fields.kinematics.values()]
    except InputError:
        return
    in_memory = all(field_layout(parts, path).is_all_materialized for path in paths)
    if not in_memory or "scalar_pt" not in jets.fields or "weight" not in listed.fields:
        return
    scalar_pt = take_apart(jets["scalar_pt"].layout, "scalar_pt")
    if len(scalar_pt.values) != parts.length or scalar_pt.present is not None:
        return
    some = np.arange(0, parts.length, 1 + parts.length // _JETS_COMPARED)
    weights = out.lists(parts.offsets.data, take_apart(listed["weight"].layout, "weight").values)
    rows = read_particles(ak.Array(parts)[some], ak.Array(weights)[some]).rows
    deposits = make_deposits(rows, "eta", "et", lambda *_: None)
    if (deposits.polar[3] < -0.1 * abs(deposits.polar[0]) - 0.1).any():  # they are no four-momenta
        return
    for size in (deposits.polar[0], deposits.pt):  # the definition summed the pt or the et
        terms = size * deposits.factors
        total, limit = (np.bincount(rows.owner, each, len(some)) for each in (terms, abs(terms)))
        if (abs(total - scalar_pt.values[some]) <= 1e-3 * limit).all():
            return
    fix = "Pass them as they were clustered, with no cut or sort, and keep the jets' order too"
    warn(f"{_OTHERS}, as their pt does not add up to the jets' scalar_pt. {fix}")


def reordered(result: Any, jets: ak.Array, order: ak.Array) -> Any:
    """A result with ``jets[order]`` for its jets, and with its links to them made to match."""
    new = {"jets": jets[order]}
    if "constituents" in result.fields:
        new["constituents"] = result["constituents"][order]
    if "ghost_jet" in result.fields:
        old = result["ghost_jet"]
        moved = ak.argsort(order, axis=-1)[ak.mask(old, old >= 0)]
        new["ghost_jet"] = ak.fill_none(moved, -1, axis=-1)
    if isinstance(result, ak.Record):  # one event, over which with_field would spread the lists
        return ak.Record(
            dict(zip(result.fields, ak.unzip(result), strict=True)) | new, behavior=result.behavior
        )
    for name, column in new.items():
        result = ak.with_field(result, column, name)
    return result


class _Links(NamedTuple):
    """Each constituent's event, and its place there.

    What they pick is an index over the user's own columns, so those that are lazy stay unread.
    """

    nesting: Nesting
    n_events: int
    event: Array
    place: Array

    def particles(self, array: ak.Array, depth: int) -> Any:
        """From an array whose axis ``depth - 1`` has the particles."""
        if array.ndim < depth:
            raise InputError(f"{_OTHERS}: they are {array.type}")
        starts, counts, content = _extents(self._events(array))
        if (self.place >= counts[self.event]).any():
            raise InputError(f"{_OTHERS}: an event has fewer of them")
        return _picked(content, starts[self.event] + self.place)

    def of_columns(self, record: ak.Array, depth: int) -> Any:
        """From a record of lists, without the lists of other collections."""
        columns = {name: record[name] for name in record.fields}
        try:
            fields = fields_of(record.layout)
            model = ak.Array(field_layout(record.layout, fields.paths[fields.kinds[0].azimuth]))
        except InputError:
            model = max(columns.values(), key=lambda column: column.ndim)
        self.particles(model, depth)
        counts, picked = _extents(self._events(model))[1], {}
        for name, column in columns.items():
            if column.ndim == depth - 1:  # one for each event
                picked[name] = _picked(self._events(column), self.event)
            elif column.ndim >= depth and (_extents(self._events(column))[1] == counts).all():
                picked[name] = self.particles(column, depth)
        return out.records(picked, len(self.event))

    def _events(self, array: ak.Array) -> Any:
        events = self.nesting.inside(ak.without_named_axis(array), "constituents").layout
        if events.length != self.n_events:
            raise InputError(f"{_OTHERS}: they are {events.length} events, not {self.n_events}")
        return events


def _extents(events: Any) -> tuple[Array, Array, Any]:
    """Where each list starts, its size, and the items that these count."""
    events = events.project() if events.is_indexed else events
    events = events.to_RegularArray() if events.is_numpy else events
    if events.is_union:  # events of several kinds
        parts = [_extents(content) for content in events.contents]
        tags, index = np.asarray(events.tags.data), np.asarray(events.index.data)
        starts, counts = np.zeros((2, len(tags)), np.int64)
        bases = offsets_of(np.array([content.length for *_, content in parts]))
        for tag, (own_starts, own_counts, _) in enumerate(parts):
            rows = index[: len(tags)][tags == tag]
            starts[tags == tag], counts[tags == tag] = (
                bases[tag] + own_starts[rows],
                own_counts[rows],
            )
        return starts, counts, ak.concatenate([part[2] for part in parts], highlevel=False)
    starts, stops = (np.asarray(edges.data, np.int64) for edges in (events.starts, events.stops))
    return starts, stops[: len(starts)] - starts, events.content


def _picked(content: Any, rows: Array) -> Any:
    return ak.contents.IndexedArray.simplified(Index64(rows), content)


def _with_jet_axis(given: ak.Array, depth: int, jet_axis: int) -> dict[str, int]:
    """The user's names of axes, once the jets' axis has come in before the particles'."""
    places = {name: axis % depth for name, axis in given.named_axis.items()}
    return {name: axis + (axis >= jet_axis) for name, axis in places.items()}


def _of_partition(listed: ak.Array, particles: ak.Array, weighted: bool) -> ak.Array:
    if ak.backend(listed) != "typetracer":
        return constituents(particles, listed, weighted=weighted)
    return traced(constituents(*map(touched_and_empty, (particles, listed)), weighted=weighted))
