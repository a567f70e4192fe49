"""Warnings for events that are unlike those which a model was learned from."""

from __future__ import annotations

import warnings

import numpy as np

import fftjet

from ._columns import SOFTEST as TOO_SOFT
from ._columns import Array, Columns
from ._survey_2 import CROWDING, DENSITY, HARD_TRACKS, PILEUP_TRACKS, REACH, SOFTEST

# The totals that tell of the detector and the pile-up, and by what factor each may exceed the
# largest in the training. The messages give no figure of the event, so that each is shown once.
_WATCHED = {
    DENSITY: (1.25, "more pt in each unit of area"),
    CROWDING: (1.25, "more particles in each unit of area"),
    PILEUP_TRACKS: (1.25, "more pile-up tracks"),
    HARD_TRACKS: (2.0, "more tracks of the hard collision"),
    REACH: (1.1, "pile-up further out in eta"),
    SOFTEST: (1.5, "a higher threshold in pt"),
}
_SOFT = 0.45  # GeV
_SAMPLE = 12_000  # rows, rounded up to whole events


def warn_if_beyond(totals: Array, most: Array) -> None:
    """For format 2, from the events' totals (events, totals), and the model's largest."""
    largest = totals.max(axis=0, initial=0)
    for entry, (margin, what) in _WATCHED.items():
        if largest[entry] > margin * most[entry]:
            cause = f"some events have {what} than any that it was learned from"
            fix = (
                "Check that they are whole events in GeV, and fit it to them with fftjet learn-flow"
            )
            message = f"flow_2 is beyond its range, and may be wrong: {cause}. {fix}."
            warnings.warn(message, fftjet.FFTJetWarning, stacklevel=2)
            return


def warn_if_detected(columns: Columns) -> None:
    """For the model ``particles_1``, which knows no thresholds or cells.

    Of generator particles with no track, half are soft at any eta, and a sixth in the hardest
    heavy-ion toy. A threshold removes those, and one in energy or large cells do so by region.
    """
    rows = slice(columns.offsets[columns.offsets.searchsorted(min(_SAMPLE, len(columns.pt)))])
    pt, eta = columns.pt[rows], np.abs(columns.eta[rows])
    counted = (columns.origin[rows] == 0) & (pt > TOO_SOFT)
    central, forward = (pt[counted & region] < _SOFT for region in (eta < 1, eta > 3))
    has_threshold = central.sum() < 0.15 * len(central) - 0.75 * len(central) ** 0.5
    is_crowded = len(forward) > 300 * columns.offsets.searchsorted(rows.stop) and len(central) > 200
    if has_threshold or (is_crowded and forward.mean() < 0.78 * central.mean()):
        cause = "the input has too few soft particles, as behind a detector or a cut"
        fault = "flow was learned on generator particles, and will keep pile-up and make fake jets"
        message = f"{fault}: {cause}. Use the weighting flow_2."
        warnings.warn(message, fftjet.FFTJetWarning, stacklevel=2)
