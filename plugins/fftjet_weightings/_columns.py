"""The deposits that a weighting is handed, as the flat columns that its kernels take."""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

import awkward as ak
import numpy as np
from numpy.typing import NDArray

import fftjet

Array = NDArray[Any]

#: Softer particles, in GeV, are not counted, so that an infinitely soft one changes nothing.
SOFTEST = 0.1
# No single collision has so many particles without a track.
_CROWDED = 2000
# Nor, inside its tracker, more than a + b x its tracks. PYTHIA has about 0.8 for each track, and
# in 4,000 events of five processes never more than 11 + 1.5 x the tracks.
_MOST_NEUTRAL = (30, 1.5)
# Nor so many tracks.
_MOST_TRACKS = 1000


class Columns(NamedTuple):
    """Event ``e`` holds the rows from ``offsets[e]`` to ``offsets[e + 1]``."""

    offsets: Array
    pt: Array
    eta: Array
    phi: Array
    origin: Array  # +1 for a track of the hard vertex, -1 for one of pile-up, and otherwise 0

    def jagged(self, values: Array) -> ak.Array:
        """One value for each row, as events x deposits."""
        content = ak.contents.NumpyArray(values)
        return ak.Array(ak.contents.ListOffsetArray(ak.index.Index64(self.offsets), content))

    def how_many(self, chosen: Array) -> Array:
        """For each event, the number of chosen rows that are not too soft to count."""
        return np.diff((chosen & (self.pt > SOFTEST)).nonzero()[0].searchsorted(self.offsets))

    def each_row(self, values: Array) -> Array:
        """One value for each event, repeated for its rows."""
        return values.repeat(np.diff(self.offsets))


def columns_of(deposits: ak.Array, tracks: str | None, dtype: type) -> Columns:
    """The deposits in one precision, so that each kernel is compiled once."""
    offsets = np.append(0, np.cumsum(ak.to_numpy(ak.num(deposits["energy"])), dtype=np.int64))
    with np.errstate(over="ignore"):  # what is too large for single precision is capped later
        kinematics = (flat(deposits, name) for name in ("energy", "eta", "phi"))
        pt, eta, phi = (np.require(column, dtype, ("C", "A", "W")) for column in kinematics)
    origin = np.zeros(len(pt), np.int8)
    if tracks is not None:
        given = flat(deposits, tracks)
        origin = (given == 1).view(np.int8) - (given == -1).view(np.int8)
        if np.count_nonzero(origin) != np.count_nonzero(given != 0):
            _check_origin(given[pt != 0], tracks)  # padding may hold anything
    columns = Columns(offsets, pt, eta, phi, origin)
    if tracks is not None:
        _warn_if_all_are_hard(columns, tracks)
    return columns


def _warn_if_all_are_hard(columns: Columns, tracks: str) -> None:
    """A mask of charged particles is a legal field, and would keep every pile-up track."""
    offsets, origin = columns.offsets, columns.origin
    for event in (np.diff(offsets) > _MOST_TRACKS).nonzero()[0]:
        rows = slice(offsets[event], offsets[event + 1])
        if origin[rows].min() < 0:
            continue
        if np.count_nonzero(origin[rows][columns.pt[rows] > SOFTEST]) > _MOST_TRACKS:
            cause = f"the field {tracks!r} marks over {_MOST_TRACKS} tracks of an event as hard"
            fix = "All are kept. Mark pile-up tracks -1, or leave tracks out of the weighting"
            message = f"{cause}, and none as pile-up. {fix}."
            warnings.warn(message, fftjet.FFTJetWarning, stacklevel=2)
            return


def flat(deposits: ak.Array, name: str) -> Array:
    """One field of all events, end to end."""
    return ak.to_numpy(ak.flatten(deposits[name]))


def _check_origin(values: Array, tracks: str) -> None:
    if len(wrong := values[~np.isin(values, (-1, 0, 1))]):
        fix = "expected +1 for a track of the hard vertex, -1 for one of pile-up, and 0 otherwise"
        raise fftjet.InputError(f"the field {tracks!r} holds {wrong[0]:g}: {fix}")


def tracks_field(tracks: Any) -> tuple[str, ...]:
    """The ``fields`` of a weighting with this parameter."""
    is_name = isinstance(tracks, str) and tracks not in {"", "eta", "phi", "energy"}
    if tracks is not None and not is_name:
        fix = "expected the name of the field that says which vertex a track is from"
        raise fftjet.DefinitionError(f"tracks = {tracks!r}: {fix}")
    if tracks is not None and tracks.lower() == "charge":  # its values would pass for legal ones
        fix = "expected a field that is +1 for the hard vertex and -1 for pile-up, such as origin"
        raise fftjet.DefinitionError(f"tracks = {tracks!r}: a charge tells no vertex; {fix}")
    return () if tracks is None else (tracks,)


def free_of_pileup(columns: Columns, method: str) -> Array:
    """For each event, whether it has tracks and all of them are the hard vertex's.

    The weightings take such an event to have no pile-up. That is wrong if its pile-up tracks were
    removed beforehand, so any sign of it draws a warning.
    """
    hard, pileup = (columns.how_many(columns.origin == kind) for kind in (1, -1))
    free: Array = (hard > 0) & (pileup == 0)
    if _have_no_weight(columns, hard, pileup):
        cause = "most of them have a weight or pt of zero"
    elif free.any() and _crowded(columns, hard)[free].any():
        cause = "some events have none, and too many other particles for one collision"
    else:
        return free
    fault = f"{method} judges the pile-up by its tracks, and so removes too little: {cause}"
    fix = (
        "Keep the pile-up tracks in the input, marked -1 and with no weights such as chs: the "
        "weighting removes them itself. If they are lost, leave tracks out of the weighting"
    )
    warnings.warn(f"{fault}. {fix}.", fftjet.FFTJetWarning, stacklevel=2)
    return free


def _have_no_weight(columns: Columns, hard: Array, pileup: Array) -> bool:
    """Whether an event lost most of its pile-up tracks to a weight that spared its hard ones."""
    if columns.pt.all():
        return False
    # Padding has no pt either, but all of it is in one place.
    zeroed = (columns.pt == 0) & (columns.phi != np.roll(columns.phi, 1))
    lost_hard, lost_pileup = (
        np.diff((zeroed & (columns.origin == kind)).nonzero()[0].searchsorted(columns.offsets))
        for kind in (1, -1)
    )
    return bool(((lost_pileup > pileup + 1) & (10 * lost_hard < hard)).any())


def _crowded(columns: Columns, hard: Array) -> Array:
    """For each event, whether it has more particles with no track than one collision makes."""
    forward, unknown = np.abs(columns.eta), columns.origin == 0
    tracked = forward * ((columns.origin > 0) & (columns.pt > SOFTEST))
    tracker = np.maximum.reduceat(np.append(tracked, 0), columns.offsets[:-1])
    inside = columns.how_many(unknown & (forward < columns.each_row(tracker)))
    few, for_each = _MOST_NEUTRAL
    crowded: Array = (inside > few + for_each * hard) | (columns.how_many(unknown) > _CROWDED)
    return crowded
