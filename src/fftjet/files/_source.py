"""What every reader of particles offers, and how it reports a damaged file."""

from __future__ import annotations

import contextlib
import errno
import re
import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import awkward as ak
import uproot

from .._base.addresses import without_secrets
from .._base.columns import Array, Rows
from .._base.errors import FFTJetError, FileError, PluginError, describe

#: A chunk holds about this many particles, and at most this many events.
CHUNK_PARTICLES = 2**20
CHUNK_EVENTS = 20_000

# On bad bytes these raise anything at all. NumPy and awkward are not among them: what they raise
# is as likely to be a mistake in our arithmetic.
_DECODERS = frozenset(
    ("uproot", "pyarrow", "h5py", "pyhepmc", "gzip", "bz2", "lzma", "zstd", "zstandard", "json",
     "tomllib")
)  # fmt: skip
# These fetch the bytes, and their failure says nothing about the file.
_TRANSPORTS = frozenset(
    ("fsspec", "aiohttp", "fsspec_xrootd", "XRootD", "s3fs", "botocore", "gcsfs", "requests")
)
# How uproot and NumPy turn down a format that is too old or too new for them.
_UNSUPPORTED = re.compile("unsupported compression algorithm|only support format version")

NO_FINAL = (
    "{} has no final particle, so nothing is taken. To take the particles of any status, give "
    "any_status=True (--any-status)"
)

#: Columns of the same events by name: one number for each, or lists of flat records. Plain lists
#: of numbers are records whose only field is "".
Block = dict[str, Array | Rows]


@dataclass(frozen=True)
class Request:
    """What to read from a file."""

    collection: str | None = None
    tree: str | None = None
    #: None leaves it to the layout.
    unit: str | None = None
    columns: str | None = None
    fields: tuple[str, ...] = ()
    layout: str | None = None
    #: Whether a generator record is taken whole.
    any_status: bool = False
    #: Patterns of further columns, for ``Chunk.columns``.
    keep: tuple[str, ...] = ()
    #: Whether lists inside an event are joined, so that each event is one list of particles.
    flat: bool = False
    #: A second collection, for ``Chunk.companion``. In HepMC any name means the event's record.
    companion: str | None = None
    #: Which of the ``fields`` scales the momenta, and so may not be a number of the whole event.
    weights: str | None = None
    #: Whether a weighting could use the file's tracks, and was not told to.
    ignores_tracks: bool = False


class Chunk(NamedTuple):
    """Some events."""

    #: In GeV, under the names that ``to_polar`` takes, and with the further fields asked for.
    particles: ak.Array
    #: The identifiers and weights that exist, and the columns to keep.
    columns: Block
    #: What the user should be warned of.
    doubts: tuple[str, ...] = ()
    #: Events x four-momenta in GeV with ``pdgId``, and ``status`` if the file has one. None of
    #: them is left out for its status or type.
    companion: ak.Array | None = None


class Source(Protocol):
    """An open file."""

    #: What is read from it, for the user.
    label: str
    #: The name of the layout by which it is read, if it needs one.
    layout: str | None
    #: The names that ``Chunk.columns`` has for event weights.
    weights: tuple[str, ...]
    #: The names that it has for variations of the event weight.
    variations: tuple[str, ...]
    #: Each pattern of ``Request.keep`` that matches nothing, with what to try.
    unmatched: dict[str, str]
    #: None if that is known only once the file has been read.
    n_events: int | None
    #: How many events make a chunk.
    step: int
    #: What the user should be warned of, whichever events are read.
    doubts: list[str]

    def runs(self) -> Block | None:
        """The entries of the file's tree Runs, if it has one."""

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
    shown = without_secrets(str(path))
    harmless = shown == str(path)  # or else a library's own message would show the secret
    try:
        yield
    except FFTJetError as error:
        if isinstance(error, ImportError) or str(error).startswith(f"{shown}: "):
            raise
        kind = PluginError if isinstance(error, PluginError) else FileError
        raise kind(f"{shown}: {error}") from (error.__cause__ if harmless else None)
    except Exception as error:
        cause = _other_cause(error)
        if cause is None and not _is_from_decoding(error):
            error.add_note(f"This happened while fftjet was reading {shown}.")
            raise
        raise FileError(f"{shown}: {cause or _damaged(error)}") from (error if harmless else None)


@contextlib.contextmanager
def damaged_on(*errors: type[Exception]) -> Iterator[None]:
    """Surround one step that is no decoder's, but in which these errors can only be the file's."""
    try:
        yield
    except FFTJetError:
        raise
    except errors as error:
        raise FileError(_other_cause(error) or _damaged(error)) from error


def _damaged(error: Exception) -> str:
    return f"damaged or truncated ({describe(error)})"


def _other_cause(error: Exception) -> str | None:
    """What went wrong, if that may well have happened to a sound file."""
    raisers = {type(error).__module__, *_modules_in(error)[-1:]}
    # A spoilt offset makes for an invalid seek. Other numbered errors are the system's.
    numbered = isinstance(error, OSError) and error.errno not in {None, errno.EINVAL}
    lost = isinstance(error, ConnectionError | TimeoutError | FileNotFoundError)
    if numbered or lost or not _TRANSPORTS.isdisjoint(name.partition(".")[0] for name in raisers):
        return f"cannot read it ({describe(error)})"
    if isinstance(error, ValueError) and re.search("number of bytes.*AsStridedObjects", str(error)):
        return "uproot cannot read this list of objects unsplit: write it with a split level of 99"
    if isinstance(error, MemoryError):
        return f"reading it needs more memory than there is ({describe(error)})"
    unknown = isinstance(getattr(error, "obj", None), uproot.model.UnknownClassVersion)
    unable = isinstance(error, NotImplementedError | ImportError) and _is_from_decoding(error)
    if unknown or unable or _UNSUPPORTED.search(str(error)):
        return f"it is stored in a way that the installed libraries cannot read ({describe(error)})"
    return None


def _modules_in(error: Exception) -> list[str]:
    """That of each frame, outermost first."""
    return [
        frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(error.__traceback__)
    ]


def _is_from_decoding(error: Exception) -> bool:
    """Whether it came out of a call from our code to a library that decodes bytes."""
    if isinstance(error, OSError | EOFError):
        return True
    # For an object whose class name is spoilt, uproot gives a stand-in with no attributes.
    if isinstance(error, AttributeError) and isinstance(error.obj, uproot.model.UnknownClass):
        return True
    # A compiled library leaves no frame, but may be known by the class of its exception.
    called = type(error).__module__
    for module in reversed(_modules_in(error)):
        if module.partition(".")[0] == "fftjet":
            break
        called = module
    return called.partition(".")[0] in _DECODERS
