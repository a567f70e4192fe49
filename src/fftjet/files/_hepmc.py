"""The particles of a HepMC 2, HepMC 3 or HEPEVT text file.

pyhepmc reads junk as no events and a truncated file as fewer, without a word. So the text is cut
into events first, pyhepmc parses them, and their number and sizes are checked.
"""

from __future__ import annotations

import functools
import io
from collections.abc import Iterator
from typing import IO, Any

import awkward as ak
import numpy as np

from .._base import records as out
from .._base.columns import Rows, offsets_of
from .._base.compression import unpacked
from .._base.errors import FileError, brief
from .._base.optional import optional
from .._particles.generator import is_visible
from .._particles.identifiers import WEIGHT, nominal_weight
from ._carried import named_weights, unmatched_by
from ._hepmc_text import Event, is_whole, split_events
from ._source import NO_FINAL, Block, Chunk, Request

_BLOCK = 2**24
_MOMENTUM = {"px": "px", "py": "py", "pz": "pz", "energy": "e"}
#: The further fields, with pyhepmc's names for them.
FIELDS = {"pid": "pid", "pdgId": "pid", "status": "status"}


class HepMCSource:
    layout: str | None = None
    n_events: int | None = None
    step = 0
    weights: tuple[str, ...] = (WEIGHT,)

    def __init__(self, file: IO[bytes], request: Request) -> None:
        self._file, self._request, self._pyhepmc = file, request, optional("pyhepmc", "hepmc")
        self.label = "all particles" if request.any_status else "the visible final particles"
        self.doubts: list[str] = []
        for field in set(request.fields) - FIELDS.keys():
            raise FileError(f"HepMC particles have no field {field!r}; they have pid and status")
        names = self.weight_names() if request.keep else ()
        self._kept = {k: names[place] for k, place in named_weights(names, request.keep).items()}
        self.variations = tuple(self._kept)
        known = f"Its weights are {brief(', '.join(names), 200)}" if names else "It names none"
        fix = f"Of HepMC, only named weights can be kept. {known}"
        self.unmatched = dict.fromkeys(unmatched_by(names, request.keep), fix)

    def weight_names(self) -> tuple[str, ...]:
        """Those of the first event."""
        for events, _ in split_events(unpacked(self._file), _BLOCK // 64):
            return events[0].weight_names
        return ()

    def runs(self) -> None:
        return None

    def chunks(self, start: int, stop: int | None) -> Iterator[Chunk]:
        first, any_given, any_final = 0, False, self._request.any_status
        for events, doubt in split_events(unpacked(self._file), _BLOCK):
            low, high = max(start - first, 0), len(events) if stop is None else stop - first
            if events[low:high]:
                any_given = True
                chunk, some, final = self._parsed(events[low:high], first + low)
                any_final |= final
                no_final = NO_FINAL.format("its record") * (some and not any_final)
                doubts = *chunk.doubts, doubt, no_final
                yield chunk._replace(doubts=tuple(filter(None, doubts)))
            first += len(events)
            if stop is not None and first >= stop:
                break
        if not any_given:
            yield self._parsed([], 0)[0]

    def _parsed(self, texts: list[Event], first: int) -> tuple[Chunk, bool, bool]:
        """The chunk, whether it has any particle, and whether it has a final one."""
        parts: dict[str, list[Any]] = {name: [np.empty(0)] for name in _MOMENTUM}
        parts |= {name: [np.empty(0, np.int32)] for name in ("pid", "status")}
        numbers, weights, doubts = [], [], dict[str, None]()
        nominal = functools.cache(nominal_weight)
        for event, text in zip(self._events(texts), texts, strict=False):
            if not is_whole(text):
                break
            view = event.numpy.particles
            factor = 1e-3 if event.momentum_unit == self._pyhepmc.Units.MEV else 1.0
            for name, part in parts.items():
                values = getattr(view, _MOMENTUM.get(name, name))
                part.append(values * factor if name in _MOMENTUM else values)
            place, doubt = nominal(text.weight_names)
            values, doubts[doubt] = event.weights or [1.0], None
            if place >= len(values):
                break
            named = dict(zip(text.weight_names, values, strict=False)) if self._kept else {}
            if not all(name in named for name in self._kept.values()):
                doubts["some events lack a weight that is kept, and get their nominal one"] = None
            weights.append(
                [values[place], *(named.get(k, values[place]) for k in self._kept.values())]
            )
            numbers.append(event.event_number)
        if len(numbers) != len(texts):
            raise FileError(f"damaged: event {first + len(numbers)} cannot be read as HepMC")
        offsets = offsets_of(np.array([len(part) for part in parts["pid"][1:]], np.int64))
        record = Rows(offsets, {name: np.concatenate(part) for name, part in parts.items()})
        final, request = record["status"] == 1, self._request
        taken = record if request.any_status else record.where(final & is_visible(record["pid"]))
        columns: Block = {"event": np.array(numbers, np.int64)}
        table = np.array(weights, float).reshape(len(numbers), 1 + len(self._kept))
        columns |= dict(zip((WEIGHT, *self._kept), table.T.copy(), strict=True))
        companion = _particles(record, ("pdgId", "status")) if request.companion else None
        chunk = Chunk(_particles(taken, request.fields), columns, tuple(doubts), companion)
        return chunk, len(final) > 0, bool(final.any())

    def _events(self, texts: list[Event]) -> Iterator[Any]:
        if not texts:
            return
        listing = texts[0].listing
        text = b"".join(b"E %s\n" % event.text for event in texts)
        if listing:
            ends = (b"HepMC::%s-%s_EVENT_LISTING\n" % (listing, end) for end in (b"START", b"END"))
            text = text.join(ends)
        version = {b"Asciiv3": "hepmc3", b"IO_GenEvent": "hepmc2", b"": "hepevt"}[listing]
        with self._pyhepmc.open(io.BytesIO(text), format=version) as file:
            yield from file


def _particles(record: Rows, fields: tuple[str, ...]) -> ak.Array:
    columns = {name: record[FIELDS.get(name, name)] for name in (*_MOMENTUM, *fields)}
    return ak.Array(out.jagged(Rows(record.offsets, columns)))
