"""Learning ``flow`` from events in which the hard collision's particles are marked."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import awkward as ak
import numpy as np

import fftjet

from ._columns import Array, columns_of, flat, tracks_field
from ._examples import Examples, surveyed
from ._fitting import fit
from ._flow import Flow, as_data
from ._model import encode
from ._truth import truth_of

_FEWEST = 100  # examples of each kind


def learn_flow(
    particles: Any,
    *,
    hard: str | None = None,
    pileup: str | None = None,
    tracks: str | None = None,
    seed: int = 0,
) -> Flow:
    """Learn the ``flow`` weighting from a sample with pile-up and truth labels.

    Use some thousands of events of several processes, over the whole range of pile-up that the
    model will meet. The fit is to each particle's label, and then to the true jets' pt and mass.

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
    label = pileup if hard is None else hard
    if not isinstance(label, str) or (hard is not None and pileup is not None):
        raise fftjet.InputError("name the field of the truth in one of hard and pileup")
    reader = fftjet.JetDefinition(weighting=_Reads((label, *tracks_field(tracks))))
    rng = np.random.default_rng(seed)
    inside, outside, densities = Examples(True, rng), Examples(False, rng), []
    counts, sums = np.zeros((2, 3))  # of the particles and their shares, for each origin from -1
    for chunk in particles if isinstance(particles, Iterator) else [particles]:
        deposits = _as_events(fftjet.deposits(chunk, reader))
        columns = columns_of(deposits, tracks, np.float32)
        share = _shares(deposits, label) if pileup is None else 1 - _shares(deposits, label)
        counts += np.bincount(columns.origin + 1, columns.pt != 0, 3)
        sums += np.bincount(columns.origin + 1, share * (columns.pt != 0), 3)
        truth = truth_of(columns, share, _masses(chunk, deposits, reader))
        blind = columns._replace(origin=0 * columns.origin)
        alone = blind._replace(pt=columns.pt * truth.share)
        densities.append(surveyed(alone, np.zeros(len(share), bool), False)[2])
        outside.add(blind, truth)
        if tracks is not None:
            inside.add(columns, truth)
    if min(counts[0], counts[2]) >= _FEWEST and sums[2] / counts[2] < sums[0] / counts[0]:
        found = f"by {label!r}, the pile-up tracks of {tracks!r} are the hard collision's"
        raise fftjet.InputError(f"{found}: one field is reversed, or hard and pileup are swapped")
    without = _fitted(outside, f"the field {label!r}", rng)
    within = None if tracks is None else _fitted(inside, f"the tracker of {tracks!r}", rng)
    quiet = max(np.quantile(np.concatenate(densities), 0.999), 0.01)
    return Flow(tracks, data=as_data(encode(quiet, without, within)))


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
    if len(wrong := values[(values < 0) | (values > 1)]):
        raise fftjet.InputError(f"the field {label!r} holds {wrong[0]:g}: expected 0 to 1")
    return values


def _masses(chunk: Any, deposits: ak.Array, reader: fftjet.JetDefinition) -> Array:
    """Whatever the particles' spelling, from et^2 = pt^2 + (mass / cosh eta)^2."""
    et = flat(_as_events(fftjet.deposits(chunk, reader.replace(weight="et"))), "energy")
    pt, eta = flat(deposits, "energy"), flat(deposits, "eta").clip(-10, 10)
    return np.sqrt(np.maximum(et**2 - pt**2, 0)) * np.cosh(eta)


def _fitted(examples: Examples, where: str, rng: np.random.Generator) -> list[Array]:
    hard = sum(part.truth.sum() for part in examples.particles.parts)
    pileup = sum(len(part.truth) for part in examples.particles.parts) - hard
    jets = sum(len(part.sizes) for part in examples.jets.parts)
    if min(hard, pileup) < _FEWEST or not jets:
        found = f"{hard:.0f} hard particles, {pileup:.0f} of pile-up and {jets} jets to learn from"
        fix = f"it takes {_FEWEST} particles of each kind, and jets above 25 GeV; give more events"
        raise fftjet.InputError(f"{where} gave {found}: {fix}")
    return fit(examples.particles.joined(), examples.jets.joined(), examples.inside, rng)
