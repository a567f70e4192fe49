"""Fitting ``flow_2`` to events in which the hard collision's particles are marked."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import awkward as ak
import numpy as np

import fftjet

from ._aims import Figures, figures
from ._columns import Array, columns_of, flat, tracks_field
from ._fitting import fit, log_odds
from ._flow import Flow2, as_data, model_of
from ._lessons import SHARE, TRUE_PT, Lesson, joined, lessons_of
from ._model import Model2, encode

_FEWEST = 50  # particles of each kind
_MOST_ROWS = 8_000_000  # judged particles, which take 1.1 GB. Beyond that, events are thinned
_ROUNDING = 1e-3  # of a stored share
_MOST_HELD = 1_000_000
_HELD_BACK, _BLINDED = 5, 0.1  # every fifth event; the share of the others that lose their tracks
# A larger sample earns a longer and bolder fit, and a small one is not learned by heart.
_PASSES, _FEWEST_STEPS, _RATE, _LARGE = 6, 100, 0.0015, 10_000


class Learned(NamedTuple):
    """A model, and how it does beside the shipped one on the events that were held back."""

    flow: Flow2
    events: int
    held_back: int  # of which the figures are
    before: Figures | None  # None if there are too few events to hold any back
    after: Figures | None


def learn_flow(
    particles: Any,
    *,
    hard: str | None = None,
    pileup: str | None = None,
    tracks: str | None = None,
    seed: int = 0,
) -> Flow2:
    """Fit the weighting ``flow_2`` to a sample with pile-up and truth labels.

    It starts from the model that comes with fftjet. Use some thousands of events of several
    processes, over the whole range of pile-up that the model will meet. Every fifth event is held
    back, and ``fftjet learn-flow`` reports the gain on those.

    Parameters
    ----------
    particles
        Events x particles, as for :func:`fftjet.cluster`, or an iterator over such chunks.
    hard, pileup
        Give one: the field that is 1 for the hard collision's particles and 0 for the others, or
        the reverse. For towers or clusters it may be the share of the pt, from 0 to 1.
    tracks
        As for :class:`Flow`. A model learned with tracks also serves without them.
    seed
        Of the draws in the fit. The same seed and chunks give the same model on one machine.
    """
    return learned(particles, hard=hard, pileup=pileup, tracks=tracks, seed=seed).flow


def learned(
    particles: Any, *, hard: str | None, pileup: str | None, tracks: str | None, seed: int
) -> Learned:
    """As :func:`learn_flow`, with its figures."""
    label = pileup if hard is None else hard
    if not isinstance(label, str) or (hard is not None and pileup is not None):
        raise fftjet.InputError("name the field of the truth in one of hard and pileup")
    rng = np.random.default_rng(seed)
    used, held = _Store(_MOST_ROWS, rng), _Store(_MOST_HELD, rng)
    chunks = particles if isinstance(particles, Iterator) else iter([particles])
    for number, lesson in enumerate(_lessons(chunks, label, pileup is not None, tracks, rng)):
        (held if _is_held_back(number) else used).add(lesson)
    _check_enough(used.lessons, label)

    start, size = model_of(Flow2()), len(used.lessons)
    assert isinstance(start, Model2)
    steps, rate = max(_PASSES * size // 8, _FEWEST_STEPS), _RATE * min(size / _LARGE, 1) ** 0.25
    layers = fit(start.layers, used.lessons, steps, rate, rng)
    most = np.maximum(start.most, np.maximum(used.most, held.most))
    flow = Flow2(tracks, data=as_data(encode(Model2(tracks is not None, most, layers))))
    if not held.lessons:
        return Learned(flow, used.offered + held.offered, 0, None, None)
    test = joined(held.lessons)
    before, after = (figures(test, log_odds(each, test)) for each in (start.layers, layers))
    return Learned(flow, used.offered + held.offered, len(held.lessons), before, after)


def _is_held_back(number: Any) -> Any:
    return number % _HELD_BACK == 1


class _Store:
    """Lessons in bounded memory. When it is full, all are thinned, and fewer are taken after."""

    def __init__(self, room: int, rng: np.random.Generator) -> None:
        self.lessons: list[Lesson] = []
        self.most: Array = np.zeros(1)  # of each total, in all that were offered
        self.offered, self._room, self._rng, self._rows, self._rate = 0, room, rng, 0, 1.0

    def add(self, lesson: Lesson) -> None:
        self.most, self.offered = np.maximum(self.most, lesson.totals[:, 0]), self.offered + 1
        if self._rng.random() < self._rate:
            self.lessons.append(lesson)
            self._rows += len(lesson.cone)
        while self._rows > self._room and len(self.lessons) > 1:
            kept = self._rng.permutation(len(self.lessons))[: len(self.lessons) * 3 // 4]
            self._rate *= len(kept) / len(self.lessons)
            self.lessons = [self.lessons[k] for k in kept]
            self._rows = sum(len(each.cone) for each in self.lessons)


def _lessons(
    chunks: Iterator[Any], label: str, reverse: bool, tracks: str | None, rng: np.random.Generator
) -> Iterator[Lesson]:
    """One for each event. ``reverse`` says that the label is 1 for pile-up."""
    reader = fftjet.JetDefinition(weighting=_Reads((label, *tracks_field(tracks))))
    counts, sums = np.zeros((2, 3))  # of the particles and their shares, for each origin from -1
    moments, first = np.zeros((3, 2)), 0  # the sums of 1, pt and pt^2, for hard and for pile-up
    for chunk in chunks:
        deposits = _as_events(fftjet.deposits(chunk, reader))
        columns = columns_of(deposits, tracks, np.float32)
        share = 1 - _shares(deposits, label) if reverse else _shares(deposits, label)
        counts += np.bincount(columns.origin + 1, columns.pt != 0, 3)
        sums += np.bincount(columns.origin + 1, share * (columns.pt != 0), 3)
        if min(counts[0], counts[2]) >= _FEWEST and sums[2] / counts[2] < sums[0] / counts[0]:
            found = f"by {label!r}, the pile-up tracks of {tracks!r} are the hard collision's"
            fix = "one field is reversed, or hard and pileup are swapped"
            raise fftjet.InputError(f"{found}: {fix}")
        shares, size = np.array([share, 1 - share]), np.abs(columns.pt, dtype=float)
        moments += [shares @ (size > 0), shares @ size, shares @ size**2]
        if moments[0].min() >= _FEWEST and np.diff(moments[2] / moments[1]) > 0:
            found = f"by {label!r}, the pile-up's particles are the harder"
            raise fftjet.InputError(f"{found}: it is reversed, or hard and pileup are swapped")
        numbers, first = first + np.arange(len(deposits)), first + len(deposits)
        tracked = (rng.random(len(numbers)) > _BLINDED) | _is_held_back(numbers)
        columns = columns._replace(origin=columns.origin * columns.each_row(tracked))
        yield from lessons_of(columns, share.astype(np.float32), _masses(chunk, deposits, reader))


def _check_enough(lessons: list[Lesson], label: str) -> None:
    hard = sum(lesson.particles[SHARE].sum() for lesson in lessons)
    pileup = sum(len(lesson.cone) for lesson in lessons) - hard
    jets = sum(np.count_nonzero(lesson.cones[TRUE_PT]) for lesson in lessons)
    if min(hard, pileup) < _FEWEST or not jets:
        found = f"{hard:.0f} hard particles, {pileup:.0f} of pile-up and {jets} jets to learn from"
        fix = f"it takes {_FEWEST} particles of each kind, and jets above 15 GeV; give more events"
        raise fftjet.InputError(f"the field {label!r} gave {found}: {fix}")


@dataclass(frozen=True)
class _Reads:
    """A weighting that only makes the core read some fields."""

    fields: tuple[str, ...]

    def __call__(self, deposits: ak.Array, smooth: Any) -> float:
        return 1.0


def _as_events(deposits: ak.Array) -> ak.Array:
    """A plain list of events, from any nesting."""
    if deposits.ndim == 1:
        return deposits[np.newaxis]
    while deposits.ndim > 2:
        deposits = ak.flatten(deposits)
    return ak.drop_none(deposits, axis=0)


def _shares(deposits: ak.Array, label: str) -> Array:
    values = np.where(flat(deposits, "energy") != 0, flat(deposits, label), 0)
    if len(wrong := values[(values < -_ROUNDING) | (values > 1 + _ROUNDING)]):
        raise fftjet.InputError(f"the field {label!r} holds {wrong[0]:g}: expected 0 to 1")
    return np.clip(values, 0, 1)


def _masses(chunk: Any, deposits: ak.Array, reader: fftjet.JetDefinition) -> Array:
    """Whatever the particles' spelling, from et^2 = pt^2 + (mass / cosh eta)^2."""
    et = flat(_as_events(fftjet.deposits(chunk, reader.replace(weight="et"))), "energy")
    pt, eta = flat(deposits, "energy"), flat(deposits, "eta").clip(-10, 10)
    return np.sqrt(np.maximum(et**2 - pt**2, 0)) * np.cosh(eta)
