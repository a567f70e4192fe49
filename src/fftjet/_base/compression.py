"""Compressed files: told by their first bytes when read, and by their suffix when written."""

from __future__ import annotations

import bz2
import functools
import gzip
import io
import lzma
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, NamedTuple

from .optional import optional


class _Method(NamedTuple):
    magic: bytes
    reader: Callable[[Any], Any]
    writer: Callable[[Any], Any]


METHODS = {
    # With no name and no time in it, the same content gives the same file.
    ".gz": _Method(b"\x1f\x8b", gzip.open, lambda file: gzip.GzipFile("", "wb", 9, file, 0)),
    ".bz2": _Method(b"BZh", bz2.open, functools.partial(bz2.open, mode="wb")),
    ".xz": _Method(b"\xfd7zXZ", lzma.open, functools.partial(lzma.open, mode="wb")),
    ".zst": _Method(
        b"\x28\xb5\x2f\xfd",
        lambda file: io.BufferedReader(_Zstandard(file)),
        lambda file: optional("zstandard", "hepmc").open(file, "wb"),
    ),
}


def unpacked(file: IO[bytes]) -> Any:
    """The file's bytes from its start, decompressed according to how it starts."""
    file.seek(0)
    head = file.read(6)
    file.seek(0)
    return next((one.reader(file) for one in METHODS.values() if head.startswith(one.magic)), file)


def pack_as_named(path: Path, spare: Path) -> None:
    """Compress a file if its suffix says so and its writer has not. ``spare`` is a free name."""
    method = METHODS.get(path.suffix.lower())
    with path.open("rb") as source:
        if method is None or source.read(6).startswith(method.magic):
            return
        source.seek(0)
        with spare.open("wb") as sink, method.writer(sink) as packed:
            shutil.copyfileobj(source, packed)
    spare.replace(path)


class _Zstandard(io.RawIOBase):
    """Raises on a cut frame, as gzip's reader does and zstandard's own does not."""

    def __init__(self, file: IO[bytes]) -> None:
        self._decompressor = optional("zstandard", "hepmc").ZstdDecompressor()
        self._frame, self._ready = self._decompressor.decompressobj(), memoryview(b"")
        self._file = file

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
