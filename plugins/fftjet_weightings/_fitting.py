"""Fitting a network to lessons, in plain NumPy."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ._aims import slopes
from ._columns import Array
from ._factors_2 import FEATURE_STEP
from ._features_2 import FEATURES
from ._lessons import Lesson, joined
from ._survey import F

_EVENTS = 8  # in a step


def random_layers(hidden: Sequence[int], rng: np.random.Generator) -> list[Array]:
    """A network to start from nothing."""
    sizes = pairwise((FEATURES, *hidden, 1))
    return [rng.normal(0, 0.7 * inputs**-0.5, (outputs, inputs + 1)) for inputs, outputs in sizes]


def log_odds(layers: list[Array], lesson: Lesson) -> Array:
    """Of each particle. Each layer is (outputs, inputs + 1), with its biases last."""
    features = lesson.features.T * F(FEATURE_STEP)
    return _signals([layer.astype(F) for layer in layers], features)[-1].ravel()


def fit(
    start: list[Array], lessons: Sequence[Lesson], steps: int, rate: float, rng: np.random.Generator
) -> list[Array]:
    """The layers after so many steps down the cost, at a rate that falls to zero."""
    # The first layer is fitted for centred features, which frees its biases from its weights.
    sample = np.concatenate([lessons[k].features for k in rng.integers(len(lessons), size=200)])
    centre = (sample.sum(axis=0) // max(len(sample), 1)).astype(np.int16)
    layers = [layer.astype(F) for layer in start]
    layers[0][:, -1] += layers[0][:, :-1] @ (centre * FEATURE_STEP)
    descents = [_Descent(layer) for layer in layers]
    passes = steps * _EVENTS // len(lessons) + 1
    order = np.concatenate([rng.permutation(len(lessons)) for _ in range(passes)])
    for step in range(steps):
        lesson = joined([lessons[k] for k in order[step * _EVENTS : (step + 1) * _EVENTS]])
        signals = _signals(layers, ((lesson.features - centre) * F(FEATURE_STEP)).T)
        gradients = _gradients(layers, signals, slopes(lesson, signals[-1][0]))
        for descent, gradient in zip(descents, gradients, strict=True):
            descent.step(gradient, rate * min((step + 1) / 50, 1) * (1 - step / steps))
    layers[0][:, -1] -= layers[0][:, :-1] @ (centre * FEATURE_STEP)
    return layers


def _signals(layers: list[Array], features: Array) -> list[Array]:
    """What goes into each layer, as (inputs, particles), and last the log odds (1, particles)."""
    signals = [features]
    for layer in layers:
        sums = layer[:, :-1] @ signals[-1]
        sums += layer[:, -1:]
        signals.append(sums if layer is layers[-1] else np.maximum(sums, 0, out=sums))
    return signals


def _gradients(layers: list[Array], signals: list[Array], slope: Array) -> list[Array]:
    """The cost's gradient in each layer, from its slope in the log odds."""
    # Slopes of next to nothing would end as subnormal numbers, which are very slow.
    gradients, slope = [], np.where(np.abs(slope) > 1e-9, slope, 0)[np.newaxis]
    for layer, signal in zip(layers[::-1], signals[-2::-1], strict=True):
        gradients.append(np.column_stack([slope @ signal.T, slope.sum(axis=1)]))
        if signal is not signals[0]:
            slope = np.dot(layer[:, :-1].T, slope)
            slope *= signal > 0
    return gradients[::-1]


class _Descent:
    """SOAP (arXiv:2409.11321) for one layer, in place: Adam along the gradients' principal axes.

    The features are strongly correlated, which slows Adam itself.
    """

    def __init__(self, layer: Array) -> None:
        self._layer, self._steps = layer, 0
        self._mean, self._square = np.zeros((2, *layer.shape))
        self._moments = [np.zeros((size, size)) for size in layer.shape]
        self._axes = [np.eye(size) for size in layer.shape]

    def step(self, gradient: Array, rate: float) -> None:
        gradient = gradient.astype(float)
        for moment, each in zip(self._moments, (gradient, gradient.T), strict=True):
            moment += 0.01 * (each @ each.T - moment)
        if self._steps % 20 == 0 or self._steps < 20:
            self._axes = [np.linalg.eigh(moment)[1] for moment in self._moments]
        self._steps += 1
        left, right = self._axes
        self._mean += 0.05 * (gradient - self._mean)
        self._square += max(0.01, 1 / self._steps) * (
            (left.T @ gradient @ right) ** 2 - self._square
        )
        move = (left.T @ self._mean @ right / (np.sqrt(self._square) + 1e-4)).clip(-1, 1)
        self._layer -= rate * (left @ move @ right.T)
