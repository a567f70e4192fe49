"""Drawing weighted examples for one network from labelled events."""

from __future__ import annotations

import numpy as np

import fftjet

from ._columns import Array, Columns
from ._factors import PROTECTED
from ._features import INSIDE, OUTSIDE, describe, sort_out
from ._survey import (
    BLOCK,
    DENSITY,
    F,
    Survey,
    clear,
    empty_survey,
    measure,
    put_down,
    smooth_levels,
)

_MOST_EXAMPLES = 3_000_000
# What a particle in no true jet counts for, outside the tracker and inside. The smaller the share,
# the more readily a doubtful jet is believed: its pt is truer, and there are more fakes.
_ELSEWHERE = (0.03, 0.1)


class Examples:
    """The examples so far for the network ``inside`` the tracker, or for the one outside it."""

    def __init__(self, inside: bool, rng: np.random.Generator) -> None:
        self._inside, self._rng = inside, rng
        self._parts: list[tuple[Array, ...]] = []
        self._rate = 0.5  # the chance of being drawn, for each unit of importance

    def __len__(self) -> int:
        return sum(len(part[0]) for part in self._parts)

    def add(self, columns: Columns, truth: Array, in_jet: Array) -> None:
        """Draw rows by their importance, with the weights that undo the draw."""
        importance = columns.pt.clip(0, 5) * np.where(in_jet, 1, _ELSEWHERE[self._inside])
        chance = np.minimum(self._rate * importance * (1 + truth), 1)
        drawn = (self._rng.random(len(truth)) < chance) & (columns.pt < PROTECTED[1])
        features, rows, _ = surveyed(columns, drawn, self._inside)
        weights = importance[rows] / chance[rows]
        self._parts.append((features, truth[rows].astype(F), in_jet[rows], weights))
        while len(self) > _MOST_EXAMPLES:  # memory stays bounded, and every event still counts
            self._rate *= 0.75
            for k, (*others, weights) in enumerate(self._parts):
                kept = self._rng.random(len(weights)) < 0.75
                self._parts[k] = *(column[kept] for column in others), weights[kept] / 0.75

    def joined(self) -> list[Array]:
        """The features (examples, inputs), the truth, which are in jets, and the weights."""
        return [np.concatenate(column) for column in zip(*self._parts, strict=True)]


def surveyed(columns: Columns, wanted: Array, inside: bool) -> tuple[Array, Array, Array]:
    """The features and rows of the ``wanted`` particles on one side, and each event's density."""
    most, largest = np.count_nonzero(wanted), np.diff(columns.offsets).max(initial=0)
    features, rows = np.empty((most, INSIDE if inside else OUTSIDE), F), np.empty(most, np.int64)
    density = np.empty(len(columns.offsets) - 1)
    work = empty_survey(), np.empty((2, largest), np.uint32), np.zeros(INSIDE * BLOCK, F)
    count = _each_event(*columns, wanted, inside, *work, features, rows, density)
    return features[:count].copy(), rows[:count], density


@fftjet.compiled
def _each_event(
    offsets: Array,
    pt: Array,
    eta: Array,
    phi: Array,
    origin: Array,
    wanted: Array,
    inside: bool,
    survey: Survey,
    chosen: Array,
    block: Array,
    features: Array,
    rows: Array,
    density: Array,
) -> int:
    done, side = 0, int(inside)
    for event in range(len(density)):
        a, b = offsets[event], offsets[event + 1]
        first, last = put_down(pt[a:b], eta[a:b], phi[a:b], origin[a:b], survey)
        smooth_levels(first, last, survey)
        measure(survey)
        density[event], count = survey.summary[DENSITY], 0
        for k in range(sort_out(eta[a:b], origin[a:b], survey, chosen)[side]):
            chosen[side, count] = chosen[side, k]
            count += wanted[a + chosen[side, k]]
        for start in range(0, count, BLOCK):
            some = chosen[side, start : min(start + BLOCK, count)]
            describe(pt[a:b], eta[a:b], phi[a:b], some, inside, survey, block)
            for j in range(len(some)):
                for feature in range(features.shape[1]):
                    features[done, feature] = block[feature * BLOCK + j]
                rows[done], done = a + some[j], done + 1
        clear(first, last, survey)
    return done
