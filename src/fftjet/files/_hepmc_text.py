"""HepMC text cut into events, each in the plain form that pyhepmc needs.

HepMC 2's own reader takes any space between numbers, so Fortran programs such as JEWEL write them
in fixed columns. pyhepmc takes exactly one space, and with more it misreads or fails.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import IO, NamedTuple

from .._base.errors import FileError

_LONGEST_EVENT = 2**30
_START = re.compile(rb"HepMC::(Asciiv3|IO_GenEvent)-START_EVENT_LISTING")
_END = re.compile(rb"HepMC::\w+-END_EVENT_LISTING")
_EVENT = re.compile(rb"\n[ \t]*E[ \t]")
_VERTEX = re.compile(rb"\nV(?: \S+){6} (\d+) (\d+)")
# In HepMC 3 the weights' names come before a file's first event, and in HepMC 2 inside each event.
_NAMES_3 = re.compile(rb"\n[ \t]*W[ \t]+(.*)")
_NAMES_2 = re.compile(rb"\nN (.*)")
# Names, cross section, heavy ions and PDFs, whose forms vary more than pyhepmc allows.
_NOT_NEEDED = re.compile(rb"\n[NCHF] .*")
# Fortran writes 1D+02 in double precision, and has no room for the letter in 0.1-100.
_EXPONENT = re.compile(rb"(?<=[\d.])(?:D(?=[+-]\d)|(?=[+-]\d{3}\s))")
_PARTICLE_WORDS = 13  # the least on a line of HepMC 2

_UNCLOSED = "its last event is whole, but with no END_EVENT_LISTING line more may be missing"


class Event(NamedTuple):
    #: Its lines, without the leading "E ".
    text: bytes
    #: The format, as the file's opening line has it. HEPEVT has none.
    listing: bytes
    weight_names: tuple[str, ...]


def split_events(file: IO[bytes], size: int) -> Iterator[tuple[list[Event], str]]:
    """The whole events of each block of ``size`` bytes, and any doubt about the file's end."""
    listing: bytes | None = None
    rest, names = b"\n", tuple[str, ...]()

    def event(text: bytes) -> Event:
        nonlocal names
        # Files that were joined end to end have closing and opening lines between their events.
        own, _, between = text.partition(b"HepMC::")
        own = _plain(own.strip(), listing == b"IO_GenEvent")
        if listing == b"IO_GenEvent":
            head, vertex, tail = own.partition(b"\nV ")
            if line := _NAMES_2.search(head):
                names = tuple(line[1].decode(errors="replace").split('"')[1::2])
            own = _NOT_NEEDED.sub(b"", head) + vertex + tail
        made = Event(own, listing or b"", names)
        names = _names_in(between) if between else names
        return made

    while block := file.read(size):
        *texts, rest = _EVENT.split(rest + block.replace(b"\r", b"" if b"\n" in block else b"\n"))
        if len(rest) > _LONGEST_EVENT:
            raise FileError(f"an event is longer than the limit of {_LONGEST_EVENT} bytes")
        if listing is None and texts:
            # From the opening line on: a generator may have printed anything before that.
            opening = _START.search(header := texts.pop(0))
            listing = opening[1] if opening else b""
            names = _names_in(header[opening.end() :]) if opening else ()
        if texts:
            yield [event(text) for text in texts], ""
    if _END.search(rest):
        if listing is not None:
            yield [event(rest)], ""
    elif listing is not None and rest.endswith(b"\n") and is_whole(last := event(rest)):
        # Generators that never close their writer leave such files, and so does a clean cut.
        yield [last], _UNCLOSED if listing else ""
    else:
        raise FileError("truncated: it ends in the middle of an event")


def _names_in(header: bytes) -> tuple[str, ...]:
    """HepMC 3 puts a backslash and a bar between them, and also reads them with spaces."""
    line = _NAMES_3.search(header)
    text = line[1].decode(errors="replace").strip() if line else ""
    return tuple(text.split("\\|") if "\\|" in text else text.split())


def _plain(text: bytes, is_hepmc2: bool) -> bytes:
    """With single spaces, and exponents as C writes them."""
    padded = any(gap in text for gap in (b"  ", b"\t", b"\n ", b"\n\n"))
    if padded:
        lines = text.split(b"\n")
        words = [line.split() for line in lines]
        if is_hepmc2:
            _part_words(lines, words)
        text = b"\n".join(map(b" ".join, filter(None, words)))
    if padded or (b"D" in text and re.search(rb"D[+-]", text)):
        return _EXPONENT.sub(b"E", text + b"\n")[:-1]
    return text


def _part_words(lines: list[bytes], words: list[list[bytes]]) -> None:
    """A number that fills its column touches the one before, as a long PDG code does in JEWEL.

    Such a particle's line is cut where the words of a sound one of the same length end.
    """
    particles = [i for i, some in enumerate(words) if some[:1] == [b"P"]]
    short = [i for i in particles if len(words[i]) < _PARTICLE_WORDS]
    if not short:
        return
    sound = {
        len(lines[i].rstrip()): lines[i] for i in particles if len(words[i]) == _PARTICLE_WORDS
    }
    for i in short:
        if model := sound.get(len(lines[i].rstrip())):
            ends = [0, *(word.end() for word in re.finditer(rb"\S+", model))]
            words[i] = [lines[i][start:end].strip() for start, end in itertools.pairwise(ends)]


def is_whole(event: Event) -> bool:
    """Whether an event has as many lines as it declares."""
    text = event.text
    words, particles = text.partition(b"\n")[0].split(), text.count(b"\nP ")
    if not event.listing:  # HEPEVT has one or two lines for each particle
        declared = int(words[1]) if words[1:] and words[1].isdigit() else -1
        return text.count(b"\n") in {declared, 2 * declared}
    if event.listing == b"Asciiv3":
        return words[2:3] == [b"%d" % particles]
    vertices = _VERTEX.findall(text)
    attached = sum(int(orphans) + int(outgoing) for orphans, outgoing in vertices)
    return words[7:8] == [b"%d" % len(vertices)] and attached == particles
