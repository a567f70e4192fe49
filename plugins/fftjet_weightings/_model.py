"""The learned numbers of ``flow``, and their file format. Reading one runs no code.

It is one JSON object, whose key with the name gives the version:

    {"fftjet-flow": 1, "quiet": ..., "outside": [W1, W2, W3], "inside": [W1, W2, W3] or null}

Each W is a list of rows, one for each output: its weights, then its bias. The version also fixes
the features, the widths of the layers, and how odds become a factor.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import msgspec
import numpy as np

import fftjet

from ._columns import Array
from ._features import INSIDE, OUTSIDE
from ._network import HIDDEN, packed

VERSION = 1
#: How every file that we write starts.
MARK = '{"fftjet-flow":'
MAX_BYTES = 2**20
# With numbers below this, no sum overflows single precision.
_LARGEST = 1e6

Layers = list[list[list[float]]]


class _Versioned(msgspec.Struct):
    version: int = msgspec.field(name="fftjet-flow")


class _Stored(_Versioned, forbid_unknown_fields=True):
    quiet: float
    outside: Layers
    inside: Layers | None


@dataclass(frozen=True, eq=False)
class Model:
    """Two ``packed`` networks, and the density that a hard collision can reach by itself."""

    quiet: float
    outside: Array
    inside: Array | None  # None if it was learned with no tracks


def encode(quiet: float, outside: list[Array], inside: list[Array] | None) -> bytes:
    """A file's bytes, with five digits to a number."""

    def rounded(layers: list[Array]) -> Layers:
        return [[[float(f"{x:.5g}") for x in row] for row in layer] for layer in layers]

    within = None if inside is None else rounded(inside)
    stored = _Stored(VERSION, float(f"{quiet:.5g}"), rounded(outside), within)
    return msgspec.json.encode(stored) + b"\n"


def tidied(data: bytes) -> bytes:
    """A model's file as we would have written it, whatever an editor has made of that."""
    return msgspec.json.encode(_stored(data)) + b"\n"


def _stored(data: bytes) -> _Stored:
    if b'"fftjet-flow"' not in data.replace(b"\0", b"") or len(data) > MAX_BYTES:
        raise fftjet.InputError("not a model of flow")
    try:
        value = fftjet.files.parse_json(data)
        if (version := msgspec.convert(value, _Versioned, strict=False).version) == VERSION:
            return msgspec.convert(value, _Stored, strict=False)
    except (ValueError, msgspec.ValidationError) as error:
        raise fftjet.InputError(f"the model is damaged or truncated: {error}") from None
    fix = f"this fftjet reads format {VERSION}; a newer format needs a newer fftjet"
    raise fftjet.InputError(f"the model has format {version}: {fix}")


def decode(data: bytes) -> Model:
    """Raises ``InputError`` on anything but a whole model of a known version."""
    stored = _stored(data)
    if not 0 < stored.quiet < _LARGEST:
        raise fftjet.InputError(f"the model is damaged: quiet is {stored.quiet}")
    inside = None if stored.inside is None else _network(stored.inside, INSIDE)
    return Model(stored.quiet, _network(stored.outside, OUTSIDE), inside)


def _network(layers: Layers, inputs: int) -> Array:
    expected = [[before + 1] * after for before, after in pairwise((inputs, *HIDDEN, 1))]
    if [[len(row) for row in layer] for layer in layers] != expected:
        raise fftjet.InputError("the model is damaged: a layer has the wrong shape")
    arrays = [np.array(layer) for layer in layers]
    if not all((np.abs(array) < _LARGEST).all() for array in arrays):
        raise fftjet.InputError(f"the model is damaged: it holds a number above {_LARGEST:g}")
    return packed(arrays)
