"""Looking up a jet's constituents among the user's own records."""

from __future__ import annotations

from typing import Any

import awkward as ak

from .._base.errors import InputError, describe
from .._particles.reading import as_awkward
from .lazy import is_lazy, touched_and_empty, traced


def constituents(particles: Any, result: Any) -> ak.Array:
    """The particles of each jet, as the user's own records with their fields and behaviour.

    Parameters
    ----------
    particles
        What was clustered, or any array of the same shape, such as one of its fields.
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
    if is_lazy(listed):
        return listed.map_partitions(_of_partition, particles)
    index, records = listed["index"], as_awkward(particles)
    if records.ndim < index.ndim - 1 and records.fields:  # a record of lists
        records = ak.zip({name: records[name] for name in records.fields})
    records = ak.from_regular(records, axis=None) if records.ndim > 1 else records
    # awkward cannot take a doubly jagged index: join each event's jets, select, and cut again.
    try:
        flat = records[ak.flatten(index, axis=-1)]
    except (IndexError, ValueError) as error:
        raise InputError(f"these particles are not the clustered ones: {describe(error)}") from None
    while flat.ndim > 1:
        flat = ak.flatten(flat, axis=1)

    def substitute(layout: Any, **_: Any) -> Any:
        return flat.layout if layout.is_numpy else None

    layout = ak.transform(substitute, ak.to_packed(index), highlevel=False)
    return ak.Array(layout, behavior=records.behavior, attrs=records.attrs)


def _of_partition(listed: ak.Array, particles: ak.Array) -> ak.Array:
    if ak.backend(listed) != "typetracer":
        return constituents(particles, listed)
    return traced(constituents(*map(touched_and_empty, (particles, listed))))
