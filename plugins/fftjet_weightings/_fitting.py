"""Fitting a network to examples, in plain NumPy.

The first fit is to the particles' labels, and gives probabilities. They are the best factors for
the mean squared error of a jet's pt, but leave too much at the edge of a hard and narrow jet, whose
mass feels every GeV there. So a second fit adds the jets' own errors, |d pt| + k |d mass|, on
condition that the median hard jet has about the right pt.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ._columns import Array
from ._examples import Jets, Particles
from ._factors import PROTECTED, to_factors
from ._network import HIDDEN
from ._survey import F

_PARTICLES, _JETS = 512, 48  # in a step
_RATES = (0.008, 0.002)
# Above this pt a jet is seldom pile-up's. Holding softer ones to their pt would make more fakes.
_CERTAIN = 50.0
# A larger sample earns a longer fit, and a small one is not learned by heart.
_PASSES, _FEWEST_STEPS = 10, 200


class _Aims(NamedTuple):
    jets: float  # the weight of a GeV of error beside the cross-entropy. More gives more fakes
    mass: float  # k
    lean: float  # the share of hard jets that should come out too hard, less the share too soft


# Outside the tracker and inside. With no tracks a jet's multiplicity is unknown, and gluon jets
# come out about 1 GeV softer than top quarks'. The lean puts the two on either side of the truth.
# With tracks, giving up a third of a GeV narrows the mass peak of boosted W bosons by 3%.
_AIMS = (_Aims(0.015, 1.0, 0.07), _Aims(0.05, 5.0, -0.06))


def fit(particles: Particles, jets: Jets, inside: bool, rng: np.random.Generator) -> list[Array]:
    """The layers, each as (outputs, inputs + 1) with its biases last."""
    aims = _AIMS[inside]
    network = _Network(particles.features, rng)
    weights = (particles.weights / (particles.weights.mean() * _PARTICLES)).astype(F)
    starts = jets.sizes.cumsum() - jets.sizes
    balance = 0.0  # a Lagrange multiplier, which grows while more jets are too hard than too soft

    def of_particles() -> Array:
        rows = rng.integers(len(weights), size=_PARTICLES)
        signals = network.signals(particles.features.take(rows, axis=0))
        slopes = (_probability(signals[-1]) - particles.truth[rows]) * weights[rows]
        return network.gradient(signals, slopes)

    def of_both() -> Array:
        nonlocal balance
        drawn = rng.integers(len(starts), size=_JETS)
        sizes = jets.sizes[drawn]
        firsts = sizes.cumsum() - sizes
        rows = np.arange(sizes.sum()) + (starts[drawn] - firsts).repeat(sizes)
        signals, effects = network.signals(jets.features.take(rows, axis=0)), jets.effects[rows]
        factors, p = signals[-1].copy(), _probability(signals[-1])
        to_factors(factors, inside, F(1))
        least = (effects[:, 0] - PROTECTED[0]) / (PROTECTED[1] - PROTECTED[0])
        factors = np.maximum(factors, least)
        errors = jets.errors[drawn] + np.add.reduceat(effects * factors[:, None], firsts)
        pulls = _pulls(errors, jets.true[drawn, 1]) * (1, aims.mass)
        certain = jets.true[drawn, 0] > _CERTAIN
        balance = np.clip(balance + 0.04 * ((pulls[:, 0] - aims.lean) * certain).mean(), -1, 1)
        pulls[:, 0] += balance * certain
        slopes = (
            (pulls.repeat(sizes, axis=0) * effects).sum(axis=1) * p * (1 - p) * (aims.jets / _JETS)
        )
        return of_particles() + network.gradient(signals, slopes.astype(F))

    _descend(network.values, of_particles, _RATES[0], _PASSES * len(weights) // _PARTICLES)
    _descend(network.values, of_both, _RATES[1], _PASSES * len(starts) // _JETS)
    return network.exported()


def _probability(log_odds: Array) -> Array:
    return 0.5 + 0.5 * np.tanh(0.5 * log_odds)


def _pulls(errors: Array, masses: Array) -> Array:
    """The slopes of |d pt| in pt and of |d mass| in squared mass, rounded off within a GeV."""
    found = np.sqrt(np.maximum(masses**2 + errors[:, 1], 0))
    by_mass = np.tanh(found - masses) / (2 * np.maximum(found, 3))
    return np.transpose([np.tanh(errors[:, 0]), by_mass])


def _descend(values: Array, gradient: Callable[[], Array], rate: float, steps: int) -> None:
    """Adam (arXiv:1412.6980) in place, with a rate that falls to zero."""
    steps, (mean, square) = max(steps, _FEWEST_STEPS), np.zeros((2, len(values)), F)
    for step in range(steps):
        slope = gradient() + 1e-6 * values  # a unit that is never active fades, and does not drift
        mean += 0.1 * (slope - mean)
        square += 0.01 * (slope * slope - square)
        now = rate * min((step + 1) / 100, 1) * (1 - step / steps)
        values -= now * mean / (np.sqrt(square) + 1e-8)
        values[np.abs(values) < 1e-12] = 1e-12  # subnormal numbers are very slow


class _Network:
    """A network being fitted. Its layers, each (inputs + 1, outputs), are views of ``values``."""

    def __init__(self, features: Array, rng: np.random.Generator) -> None:
        # The floor keeps a feature that hardly varies here from dominating where it does.
        self._centre = features.mean(axis=0, dtype=float).astype(F)
        self._spread = np.maximum(features.std(axis=0, dtype=float), 0.5).astype(F)
        sizes = list(pairwise((features.shape[1], *HIDDEN, 1)))
        ends = np.cumsum([(inputs + 1) * outputs for inputs, outputs in sizes])
        self.values, self._layers = np.zeros(ends[-1], F), []
        for part, (inputs, outputs) in zip(np.split(self.values, ends[:-1]), sizes, strict=True):
            part[:-outputs] = rng.normal(0, inputs**-0.5, inputs * outputs)
            self._layers.append(part.reshape(-1, outputs))

    def signals(self, features: Array) -> list[Array]:
        """What goes into each layer, and last the log odds (examples,)."""
        signals = [(features - self._centre) / self._spread]
        for layer in self._layers:
            sums = signals[-1] @ layer[:-1] + layer[-1]
            signals.append(sums[:, 0] if layer is self._layers[-1] else np.maximum(sums, 0))
        return signals

    def gradient(self, signals: list[Array], slopes: Array) -> Array:
        """The loss's gradient in ``values``, from its slopes in the log odds."""
        parts, slopes = [], slopes[:, None]
        for layer, signal in zip(self._layers[::-1], signals[-2::-1], strict=True):
            parts += [slopes.sum(axis=0), (signal.T @ slopes).ravel()]
            if signal is not signals[0]:
                slopes = np.dot(slopes, layer[:-1].T) * (signal > 0)
        return np.concatenate(parts[::-1])

    def exported(self) -> list[Array]:
        """The layers for features as they are, neither centred nor scaled."""
        first = self._layers[0].copy()
        first[:-1] /= self._spread[:, None]
        first[-1] -= self._centre @ first[:-1]
        return [layer.T for layer in (first, *self._layers[1:])]
