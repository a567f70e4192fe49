"""What the fit aims at, as a cost for each event in GeV, and the same as figures for a user.

The cost is the sum of

- |d pt| + k |d mass| of each true jet, and more if it would be lost;
- the pt of each fake above a threshold;
- the error of the missing pt, with a reward for the true one that keeps its response near 1;
- each particle's pt times its cross-entropy. That alone gives probabilities. With too little of it,
  a haze of pile-up stays between the jets, where it serves to shift the missing pt.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ._columns import Array
from ._factors_2 import to_factors
from ._lessons import (
    FIXED_MASS,
    FIXED_PT,
    LEAST,
    LEVER,
    PT,
    PX,
    PY,
    SHARE,
    TRUE_MASS,
    TRUE_PT,
    Lesson,
)
from ._survey import F
from ._survey_2 import HARD_TRACKS, PILEUP_TRACKS


class _Costs(NamedTuple):
    """What a GeV of each costs, beside one of a true jet's pt."""

    mass: Any
    lost: Any
    fake: Any
    missing: Any
    response: Any  # the reward, beside that cost
    entropy: Any
    lean: Any  # how much less a jet's excess costs, and its deficit more. The rest all pull it down


# With no tracks, a jet of pile-up is like any other, and removing it would bias the true ones.
_WITH_TRACKS = _Costs(mass=0.7, lost=6, fake=1.4, missing=1, response=1.7, entropy=0.05, lean=0.16)
_WITHOUT = _Costs(mass=0.3, lost=4, fake=0.05, missing=0.1, response=3.5, entropy=0.022, lean=0.2)
# Analyses count jets from about here, in GeV before calibration.
_THRESHOLD = 22.0
_HARD = 30.0  # the least pt of the jets in the figures, and of a missing pt that counts, in GeV


class Figures(NamedTuple):
    """How well a model does. A width is half of the central 68.3% interval."""

    offset: float  # the median error of a true jet's pt, in GeV
    resolution: float  # the width of that over the true pt
    found: float  # the share of the true jets that keep two thirds of the least pt
    fakes: float  # in an event
    missing: float  # the width of the error of each component, in GeV
    response: float  # the mean missing pt along the true one, over that


class _Outcome(NamedTuple):
    pt: Array  # of each cone
    mass_error: Array  # of its square
    missing: Array  # (2, events)


def _outcome(lesson: Lesson, log_odds: Array) -> _Outcome:
    particles, cones, factors = lesson.particles, lesson.cones, log_odds.copy()
    to_factors(factors)
    factors = np.maximum(factors, particles[LEAST])
    kept, events = factors * particles[PT], np.arange(lesson.sizes.shape[1])
    pt, mass = (
        np.bincount(lesson.cone + 1, each, cones.shape[1] + 1)[1:]
        for each in (kept, kept * particles[LEVER])
    )
    event = events.repeat(lesson.sizes[0])
    sums = [np.bincount(event, factors * particles[part], len(events)) for part in (PX, PY)]
    return _Outcome(cones[FIXED_PT] + pt, cones[FIXED_MASS] + mass, lesson.missing + sums)


def figures(lesson: Lesson, log_odds: Array) -> Figures:
    """For jets above 30 GeV, at any eta. A figure with nothing to go by is NaN."""

    def width(values: Array) -> float:
        return float(np.ptp(np.quantile(values, [0.1587, 0.8413]))) / 2

    (pt, _, missing), true = _outcome(lesson, log_odds), lesson.cones[TRUE_PT]
    fakes = np.count_nonzero((true == 0) & (pt > _HARD)) / missing.shape[1]
    pt, true, size = pt[true > _HARD], true[true > _HARD], np.hypot(*lesson.imbalance)
    large = size > _HARD
    along = (missing * lesson.imbalance).sum(axis=0)[large] / size[large]
    of_events = fakes, width(missing), 1 + along.sum() / (size[large].sum() or np.nan)
    if not len(true):
        return Figures(np.nan, np.nan, np.nan, *of_events)
    found = np.mean(pt > _HARD * 2 / 3)
    return Figures(np.median(pt - true), width(pt / true), found, *of_events)


def slopes(lesson: Lesson, log_odds: Array) -> Array:
    """The slope of the summed cost in each particle's log odds. Its corners are rounded off."""
    (pt, mass_error, missing), particles = _outcome(lesson, log_odds), lesson.particles
    true, true_mass, sizes = lesson.cones[TRUE_PT], lesson.cones[TRUE_MASS], lesson.sizes
    tracked = lesson.totals[HARD_TRACKS] + lesson.totals[PILEUP_TRACKS] > 0
    costs = np.where(tracked[:, None], _WITH_TRACKS, _WITHOUT).T.astype(F)
    of_events, of_cones = _Costs(*costs), _Costs(*costs.repeat(sizes[1], axis=1))

    counted = _probability((pt - _THRESHOLD) / 2)
    importance = (true > 0) * ((true - 15) / 15).clip(0.3, 1)
    by_pt = importance * (np.tanh((pt - true) / 1.5) - of_cones.lean)
    by_pt += of_cones.fake * (true == 0) * counted - of_cones.lost * (true > _HARD) * (1 - counted)
    mass = np.sqrt(np.maximum(true_mass**2 + mass_error, 0))
    by_mass = of_cones.mass * importance * np.tanh(mass - true_mass) / (2 * np.maximum(mass, 3))
    # Most events balance, so the error alone is least if every imbalance is shrunk: by half for
    # towers. What shrinking gains grows with the error, and so does the reward that offsets it.
    error = np.hypot(np.hypot(*missing), 5)
    reward = error * lesson.imbalance / ((lesson.imbalance**2).sum(axis=0) + 60**2)
    by_sum = of_events.missing * (missing / error - of_events.response * reward)

    by_pt, by_mass = (np.append(each, 0).astype(F)[lesson.cone] for each in (by_pt, by_mass))
    by_px, by_py = by_sum.astype(F).repeat(sizes[0], axis=1)
    by_factor = particles[PT] * (by_pt + by_mass * particles[LEVER])
    by_factor += by_px * particles[PX] + by_py * particles[PY]
    p, weights = _probability(log_odds), of_events.entropy.repeat(sizes[0])
    entropy = weights * np.abs(particles[PT]).clip(0, 20) * (p - particles[SHARE])
    slope: Array = (by_factor * p * (1 - p) + entropy) * (particles[LEAST] < 1)
    return slope


def _probability(log_odds: Array) -> Array:
    return 0.5 + 0.5 * np.tanh(0.5 * log_odds)
