"""The learned numbers of ``flow`` and ``flow_2``, and their file formats. Reading one runs no code.

It is one JSON object, whose key with the name gives the version:

    {"fftjet-flow": 1, "quiet": ..., "outside": [W1, W2, W3], "inside": [W1, W2, W3] or null}
    {"fftjet-flow": 2, "tracks": true or false, "most": [...], "layers": [W1, W2, ...]}

Each W is a list of rows, one for each output: its weights, then its bias. The version also fixes
the features and how odds become a factor, and version 1 the widths of the layers.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import msgspec
import numpy as np

import fftjet

from ._columns import Array
from ._features import INSIDE, OUTSIDE
from ._features_2 import FEATURES
from ._network import HIDDEN, WIDEST, packed
from ._survey_2 import TOTALS

#: How every file that we write starts.
MARK = '{"fftjet-flow":'
MAX_BYTES = 2**20
# With numbers below this, no sum of up to four layers overflows single precision.
_LARGEST, _MOST_LAYERS = 1e6, 4

Layers = list[list[list[float]]]


class _Versioned(msgspec.Struct):
    version: int = msgspec.field(name="fftjet-flow")


class _Stored(_Versioned, forbid_unknown_fields=True):
    quiet: float
    outside: Layers
    inside: Layers | None


class _Stored2(_Versioned, forbid_unknown_fields=True):
    tracks: bool
    most: list[float]
    layers: Layers


_FORMATS: dict[int, type[_Stored | _Stored2]] = {1: _Stored, 2: _Stored2}


@dataclass(frozen=True, eq=False)
class Model:
    """Format 1: two ``packed`` networks, and the density that a hard collision can reach."""

    quiet: float
    outside: Array
    inside: Array | None  # None if it was learned with no tracks

    @property
    def tracks(self) -> bool:
        return self.inside is not None


@dataclass(frozen=True, eq=False)
class Model2:
    """Format 2: one network, and the range of the events that it was learned from."""

    tracks: bool  # whether it was learned with any
    most: Array  # the largest of each of the events' totals
    layers: list[Array]  # each (outputs, inputs + 1), with the biases last


def encode(model: Model2) -> bytes:
    """A file's bytes, with five digits to a number."""

    def rounded(row: Array) -> list[float]:
        return [float(f"{x:.5g}") for x in row]

    layers = [[rounded(row) for row in layer] for layer in model.layers]
    return msgspec.json.encode(_Stored2(2, model.tracks, rounded(model.most), layers)) + b"\n"


def tidied(data: bytes) -> bytes:
    """A model's file as we would have written it, whatever an editor has made of that."""
    return msgspec.json.encode(_stored(data)) + b"\n"


def _stored(data: bytes) -> _Stored | _Stored2:
    if b'"fftjet-flow"' not in data.replace(b"\0", b"") or len(data) > MAX_BYTES:
        raise fftjet.InputError("not a model of flow")
    try:
        value = fftjet.files.parse_json(data)
        if (version := msgspec.convert(value, _Versioned, strict=False).version) in _FORMATS:
            return msgspec.convert(value, _FORMATS[version], strict=False)
    except (ValueError, msgspec.ValidationError) as error:
        raise fftjet.InputError(f"the model is damaged or truncated: {error}") from None
    fix = f"this fftjet reads formats up to {max(_FORMATS)}; a newer format needs a newer fftjet"
    raise fftjet.InputError(f"the model has format {version}: {fix}")


def decode(data: bytes) -> Model | Model2:
    """Raises ``InputError`` on anything but a whole model of a known version."""
    stored = _stored(data)
    if isinstance(stored, _Stored2):
        hidden = [len(layer) for layer in stored.layers[:-1]]
        if not 0 < len(hidden) < _MOST_LAYERS or any(n % 4 or not 0 < n <= WIDEST for n in hidden):
            raise fftjet.InputError("the model is damaged: a layer has the wrong shape")
        if len(stored.most) != TOTALS or not all(0 <= most < np.inf for most in stored.most):
            raise fftjet.InputError(f"the model is damaged: most is not {TOTALS} sizes")
        layers = _checked(stored.layers, (FEATURES, *hidden))
        return Model2(stored.tracks, np.array(stored.most), layers)
    if not 0 < stored.quiet < _LARGEST:
        raise fftjet.InputError(f"the model is damaged: quiet is {stored.quiet}")
    inside = None if stored.inside is None else packed(_checked(stored.inside, (INSIDE, *HIDDEN)))
    return Model(stored.quiet, packed(_checked(stored.outside, (OUTSIDE, *HIDDEN))), inside)


def _checked(layers: Layers, widths: Sequence[int]) -> list[Array]:
    expected = [[before + 1] * after for before, after in pairwise((*widths, 1))]
    if [[len(row) for row in layer] for layer in layers] != expected:
        raise fftjet.InputError("the model is damaged: a layer has the wrong shape")
    arrays = [np.array(layer) for layer in layers]
    if not all((np.abs(array) < _LARGEST).all() for array in arrays):
        raise fftjet.InputError(f"the model is damaged: it holds a number above {_LARGEST:g}")
    return arrays
