"""The learned numbers of ``prong_score``, and their file format.

A model is one JSON object with the fields of ``Network``. Its key ``fftjet-prong-score`` gives the
version, which also fixes the inputs in ``_pattern`` and the formula below.
"""

from __future__ import annotations

import msgspec
import numpy as np

import fftjet

from ._nodes import Array

VERSION = 1
#: Inputs are held within this many standard deviations, so that no jet is far from those learned.
REACH = 4.0


class _Versioned(msgspec.Struct, frozen=True):
    version: int = msgspec.field(name="fftjet-prong-score")


class Network(_Versioned, frozen=True, forbid_unknown_fields=True):
    """One hidden layer: score = logistic(bias + output . max(0, offsets + x . weights))."""

    prongs: int
    catchment: float
    mean: list[float]  # x is an input minus its mean, over its spread
    spread: list[float]
    weights: list[list[float]]  # inputs x hidden
    offsets: list[float]
    output: list[float]
    bias: float

    def __call__(self, inputs: Array) -> Array:
        """A score from 0 to 1 for each row of (jets, inputs)."""
        x = ((inputs - self.mean) / self.spread).clip(-REACH, REACH)
        hidden = _affine(x, np.array(self.weights), self.offsets).clip(0)
        log_odds = _affine(hidden, np.array(self.output)[:, None], [self.bias])[:, 0]
        return np.exp(-np.logaddexp(0, -log_odds))


def _affine(x: Array, weights: Array, offsets: list[float]) -> Array:
    """``offsets + x @ weights`` in a fixed order: BLAS would round by a jet's place in a batch."""
    total = np.tile(np.array(offsets)[:, None], len(x))
    for column, row in zip(np.ascontiguousarray(x.T), weights, strict=True):
        total += row[:, None] * column
    return total.T


def decode(data: bytes) -> Network:
    """The model in a file's bytes."""
    try:
        value = fftjet.files.parse_json(data)
        if (version := msgspec.convert(value, _Versioned, strict=False).version) == VERSION:
            return msgspec.convert(value, Network, strict=False)
    except (fftjet.InputError, msgspec.ValidationError) as error:
        raise fftjet.FileError(f"a model of prong_score is damaged: {error}") from None
    fix = f"this fftjet reads format {VERSION}; a newer format needs a newer fftjet"
    raise fftjet.FileError(f"a model of prong_score has format {version}: {fix}")
