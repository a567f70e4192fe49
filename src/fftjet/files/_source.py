"""What every reader of particles offers, and how it reports a damaged file."""

from __future__ import annotations

import contextlib
import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import awkward as ak
import uproot

from .._base.columns import Array
from .._base.errors import FFTJetError, FileError, describe

#: A chunk holds about this many particles, and at most this many events.
CHUNK_PARTICLES = 2**20
CHUNK_EVENTS = 20_000

# On bad bytes these raise anything at all. NumPy and awkward are not among them: what they raise
# is as likely to be a mistake in our arithmetic.
_DECODERS = frozenset(
    ("uproot", "pyarrow", "pyhepmc", "gzip", "bz2", "lzma", "zstd", "zstandard", "json", "tomllib")
)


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
    """Turn what a library raises on a bad file into one line that names the file.

    Any other exception is a fault of the program. It stays as it is, so that nobody throws away
    a sound file for it, and so that tests notice.
    """
    try:
        yield
    except FFTJetError as error:
        if isinstance(error, ImportError) or str(error).startswith(f"{path}: "):
            raise
        raise FileError(f"{path}: {error}") from error.__cause__
    except Exception as error:
        if not _is_from_decoding(error):
            error.add_note(f"This happened while fftjet was reading {path}.")
            raise
        raise FileError(f"{path}: {_damaged(error)}") from error


@contextlib.contextmanager
def damaged_on(*errors: type[Exception]) -> Iterator[None]:
    """Surround one step that is no decoder's, but in which these errors can only be the file's."""
    try:
        yield
    except FFTJetError:
        raise
    except errors as error:
        raise FileError(_damaged(error)) from error


def _damaged(error: Exception) -> str:
    return f"damaged or truncated ({describe(error)})"


def _is_from_decoding(error: Exception) -> bool:
    """Whether it came out of a call from our code to a library that decodes bytes."""
    if isinstance(error, OSError | EOFError | MemoryError):
        return True
    # For an object whose class name is spoilt, uproot gives a stand-in with no attributes.
    if isinstance(error, AttributeError) and isinstance(error.obj, uproot.model.UnknownClass):
        return True
    # A compiled library leaves no frame, but may be known by the class of its exception.
    called = type(error).__module__
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    for module in (frame.f_globals.get("__name__", "") for frame in reversed(frames)):
        if module.partition(".")[0] == "fftjet":
            break
        called = module
    return called.partition(".")[0] in _DECODERS
