"""The ``flow`` weighting, and where its model comes from."""

from __future__ import annotations

import base64
import functools
import os
import zlib
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

import fftjet

from . import _factors, _factors_2
from ._columns import columns_of, tracks_field
from ._model import MAX_BYTES, Model, Model2, decode, tidied
from ._range import warn_if_detected

_SHIPPED = Path(__file__).parent / "shipped"

_decoded = functools.lru_cache(16)(decode)


class Flow:
    """Weights each particle by the learned probability that it is the hard collision's.

    It knows only generator particles, and warns of others: prefer :class:`Flow2`.

    It judges by its pt, by the flows about it at five scales (of hard tracks, of pile-up
    tracks and of the rest), and by the pile-up that it measures in the event. So one definition
    serves at any pile-up. Outside the tracker, which it also finds from the event, and with no
    tracks, it uses the energy flow alone. An event that shows no pile-up is left as it is, and so
    is any particle above 20 GeV that is not a pile-up track.

    Parameters
    ----------
    tracks
        The field that is +1 for a track of the hard vertex, -1 for one of pile-up, and 0 for the
        rest. Tracks keep their vertex's verdict.
    shipped
        The name of a model that comes with fftjet. The default is ``"particles_1"``, which was
        learned on generator particles.
    path
        Or a file from :meth:`save` or ``fftjet learn-flow``. A stored definition holds the model
        itself, and needs no file later.
    data
        Or such a file compressed with zlib and in base64, as a stored definition has it.
    """

    # Definitions that name no model mean this one for ever. A better one gets a new name.
    _default = "particles_1"

    def __init__(
        self,
        tracks: str | None = None,
        *,
        shipped: str | None = None,
        path: str | os.PathLike[str] | None = None,
        data: str | None = None,
    ) -> None:
        if sum(source is not None for source in (shipped, path, data)) > 1:
            raise fftjet.DefinitionError("flow takes only one of shipped, path and data")
        tracks_field(tracks)
        self._tracks, self._shipped = tracks, None
        if data is not None:
            self._bytes = _unpacked(data)
        elif path is not None:
            self._bytes = _read(path)
        else:
            self._shipped = self._default if shipped is None else shipped
            names = sorted(file.stem for file in _SHIPPED.glob("*.json"))
            if self._shipped not in names:
                raise fftjet.DefinitionError(
                    f"shipped = {shipped!r}: choose from {', '.join(names)}"
                )
            self._bytes = (_SHIPPED / f"{self._shipped}.json").read_bytes()
        if not model_of(self).tracks and tracks is not None:
            fix = "this model was learned with no tracks; leave them out, or learn it with them"
            raise fftjet.DefinitionError(f"tracks = {tracks!r}: {fix}")

    @property
    def tracks(self) -> str | None:
        """As given."""
        return self._tracks

    @property
    def fields(self) -> tuple[str, ...]:
        """The field of the tracks, if there is one."""
        return tracks_field(self._tracks)

    def __call__(self, deposits: ak.Array, smooth: Any = None) -> ak.Array:
        """A factor from 0 to 1 for each deposit."""
        columns = columns_of(deposits, self._tracks, np.float32)
        if isinstance(model := model_of(self), Model2):
            return columns.jagged(_factors_2.factors(columns, model))
        if self._shipped is not None:
            warn_if_detected(columns)
        return columns.jagged(_factors.factors(columns, model))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file, whole or not at all. The name of the tracks is not in it."""
        with fftjet.files.whole_or_nothing(path) as temporary:
            temporary.write_bytes(self._bytes)

    def to_dict(self) -> dict[str, Any]:
        """The parameters that make it again: a shipped model's name, or else the model itself."""
        if self._shipped is not None:
            return {"tracks": self._tracks, "shipped": self._shipped}
        return {"tracks": self._tracks, "data": as_data(self._bytes)}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Flow) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((self._tracks, self._bytes))

    def __repr__(self) -> str:
        model = self._shipped or f"model {zlib.crc32(self._bytes):08x}"
        return f"{type(self).__name__}({model}, tracks={self._tracks!r})"


class Flow2(Flow):
    """As :class:`Flow`, for any detector or none: towers, particle flow or generator particles.

    It reads the detector from each event, by what is usual at each eta, and was learned for the
    jets' pt and mass, for few fakes and for the missing pt. It warns beyond the range that it was
    learned on. The parameters are those of :class:`Flow`, and the default model is
    ``"detectors_1"``.
    """

    _default = "detectors_1"


def model_of(flow: Flow) -> Model | Model2:
    """Its file's format decides how a model is applied, whichever class holds it."""
    return _decoded(flow._bytes)


def as_data(content: bytes) -> str:
    """A model's file as the parameter ``data``."""
    return base64.b64encode(zlib.compress(content)).decode()


def _unpacked(data: str) -> bytes:
    try:
        return zlib.decompressobj().decompress(base64.b64decode(data), MAX_BYTES + 1)
    except (ValueError, TypeError, zlib.error):
        raise fftjet.InputError("data: the model is damaged, or this is not one") from None


def _read(path: str | os.PathLike[str]) -> bytes:
    content = fftjet.files.read_bytes(path, MAX_BYTES)
    try:
        _decoded(content)
    except fftjet.InputError as error:
        raise fftjet.FileError(f"{path}: {error}") from None
    return tidied(content)
