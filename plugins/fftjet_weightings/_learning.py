"""Learning ``flow`` from events in which the hard collision's particles are marked."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import awkward as ak
import numpy as np

import fftjet

from ._columns import Array, Columns, columns_of, flat, tracks_field
from ._examples import Examples, surveyed
from ._fitting import calibrate, fit
from ._flow import Flow, as_data
from ._model import encode

_FEWEST = 100  # examples of each kind
# A particle is in a jet if it is this close to a true one above this pt.
_JET_RADIUS, _JET_PT = 0.45, 20.0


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
    model will meet. The fit favours the particles in and near true jets, by their pt.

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
    for chunk in particles if isinstance(particles, Iterator) else [particles]:
        deposits = _as_events(fftjet.deposits(chunk, reader))
        columns, truth = columns_of(deposits, tracks, np.float32), _shares(deposits, label)
        truth = truth if pileup is None else 1 - truth
        blind = columns._replace(origin=np.zeros_like(columns.origin))
        alone = blind._replace(pt=(columns.pt * truth).astype(np.float32))
        densities.append(surveyed(alone, np.zeros(len(truth), bool), False)[2])
        in_jet = _in_jets(alone)
        outside.add(blind, truth, in_jet)
        if tracks is not None:
            inside.add(columns, truth, in_jet)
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


def _in_jets(hard: Columns) -> Array:
    """For each row, whether it is near a jet of the hard collision."""
    present = hard.pt > 0
    some = hard._replace(offsets=present.nonzero()[0].searchsorted(hard.offsets))
    events = {name: some.jagged(getattr(hard, name)[present]) for name in ("pt", "eta", "phi")}
    jets = fftjet.cluster(events, fftjet.JetDefinition.cone(0.4, min_pt=_JET_PT))
    starts = np.append(0, np.cumsum(ak.to_numpy(ak.num(jets)), dtype=np.int64))
    axes = np.array([flat(jets, "eta"), flat(jets, "phi")], np.float32)
    return _near(hard.offsets, hard.eta, hard.phi, starts, axes)


@fftjet.compiled
def _near(offsets: Array, eta: Array, phi: Array, starts: Array, axes: Array) -> Array:
    """Whether each row is near one of its event's ``axes`` (2, jets), which ``starts`` divides."""
    near = np.zeros(len(eta), np.bool_)
    for event in range(len(offsets) - 1):
        for jet in range(starts[event], starts[event + 1]):
            for i in range(offsets[event], offsets[event + 1]):
                turn = np.pi - abs(np.pi - abs(phi[i] - axes[1, jet]))
                near[i] |= (eta[i] - axes[0, jet]) ** 2 + turn**2 < _JET_RADIUS**2
    return near


def _fitted(examples: Examples, where: str, rng: np.random.Generator) -> list[Array]:
    features, truth, in_jet, weights = examples.joined() if len(examples) else np.zeros((4, 0), int)
    hard, pileup = truth[in_jet].sum(), (1 - truth[in_jet]).sum()
    if min(hard, pileup) < _FEWEST:
        found = f"{hard:.0f} hard and {pileup:.0f} pile-up examples in jets"
        fix = f"at least {_FEWEST} of each are needed; give more events, with pile-up and jets"
        raise fftjet.InputError(f"{where} gave {found}: {fix}")
    layers = fit(features, truth, weights, rng)
    calibrate(layers, features[in_jet], truth[in_jet], weights[in_jet])
    return layers
