"""What every reader of particles offers, and how it reports a damaged file."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import awkward as ak

from .._base.columns import Array
from .._base.errors import FFTJetError, FileError, describe

#: A chunk holds about this many particles, and at most this many events.
CHUNK_PARTICLES = 2**20
CHUNK_EVENTS = 20_000


@dataclass(frozen=True)
class Request:
    """What to read from a file."""

    collection: str | None = None
    tree: str | None = None
    unit: str = "GeV"
    columns: str | None = None
    fields: tuple[str, ...] = ()


class Chunk(NamedTuple):
    """Some events' particles in GeV, and those of run, luminosityBlock and event that exist."""

    particles: ak.Array
    ids: dict[str, Array]
    doubt: str = ""  # something about the file that the user should be warned of


class Source(Protocol):
    """An open file."""

    #: What is read from it, for the user.
    label: str
    #: None if that is known only once the file has been read.
    n_events: int | None
    #: How many events make a chunk.
    step: int

    def chunks(self, start: int, stop: int | None) -> Iterator[Chunk]:
        """The events in order, as at least one chunk."""


def step_for(particles: float, events: int) -> int:
    """The events in a chunk, where ``events`` hold ``particles``."""
    return int(min(max(CHUNK_PARTICLES * events / max(particles, 1), 1), CHUNK_EVENTS))


@contextlib.contextmanager
def reading(path: object) -> Iterator[None]:
    """Turn whatever a library raises on a bad file into one line that names the file."""
    try:
        yield
    except FFTJetError as error:
        if isinstance(error, ImportError) or str(error).startswith(f"{path}: "):
            raise
        raise FileError(f"{path}: {error}") from None
    except Exception as error:
        raise FileError(f"{path}: damaged or truncated ({describe(error)})") from error
