"""A small neural network, applied to a block of particles at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

import fftjet

from ._columns import Array
from ._survey import BLOCK, F, U

#: The widths of the hidden layers in format 1, and the greatest that format 2 allows.
HIDDEN, WIDEST = (32, 16), 128


def packed(layers: Sequence[Array]) -> Array:
    """The layers end to end. Each is (outputs, inputs + 1), with the biases in the last column."""
    return np.concatenate([np.ravel(layer) for layer in layers], dtype=F)


@fftjet.compiled
def outputs(features: Array, network: Array, widths: Array, hidden: Array, out: Array) -> None:
    """``out`` (BLOCK,) = W3 relu(W2 relu(W1 features + b1) + b2) + b3, or so with more layers.

    ``widths`` are those of the features and of each hidden layer of the ``packed`` network, all
    multiples of four. The layers are written in turn to ``hidden`` and over the features.
    """
    source, target, start = features, hidden, 0
    for k in range(1, len(widths)):
        _layer(source, widths[k - 1], network[start:], target, widths[k])
        source, target, start = target, source, start + widths[k] * (widths[k - 1] + 1)
    for j in range(BLOCK):
        out[j] = network[start + widths[-1]]
    for unit in range(widths[-1]):
        weight = network[start + unit]
        for j in range(BLOCK):
            out[j] += weight * source[U(unit * BLOCK + j)]


@fftjet.compiled
def logistic(z: F) -> F:
    """1 / (1 + exp(-z)) to 1e-5, with exp as a power of a short series, which vectorises."""
    t = min(max(z, F(-8)), F(18)) * F(-1 / 16)
    power = F(1) + t * (F(1) + t * (F(1 / 2) + t * (F(1 / 6) + t * F(1 / 24))))
    for _ in range(4):
        power *= power
    return F(1) / (F(1) + power)


@fftjet.compiled
def _layer(source: Array, inputs: int, weights: Array, target: Array, outputs: int) -> None:
    """target = relu(W source + b), with both as rows of ``BLOCK``.

    Four inputs meet two outputs at a time, which keeps the multipliers busier than the memory.
    Vectors run across particles, so each particle's sum has one order wherever it stands.
    """
    for unit in range(0, outputs, 2):
        one, two, to = U(unit * (inputs + 1)), U((unit + 1) * (inputs + 1)), U(unit * BLOCK)
        bias_one, bias_two = weights[one + U(inputs)], weights[two + U(inputs)]
        for j in range(U(BLOCK)):
            target[to + j], target[to + U(BLOCK) + j] = bias_one, bias_two
        for k in range(U(0), U(inputs), U(4)):
            a, b = _four(weights, one + k, 1), _four(weights, two + k, 1)
            for j in range(U(BLOCK)):
                x = _four(source, k * U(BLOCK) + j, BLOCK)
                target[to + j] += (a[0] * x[0] + a[1] * x[1]) + (a[2] * x[2] + a[3] * x[3])
                target[to + U(BLOCK) + j] += (b[0] * x[0] + b[1] * x[1]) + (
                    b[2] * x[2] + b[3] * x[3]
                )
    for j in range(U(outputs * BLOCK)):
        target[j] = max(target[j], F(0))


@fftjet.compiled
def _four(values: Array, at: U, step: int) -> tuple[F, F, F, F]:
    return values[at], values[at + U(step)], values[at + U(2 * step)], values[at + U(3 * step)]
