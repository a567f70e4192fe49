"""Adding minimum-bias collisions to hard events, with the truth and ideal tracking."""

from __future__ import annotations

from typing import Any

import awkward as ak
import numpy as np

import fftjet

_ADDED = ("hard", "origin")


def overlay(
    events: ak.Array, collisions: ak.Array, mean: Any, *, seed: int = 0, tracker_eta: float = 2.5
) -> ak.Array:
    """Each event followed by a Poisson number of collisions, each turned by a random angle in phi.

    Parameters
    ----------
    events, collisions
        Events x particles, with the fields ``eta`` and ``phi``, as from :func:`fftjet.files.read`.
        The collisions are drawn with replacement, and need every field that the events have.
    mean
        The mean number of collisions: one number, or one for each event.
    seed
        The same seed gives the same events. Give each chunk of a sample its own.
    tracker_eta
        Charged particles within this abs(eta) are tracks.

    Returns
    -------
    awkward.Array
        The events' own particles keep their indices, and have ``hard`` true. If there is a field
        ``charge``, ``origin`` is +1 for their tracks, -1 for pile-up tracks, and 0 for the rest.
        Events that already hold pile-up keep the ``hard`` and ``origin`` that they have.
    """
    names = [name for name in getattr(events, "fields", ()) if name not in _ADDED]
    own, own_counts = flat_columns(events, names, "events")
    pool, pool_counts = flat_columns(collisions, names, "collisions")
    rng = np.random.default_rng(seed)
    numbers = rng.poisson(_means(mean, len(own_counts)))
    if numbers.any() and not len(pool_counts):
        raise fftjet.InputError("collisions is empty: there is nothing to overlay")
    drawn = rng.integers(max(len(pool_counts), 1), size=numbers.sum())
    turns = rng.uniform(-np.pi, np.pi, len(drawn))

    # A run is one collision's particles. Each event's own run goes before those drawn for it.
    before = numbers.cumsum() - numbers
    pool_starts = pool_counts.cumsum() - pool_counts + own_counts.sum()
    starts = np.insert(pool_starts[drawn], before, own_counts.cumsum() - own_counts)
    sizes = np.insert(pool_counts[drawn], before, own_counts)
    rows = np.arange(sizes.sum()) + (starts - sizes.cumsum() + sizes).repeat(sizes)
    columns = {name: np.concatenate([own[name], pool[name]])[rows] for name in names}
    hard, phi = rows < own_counts.sum(), columns["phi"]
    turned = fftjet.wrap_phi(phi + np.insert(turns, before, 0).repeat(sizes))
    columns["phi"] = np.where(hard, phi, turned.astype(np.result_type(phi, np.float32)))
    columns["hard"] = hard
    if "charge" in columns:
        is_track = (columns["charge"] != 0) & (np.abs(columns["eta"]) < tracker_eta)
        columns["origin"] = is_track * (2 * hard.astype(np.int8) - 1)
    labelled = [name for name in _ADDED if name in events.fields]
    if "origin" in labelled and "origin" not in columns:
        fix = "give events and collisions a field 'charge', or leave 'origin' out"
        raise fftjet.InputError(f"the added tracks cannot be marked in 'origin': {fix}")
    for name, given in flat_columns(events, labelled, "events")[0].items():
        columns[name] = columns[name].astype(np.result_type(columns[name], given))
        columns[name][hard] = given
    counts = np.bincount(np.arange(len(numbers)).repeat(numbers + 1), sizes, len(numbers))
    record = events.layout.purelist_parameter("__record__")
    particles = ak.zip(columns, with_name=record, behavior=events.behavior)
    return ak.unflatten(particles, counts.astype(np.int64))


def flat_columns(array: Any, names: list[str], what: str) -> tuple[dict[str, Any], Any]:
    """The named columns, and the number of particles in each event."""
    if not isinstance(array, ak.Array) or array.ndim != 2:
        raise fftjet.InputError(f"{what} must be an awkward array of events x particles")
    for name in ("eta", "phi", *names):
        if name not in array.fields:
            fix = f"they have {', '.join(array.fields) or 'none'}"
            raise fftjet.InputError(f"the {what} have no field {name!r}: {fix}")
    if both := sorted({"px", "py", "x", "y"} & set(names)):
        raise fftjet.InputError(f"the field {both[0]!r} would not be turned with phi: leave it out")
    try:
        columns = {n: ak.to_numpy(ak.flatten(array[n]), allow_missing=False) for n in names}
        return columns, ak.to_numpy(ak.num(array["phi"]), allow_missing=False)
    except ValueError:
        fix = "every field must be one number for each particle; ak.drop_none removes None"
        raise fftjet.InputError(f"the {what} cannot be used: {fix}") from None


def _means(mean: Any, count: int) -> Any:
    try:
        means = np.broadcast_to(np.asarray(mean, float), count)
        if ((means >= 0) & (means <= 1e5)).all():
            return means
    except (TypeError, ValueError):
        pass
    raise fftjet.InputError("mean must be a number from 0 to 100000, or one for each event")
