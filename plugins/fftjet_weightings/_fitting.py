"""Fitting a network to weighted examples, in plain NumPy."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ._columns import Array
from ._factors import to_factors
from ._network import HIDDEN
from ._survey import F

_BATCH = 512
_RATE = 0.008
# A larger sample earns a longer fit, and a small one is not learned by heart.
_PASSES, _FEWEST_STEPS, _MOST_STEPS = 12, 300, 60_000
# With factors that add up exactly, the median jet was measured to lack this much of its soft pt.
_SURPLUS = 1.01


def fit(features: Array, truth: Array, weights: Array, rng: np.random.Generator) -> list[Array]:
    """The layers that minimise the weighted cross-entropy, by Adam with a falling rate.

    ``features`` is (examples, inputs). Each layer is (outputs, inputs + 1), with its biases last.
    """
    # The floor keeps a feature that hardly varies here from dominating where it does.
    centre = features.mean(axis=0, dtype=float).astype(F)
    spread = np.maximum(features.std(axis=0, dtype=float), 0.5).astype(F)
    weights = (weights / (weights.mean() * _BATCH)).astype(F)
    sizes = list(pairwise((features.shape[1], *HIDDEN, 1)))
    ends = np.cumsum([(inputs + 1) * outputs for inputs, outputs in sizes])
    values, slope, mean, square = np.zeros((4, ends[-1]), F)
    layers, slopes = (
        [
            part.reshape(-1, size[1])
            for part, size in zip(np.split(flat, ends[:-1]), sizes, strict=True)
        ]
        for flat in (values, slope)
    )
    for layer, size in zip(layers, sizes, strict=True):
        layer[:-1] = rng.normal(0, size[0] ** -0.5, size)
    steps = int(np.clip(_PASSES * len(truth) // _BATCH, _FEWEST_STEPS, _MOST_STEPS))
    for step in range(steps):
        rows = rng.integers(len(truth), size=_BATCH)
        inputs = (features.take(rows, axis=0) - centre) / spread
        _differentiate(layers, inputs, truth[rows], weights[rows], slopes)
        slope += 1e-6 * values  # a unit that is never active fades, and does not drift
        mean += 0.1 * (slope - mean)
        square += 0.01 * (slope * slope - square)
        rate = _RATE * min((step + 1) / 100, 1) * (1 - step / steps)
        values -= rate * mean / (np.sqrt(square) + 1e-8)
        values[np.abs(values) < 1e-12] = 1e-12  # subnormal numbers are very slow
    layers[0][:-1] /= spread[:, None]
    layers[0][-1] -= centre @ layers[0][:-1]
    return [layer.T for layer in layers]


def _differentiate(
    layers: list[Array], inputs: Array, truth: Array, weights: Array, slopes: list[Array]
) -> None:
    """Fill ``slopes`` with the gradient of the loss. Here a layer is (inputs + 1, outputs)."""
    signals = [inputs]
    for layer in layers[:-1]:
        signals.append(np.maximum(signals[-1] @ layer[:-1] + layer[-1], 0))
    odds = signals[-1] @ layers[-1][:-1] + layers[-1][-1]
    error = (0.5 + 0.5 * np.tanh(0.5 * odds) - truth[:, None]) * weights[:, None]
    for layer, slope, signal in zip(layers[::-1], slopes[::-1], signals[::-1], strict=True):
        slope[:-1], slope[-1] = signal.T @ error, error.sum(axis=0)
        if signal is not inputs:
            error = (error @ layer[:-1].T) * (signal > 0)


def calibrate(layers: list[Array], features: Array, truth: Array, weights: Array) -> None:
    """Shift the last bias, so that these examples' factors add up to their truth, or just over.

    The fit alone leaves jets too soft: it also heeds the particles outside them, and the smallest
    probabilities become zero.
    """
    odds = features
    for layer in layers:
        odds = odds @ layer[:, :-1].T + layer[:, -1]
        odds = odds[:, 0] if layer is layers[-1] else np.maximum(odds, 0, out=odds)
    shift = 0.0
    for halvings in range(12):
        values = odds + F(shift)
        to_factors(values, F(1))
        shift += 0.5**halvings * (1 if weights @ (_SURPLUS * truth - values) > 0 else -1)
    layers[-1][0, -1] += shift
