"""The factors of ``flow_2``: survey each event, describe its particles, and ask the network."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

import fftjet

from ._columns import Array, Columns, free_of_pileup
from ._features_2 import FEATURES, describe, shortlist
from ._model import Model2
from ._network import WIDEST, logistic, outputs, packed
from ._range import warn_if_beyond
from ._survey import BLOCK, F, Survey, clear, empty_survey, smooth_levels
from ._survey_2 import TOTALS, Usual, empty_usual, find_scales, measure, put_down

#: Features are stored for learning as whole numbers of this step.
FEATURE_STEP = 2**-10


class Described(NamedTuple):
    """All that is known of some events before the network is asked."""

    least: Array  # each row's factor if the network gives 0
    totals: Array  # (events, totals)
    rows: Array  # those that the network judges
    features: Array  # (those rows, features), in steps of ``FEATURE_STEP``


def factors(columns: Columns, model: Model2) -> Array:
    """One for each row, from columns in single precision."""
    widths = np.array([layer.shape[1] - 1 for layer in model.layers])
    out, totals, _, _ = _run(columns, packed(model.layers), widths, 0)
    warn_if_beyond(totals, model.most)
    if (free := free_of_pileup(columns, "flow_2")).any():
        out[columns.each_row(free) & (columns.origin == 0)] = 1
    return out


def described(columns: Columns) -> Described:
    """For learning: what ``factors`` would show the network."""
    return _run(columns, np.zeros(0, F), np.zeros(0, np.int64), len(columns.pt))


def _run(columns: Columns, network: Array, widths: Array, room: int) -> Described:
    counts = np.diff(columns.offsets)
    out = Described(
        np.empty(len(columns.pt)),
        np.empty((len(counts), TOTALS), F),
        np.empty(room, np.int64),
        np.empty((room, FEATURES), np.int16),
    )
    chosen = np.empty(counts.max(initial=0), np.uint32)
    work = tuple(np.zeros(rows * BLOCK, F) for rows in (WIDEST, WIDEST, 1, 1))
    done = _each_event(*columns, network, widths, empty_survey(), empty_usual(), chosen, work, out)
    return out._replace(rows=out.rows[:done], features=out.features[:done])


@fftjet.compiled
def _each_event(
    offsets: Array,
    all_pt: Array,
    all_eta: Array,
    all_phi: Array,
    all_origin: Array,
    network: Array,
    widths: Array,
    survey: Survey,
    usual: Usual,
    chosen: Array,
    work: tuple[Array, ...],
    result: Described,
) -> int:
    """With no network it records the features instead, and returns of how many particles."""
    (block, hidden, values, least), done = work, 0
    for event in range(len(offsets) - 1):
        rows = slice(offsets[event], offsets[event + 1])
        pt, eta, phi, origin = all_pt[rows], all_eta[rows], all_phi[rows], all_origin[rows]
        out = result.least[rows]
        for i in range(len(out)):
            out[i] = origin[i] > 0
        find_scales(pt, eta, phi, origin, usual)
        first, last = put_down(pt, eta, phi, origin, survey, usual)
        smooth_levels(first, last, survey)
        measure(first, last, survey, usual)
        for entry in range(TOTALS):
            result.totals[event, entry] = usual.totals[entry]
        count = shortlist(pt, eta, phi, origin, survey, usual, chosen)
        for start in range(0, count, BLOCK):
            some = chosen[start : min(start + BLOCK, count)]
            describe(pt, eta, phi, some, survey, usual, block, least)
            if len(network):
                outputs(block, network, widths, hidden, values)
                to_factors(values)
            else:
                for j in range(len(some)):
                    for k in range(FEATURES):
                        result.features[done, k] = round(block[k * BLOCK + j] / FEATURE_STEP)
                    result.rows[done], done = offsets[event] + some[j], done + 1
            for j in range(len(some)):
                out[some[j]] = max(values[j], least[j])
        clear(first, last, survey)
    return done


@fftjet.compiled
def to_factors(values: Array) -> None:
    """Turn log odds into factors in place: probabilities, but 0 below 0.04 and 1 above 0.98.

    The zeros thin the event, and keep a haze of pile-up out of the mass of wide jets.
    """
    for j in range(len(values)):
        p = logistic(values[j])
        values[j] = min(p * F(1.02), F(1)) * min(max((p - F(0.04)) * F(25), F(0)), F(1))
