"""The particles of a HepMC 2, HepMC 3 or HEPEVT text file.

pyhepmc reads junk as no events and a truncated file as fewer, without a word. So the text is cut
into events here, pyhepmc parses them, and their number and sizes are checked.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from typing import IO, Any

import awkward as ak
import numpy as np

from .._base import records as out
from .._base.columns import Rows, offsets_of
from .._base.errors import FileError
from .._base.optional import optional
from .._particles.generator import is_visible
from .._particles.identifiers import WEIGHT
from ._formats import unpacked
from ._source import NO_FINAL, Block, Chunk, Request

_BLOCK = 2**24
_LONGEST_EVENT = 2**30
_START = re.compile(rb"HepMC::(Asciiv3|IO_GenEvent)-START_EVENT_LISTING")
_END = re.compile(rb"^HepMC::\w+-END_EVENT_LISTING", re.MULTILINE)
_VERTEX = re.compile(rb"\nV(?:[ \t]+\S+){6}[ \t]+(\d+)[ \t]+(\d+)")
_EVENT = re.compile(rb"\nE[ \t]")
_PARTICLE = re.compile(rb"\nP[ \t]")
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
        if request.keep:
            raise FileError("HepMC has no columns to keep; its event number and weight come along")

    def chunks(self, start: int, stop: int | None) -> Iterator[Chunk]:
        first, any_given, any_final = 0, False, self._request.any_status
        for header, events, doubt in self._texts():
            low, high = max(start - first, 0), len(events) if stop is None else stop - first
            if events[low:high]:
                any_given = True
                chunk, some, final = self._parsed(header, events[low:high], first + low)
                any_final |= final
                doubts = [doubt, NO_FINAL.format("its record") * (some and not any_final)]
                yield chunk._replace(doubts=tuple(filter(None, doubts)))
            first += len(events)
            if stop is not None and first >= stop:
                break
        if not any_given:
            yield self._parsed(b"", [], 0)[0]

    def _texts(self) -> Iterator[tuple[bytes, list[bytes], str]]:
        """The file's header with each run of whole events, and any doubt about the file's end."""
        header, rest, file = None, b"\n", unpacked(self._file)
        while block := file.read(_BLOCK):
            lines = block.replace(b"\r", b"" if b"\n" in block else b"\n")
            *events, rest = _EVENT.split(rest + lines)
            if len(rest) > _LONGEST_EVENT:
                raise FileError(f"an event is longer than the limit of {_LONGEST_EVENT} bytes")
            if header is None and events:
                # From the opening line on: a generator may have printed anything before that.
                opening = _START.search(text := events.pop(0))
                header = text[opening.start() :] if opening else b""
            if events:
                yield header or b"", events, ""
        if _END.search(rest) or (header == b"" and rest.endswith(b"\n") and _is_whole(b"", rest)):
            if header is not None:
                yield header, [rest], ""
        elif header is not None and rest.endswith(b"\n") and _is_whole(header, rest):
            # Generators that never close their writer leave such files, and so does a clean cut.
            doubt = (
                "its last event is whole, but with no END_EVENT_LISTING line more may be missing"
            )
            yield header, [rest], doubt
        else:
            raise FileError("truncated: it ends in the middle of an event")

    def _parsed(self, header: bytes, texts: list[bytes], first: int) -> tuple[Chunk, bool, bool]:
        """The chunk, whether it has any particle, and whether it has a final one."""
        parts: dict[str, list[Any]] = {name: [np.empty(0)] for name in _MOMENTUM}
        parts |= {name: [np.empty(0, np.int32)] for name in ("pid", "status")}
        numbers, weights = [], []
        for event, text in zip(self._events(header, texts), texts, strict=False):
            if not _is_whole(header, text):
                break
            view = event.numpy.particles
            factor = 1e-3 if event.momentum_unit == self._pyhepmc.Units.MEV else 1.0
            for name, part in parts.items():
                values = getattr(view, _MOMENTUM.get(name, name))
                part.append(values * factor if name in _MOMENTUM else values)
            numbers.append(event.event_number)
            weights.append(next(iter(event.weights), 1.0))
        if len(numbers) != len(texts):
            raise FileError(f"damaged: event {first + len(numbers)} cannot be read as HepMC")
        offsets = offsets_of(np.array([len(part) for part in parts["pid"][1:]], np.int64))
        record = Rows(offsets, {name: np.concatenate(part) for name, part in parts.items()})
        final, request = record["status"] == 1, self._request
        taken = record if request.any_status else record.where(final & is_visible(record["pid"]))
        columns: Block = {"event": np.array(numbers, np.int64), WEIGHT: np.array(weights, float)}
        companion = _particles(record, ("pdgId", "status")) if request.companion else None
        chunk = Chunk(_particles(taken, request.fields), columns, (), companion)
        return chunk, len(final) > 0, bool(final.any())

    def _events(self, header: bytes, texts: list[bytes]) -> Iterator[Any]:
        if not texts:
            return
        # Files that were joined end to end have closing and opening lines between their events.
        parts = (header, *(text.partition(b"\nHepMC::")[0] for text in texts))
        body = b"\nE ".join(part.rstrip() for part in parts)
        if start := _START.match(header):
            text = body + b"\nHepMC::" + start[1] + b"-END_EVENT_LISTING\n"
            version = "hepmc3" if start[1] == b"Asciiv3" else "hepmc2"
        else:
            text, version = body.strip() + b"\n", "hepevt"
        with self._pyhepmc.open(io.BytesIO(text), format=version) as file:
            yield from file


def _particles(record: Rows, fields: tuple[str, ...]) -> ak.Array:
    columns = {name: record[FIELDS.get(name, name)] for name in (*_MOMENTUM, *fields)}
    return ak.Array(out.jagged(Rows(record.offsets, columns)))


def _is_whole(header: bytes, event: bytes) -> bool:
    """Whether an event, without its leading "E ", has as many lines as it declares."""
    words, particles = event.partition(b"\n")[0].split(), len(_PARTICLE.findall(event))
    if not header:  # HEPEVT has one or two lines for each particle
        lines = event.strip().split(b"\n")[1:]
        declared = int(words[1]) if words[1:] and words[1].isdigit() else -1
        return len(lines) in {declared, 2 * declared}
    if b"Asciiv3" in header[:20]:
        return words[2:3] == [b"%d" % particles]
    vertices = _VERTEX.findall(event)
    attached = sum(int(orphans) + int(outgoing) for orphans, outgoing in vertices)
    return words[7:8] == [b"%d" % len(vertices)] and attached == particles
