"""The factors of ``flow``: survey each event, describe its particles, and ask the networks."""

from __future__ import annotations

import numpy as np

import fftjet

from ._columns import Array, Columns, free_of_pileup
from ._features import INSIDE, OUTSIDE, describe, sort_out
from ._model import Model
from ._network import HIDDEN, logistic, outputs
from ._survey import (
    BLOCK,
    DENSITY,
    PILEUP_TRACKS,
    F,
    Survey,
    clear,
    empty_survey,
    measure,
    put_down,
    smooth_levels,
)

#: From the first pt to the second, in GeV, the least factor rises from 0 to 1.
PROTECTED = (10.0, 20.0)
# A smaller probability becomes zero, outside the tracker and inside. That thins the event, and
# keeps a haze of pile-up out of the mass of wide jets. From 0.01 more it is unchanged.
_HOPELESS = (0.025, 0.1)
_WIDTHS = np.array([(OUTSIDE, *HIDDEN), (INSIDE, *HIDDEN)])


def factors(columns: Columns, model: Model) -> Array:
    """One for each row, from columns in single precision."""
    free_of_pileup(columns, "flow")  # for its warning: the networks have a test of their own
    inside = model.outside if model.inside is None else model.inside
    largest = np.diff(columns.offsets).max(initial=0)
    chosen = np.empty((2, largest), np.uint32)
    work = tuple(np.zeros(rows * BLOCK, F) for rows in (INSIDE, HIDDEN[0], 1))
    out = np.empty(len(columns.pt))
    _each_event(*columns, (model.outside, inside), model.quiet, empty_survey(), chosen, work, out)
    return out


@fftjet.compiled
def _each_event(
    offsets: Array,
    all_pt: Array,
    all_eta: Array,
    all_phi: Array,
    all_origin: Array,
    networks: tuple[Array, Array],
    quiet: float,
    survey: Survey,
    chosen: Array,
    work: tuple[Array, ...],
    all_out: Array,
) -> None:
    block, hidden, values = work
    for event in range(len(offsets) - 1):
        rows = slice(offsets[event], offsets[event + 1])
        pt, eta, phi, origin = all_pt[rows], all_eta[rows], all_phi[rows], all_origin[rows]
        out = all_out[rows]
        for i in range(len(out)):
            out[i] = origin[i] >= 0
        first, last = put_down(pt, eta, phi, origin, survey)
        smooth_levels(first, last, survey)
        measure(survey)
        # How sure it is that there is pile-up at all: from its tracks, or else from the density.
        by_tracks = (survey.summary[PILEUP_TRACKS] - 2) / 18
        strength = F(min(max(by_tracks, 4 * (survey.summary[DENSITY] / quiet - 1)), 1))
        counts = sort_out(eta, origin, survey, chosen) if strength > 0 else (0, 0)
        for side in range(2):
            for start in range(0, counts[side], BLOCK):
                some = chosen[side, start : min(start + BLOCK, counts[side])]
                describe(pt, eta, phi, some, side == 1, survey, block)
                outputs(block, networks[side], _WIDTHS[side], hidden, values)
                to_factors(values, side == 1, strength)
                for j in range(len(some)):
                    least = (abs(pt[some[j]]) - PROTECTED[0]) * (1 / (PROTECTED[1] - PROTECTED[0]))
                    out[some[j]] = max(values[j], min(least, 1))
        clear(first, last, survey)


@fftjet.compiled
def to_factors(values: Array, inside: bool, strength: F) -> None:
    """Turn log odds z into 1 - strength (1 - p) in place, where p = 1 / (1 + exp(-z))."""
    hopeless = F(_HOPELESS[1] if inside else _HOPELESS[0])
    for j in range(len(values)):
        p = logistic(values[j])
        p *= min(max((p - hopeless) * F(100), F(0)), F(1))
        values[j] = p + (F(1) - strength) * (F(1) - p)
