"""Drawing examples for one network from labelled events: single particles, and whole jets."""

from __future__ import annotations

from typing import Generic, NamedTuple, TypeVar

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
from ._truth import Truth

_MOST_ROWS = 3_000_000  # of particles, and again of the particles of jets
# What a particle in no true jet counts for, outside the tracker and inside. The smaller the share,
# the more readily a doubtful jet is believed: its pt is truer, and there are more fakes.
_ELSEWHERE = (0.03, 0.1)


class Particles(NamedTuple):
    """Single particles, drawn by their importance."""

    features: Array  # (particles, inputs)
    truth: Array
    weights: Array  # their importance, over their chance of being drawn

    def thinned(self, rng: np.random.Generator, share: float) -> Particles:
        kept = rng.random(len(self.truth)) < share
        return Particles(self.features[kept], self.truth[kept], self.weights[kept] / share)


class Jets(NamedTuple):
    """Whole true jets, each with the particles in its cone that the network will judge."""

    features: Array  # (particles, inputs), jet after jet
    effects: Array  # (particles, 2): what a factor of 1 adds to the jet's pt and squared mass
    sizes: Array  # each jet's number of particles
    errors: Array  # (jets, 2): how far off those two are, if every factor is 0
    true: Array  # (jets, 2): their pt and mass

    def thinned(self, rng: np.random.Generator, share: float) -> Jets:
        kept = rng.random(len(self.sizes)) < share
        rows = kept.repeat(self.sizes)
        return Jets(*(x[rows] for x in self[:2]), *(x[kept] for x in self[2:]))


Part = TypeVar("Part", Particles, Jets)


class _Store(Generic[Part]):
    """Examples in bounded memory. When it is full, all are thinned, and fewer are drawn after."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.parts: list[Part] = []
        self.rate, self._rng = 1.0, rng

    def add(self, part: Part) -> None:
        self.parts.append(part)
        while sum(len(each.features) for each in self.parts) > _MOST_ROWS:
            self.parts = [each.thinned(self._rng, 0.75) for each in self.parts]
            self.rate *= 0.75

    def joined(self) -> Part:
        return type(self.parts[0])(*map(np.concatenate, zip(*self.parts, strict=True)))


class Examples:
    """The examples so far for the network ``inside`` the tracker, or for the one outside it."""

    def __init__(self, inside: bool, rng: np.random.Generator) -> None:
        self.inside, self._rng = inside, rng
        self.particles: _Store[Particles] = _Store(rng)
        self.jets: _Store[Jets] = _Store(rng)

    def add(self, columns: Columns, truth: Truth) -> None:
        """Draw from some more events."""
        importance = columns.pt.clip(0, 5) * np.where(truth.jet < 0, _ELSEWHERE[self.inside], 1)
        chance = np.minimum(0.5 * self.particles.rate * importance * (1 + truth.share), 1)
        drawn = (self._rng.random(len(chance)) < chance) & (columns.pt < PROTECTED[1])
        of_jet = np.append(self._rng.random(len(truth.jets)) < self.jets.rate, False)[truth.jet]
        of_jet &= (columns.pt > 0) & (columns.pt < PROTECTED[1])
        features, rows, _ = surveyed(columns, drawn | of_jet, self.inside)
        single, whole = drawn[rows], of_jet[rows]
        weights = importance[rows[single]] / chance[rows[single]]
        self.particles.add(Particles(features[single], truth.share[rows[single]], weights))
        self.jets.add(_jets(columns, truth, features[whole], rows[whole]))


def _jets(columns: Columns, truth: Truth, features: Array, rows: Array) -> Jets:
    """The jets of these rows. Tracks count by their vertex, and all else as if judged rightly."""
    order = truth.jet[rows].argsort(kind="stable")
    sizes = np.bincount(truth.jet[rows], minlength=len(truth.jets))
    factors = np.where(columns.origin == 0, truth.share, columns.origin > 0)
    factors[rows] = 0
    members = (truth.jet >= 0).nonzero()[0]
    excess = (factors - truth.share)[members] * columns.pt[members]
    errors = [
        np.bincount(truth.jet[members], excess * x, len(sizes)) for x in (1, truth.lever[members])
    ]
    effects = np.transpose([columns.pt[rows], columns.pt[rows] * truth.lever[rows]])
    some = sizes > 0
    return Jets(
        features[order], effects[order], sizes[some], np.transpose(errors)[some], truth.jets[some]
    )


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
