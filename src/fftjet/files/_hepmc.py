"""The visible final particles of a HepMC 2 or 3 file.

pyhepmc reads junk as no events and a truncated file as fewer, without a word. So the text is cut
into events here, pyhepmc parses them, and their number and sizes are checked.
"""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import awkward as ak
import numpy as np

from .._base.errors import FileError
from .._base.optional import optional
from ._columnar import INVISIBLE
from ._source import Chunk, Request

_BLOCK = 2**24
_LONGEST_EVENT = 2**30
_START = re.compile(rb"HepMC::(Asciiv3|IO_GenEvent)-START_EVENT_LISTING")
_END = re.compile(rb"^HepMC::\w+-END_EVENT_LISTING", re.MULTILINE)
_VERTEX = re.compile(rb"\nV(?: +\S+){6} +(\d+) +(\d+)")
_EVENT = re.compile(rb"\nE ")


class _Zstandard(io.RawIOBase):
    """Raises on a cut frame, as gzip's reader does and zstandard's own does not."""

    def __init__(self, path: str) -> None:
        self._decompressor = optional("zstandard", "hepmc").ZstdDecompressor()
        self._frame, self._ready = self._decompressor.decompressobj(), memoryview(b"")
        self._file = Path(path).open("rb")  # noqa: SIM115

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._ready:
            packed = (self._frame.eof and self._frame.unused_data) or self._file.read(2**12)
            if not packed:
                if self._frame.eof:
                    return 0
                raise EOFError("the compressed data end too early")
            if self._frame.eof:
                self._frame = self._decompressor.decompressobj()
            self._ready = memoryview(self._frame.decompress(packed))
        size = min(len(buffer), len(self._ready))
        buffer[:size], self._ready = self._ready[:size], self._ready[size:]
        return size

    def close(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
        super().close()


def unpacked(path: str) -> Any:
    """The file's bytes, decompressed according to how it starts, whatever its name."""
    with Path(path).open("rb") as file:
        magic = file.read(6)
    if magic.startswith(b"\x28\xb5\x2f\xfd"):
        return io.BufferedReader(_Zstandard(path))
    openers = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
    opener: Any = next((f for start, f in openers.items() if magic.startswith(start)), open)
    return opener(path, "rb")


def is_hepmc(path: str) -> bool:
    with unpacked(path) as file:
        return _START.search(file.read(4096)) is not None


class HepMCSource:
    label = "the visible final particles"
    n_events: int | None = None
    step = 0

    def __init__(self, path: str, request: Request) -> None:
        self._path, self._pyhepmc = path, optional("pyhepmc", "hepmc")
        self._fields = request.fields
        for field in set(request.fields) - {"pid"}:
            raise FileError(f"HepMC particles have no field {field!r}; they have pid")

    def chunks(self, start: int, stop: int | None) -> Iterator[Chunk]:
        first, any_given = 0, False
        for header, events, doubt in self._texts():
            low, high = max(start - first, 0), len(events) if stop is None else stop - first
            if events[low:high]:
                any_given = True
                yield self._parsed(header, events[low:high], first + low)._replace(doubt=doubt)
            first += len(events)
            if stop is not None and first >= stop:
                break
        if not any_given:
            yield self._parsed(b"", [], 0)

    def _texts(self) -> Iterator[tuple[bytes, list[bytes], str]]:
        """The file's header with each run of whole events, and any doubt about the file's end."""
        header, rest = None, b""
        with unpacked(self._path) as file:
            while block := file.read(_BLOCK):
                *events, rest = _EVENT.split(rest + block.replace(b"\r", b""))
                if len(rest) > _LONGEST_EVENT:
                    raise FileError(f"an event is longer than the limit of {_LONGEST_EVENT} bytes")
                if header is None and events:
                    header = events.pop(0)
                if events:
                    yield header or b"", events, ""
        if _END.match(rest.rstrip().rpartition(b"\n")[2]):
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

    def _parsed(self, header: bytes, texts: list[bytes], first: int) -> Chunk:
        names = ("px", "py", "pz", "e")
        momenta, kinds, numbers = [np.empty((4, 0))], [np.empty(0, np.int32)], []
        for event in self._events(header, texts):
            view = event.numpy.particles
            kind = view.pid
            visible = (view.status == 1) & ~np.isin(abs(kind), INVISIBLE)
            factor = 1e-3 if event.momentum_unit == self._pyhepmc.Units.MEV else 1.0
            momenta.append(np.array([getattr(view, name)[visible] for name in names]) * factor)
            kinds.append(kind[visible])
            numbers.append(event.event_number)
            text = texts[len(numbers) - 1]
            if len(kind) != text.count(b"\nP ") or not _is_whole(header, text):
                numbers.pop()
                break
        if len(numbers) != len(texts):
            raise FileError(f"damaged: event {first + len(numbers)} cannot be read as HepMC")
        columns = dict(zip(("px", "py", "pz", "energy"), np.concatenate(momenta, 1), strict=True))
        columns |= dict.fromkeys(self._fields, np.concatenate(kinds))
        particles = ak.unflatten(ak.zip(columns), np.array([len(k) for k in kinds[1:]], np.int64))
        return Chunk(particles, {"event": np.array(numbers, np.int64)})

    def _events(self, header: bytes, texts: list[bytes]) -> Iterator[Any]:
        if not texts:
            return
        start = _START.search(header)
        assert start is not None
        # Files that were joined end to end have closing and opening lines between their events.
        body = b"\nE ".join([header, *(text.partition(b"\nHepMC::")[0] for text in texts)])
        text = body + b"\nHepMC::" + start[1] + b"-END_EVENT_LISTING\n"
        version = "hepmc3" if start[1] == b"Asciiv3" else "hepmc2"
        with self._pyhepmc.open(io.BytesIO(text), format=version) as file:
            yield from file


def _is_whole(header: bytes, event: bytes) -> bool:
    """Whether an event, without its leading "E ", has as many lines as it declares."""
    words, particles = event.partition(b"\n")[0].split(), event.count(b"\nP ")
    if b"Asciiv3" in header:
        return words[2:3] == [b"%d" % particles]
    vertices = _VERTEX.findall(event)
    attached = sum(int(orphans) + int(outgoing) for orphans, outgoing in vertices)
    return words[7:8] == [b"%d" % len(vertices)] and attached == particles
