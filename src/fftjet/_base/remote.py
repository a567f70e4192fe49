"""Reading and writing at a URL through fsspec, with patience for a server's passing failures."""

from __future__ import annotations

import contextlib
import errno
import io
import random
import re
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from time import sleep
from typing import IO, Any, TypeVar

import fsspec

from .addresses import folder_of, inside, is_web, name_of
from .errors import FFTJetError, FileError, describe
from .optional import optional

T = TypeVar("T")

#: The seconds before each new attempt. They are varied, so that a farm's jobs do not return as one.
WAITS = (0.5, 1.0, 2.0, 4.0)
_BLOCK = 2**20

_PASSING_STATUS = frozenset((408, 425, 429, 500, 502, 503, 504))
_PASSING_ERRNO = frozenset((errno.EAGAIN, errno.EBUSY, errno.ENETUNREACH, errno.EHOSTUNREACH))
# By name, since aiohttp and botocore may be absent.
_PASSING_CLASSES = frozenset(
    ("ConnectionError", "TimeoutError", "ClientConnectionError", "ClientPayloadError",
     "HTTPClientError")
)  # fmt: skip
# XRootD's errors reach us as text. The numbers are its server's: an I/O error, a fault of its own,
# and overload. Its client has itself tried for minutes before it reports "Connection error".
_PASSING_XROOTD = re.compile(r"Operation expired|Socket \w+|Invalid session|\[30(07|12|24)\]")
_MISSING_XROOTD = "[3011]"


def file_system(url: str) -> tuple[Any, str]:
    """fsspec's, without the listings that it remembers, and the name within it."""
    if is_web(url):
        optional("aiohttp", "http")
    try:
        system, name = fsspec.core.url_to_fs(url)
    except (ImportError, ValueError) as error:  # an unknown protocol, or one that is not installed
        raise FileError(f"{url}: cannot open it: {' '.join(str(error).split())}") from None
    system.dircache.clear()
    return system, name


class NoSuchFileError(FileError):
    """The server answered, and has no such file."""


def patiently(url: str, request: Callable[[], T], verb: str = "read") -> T:
    """The result of a request, which is repeated while its failure is of a kind that passes."""
    waits = iter(WAITS)
    while True:
        try:
            return request()
        except FFTJetError:
            raise
        except Exception as error:  # each protocol has exceptions of its own
            # fsspec calls any failure of a web server a missing file, with the truth as its cause.
            cause = error.__cause__ or error if isinstance(error, FileNotFoundError) else error
            if not _may_pass(cause):
                raise _failure(url, cause, verb, "") from None
            if (wait := next(waits, None)) is None:
                raise _failure(url, cause, verb, f" in {len(WAITS) + 1} attempts") from None
        sleep(wait * random.SystemRandom().uniform(0.75, 1.25))


def _may_pass(error: BaseException) -> bool:
    if isinstance(status := getattr(error, "status", None), int):
        return status in _PASSING_STATUS
    classes = {base.__name__ for base in type(error).__mro__}
    return "ClientSSLError" not in classes and (
        not classes.isdisjoint(_PASSING_CLASSES)
        or getattr(error, "errno", None) in _PASSING_ERRNO
        or _PASSING_XROOTD.search(str(error)) is not None
    )


def _failure(url: str, error: BaseException, verb: str, attempts: str) -> FileError:
    status = getattr(error, "status", None)
    missing = status == 404 or isinstance(error, FileNotFoundError) or _MISSING_XROOTD in str(error)
    answer = f"the server answered {status} {getattr(error, 'message', '')}".strip()
    if missing and verb == "read":
        return NoSuchFileError(f"{url}: no such file" + f": {answer}" * (status == 404))
    cause = answer if isinstance(status, int) else describe(error)
    return FileError(f"{url}: cannot {verb} it{attempts}: {cause}")


def ask(url: str, question: Callable[[Any, str], T], verb: str = "read") -> T:
    """Patiently, a function of the file system and the name within it."""
    return patiently(url, lambda: question(*file_system(url)), verb)


@contextlib.contextmanager
def open_url(url: str) -> Iterator[tuple[IO[bytes], bool]]:
    """A file that can seek, and whether it had to be downloaded for that."""
    with _RemoteFile(url) as remote:
        if patiently(url, remote.has_ranges):
            yield io.BufferedReader(remote), False
            return
    with tempfile.TemporaryFile() as copy:

        def download(system: Any, name: str) -> None:
            copy.truncate(copy.seek(0))
            with system.open(name, "rb", block_size=0) as stream:
                shutil.copyfileobj(stream, copy)

        ask(url, download)
        copy.seek(0)
        yield copy, True


class _RemoteFile(io.RawIOBase):
    """Goes on from the same place, over a new connection, when a read has failed."""

    def __init__(self, url: str) -> None:
        self._url, self._position, self._size = url, 0, 0
        self._file: Any = None

    def has_ranges(self) -> bool:
        """A server with none answers every request with the start of the file."""
        self._connect()
        try:
            self._size = self._file.seek(0, io.SEEK_END)
            self._file.seek(1)
            self._file.read(1)
        except (ValueError, NotImplementedError):
            return False
        return True

    def _fetch(self, size: int) -> bytes:
        try:
            if self._file is None:
                self._connect()
            self._file.seek(self._position)
            return self._file.read(size)
        except Exception:
            self._disconnect()
            raise

    def _connect(self) -> None:
        self._disconnect()
        self._system, name = file_system(self._url)  # an archive is open only while this is kept
        self._file = self._system.open(name, "rb", block_size=_BLOCK)

    def _disconnect(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            with contextlib.suppress(Exception):
                file.close()

    def readinto(self, buffer: Any) -> int:
        size = min(len(buffer), self._size - self._position)
        data = patiently(self._url, lambda: self._fetch(size)) if size > 0 else b""
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            raise OSError(errno.EINVAL, "a place before the start of the file")
        self._position = position
        return position

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def close(self) -> None:
        self._disconnect()
        super().close()


def has_folders(system: Any) -> bool:
    """An object store has none, and cannot rename. But there a file appears only when whole."""
    return type(system).mv is not fsspec.AbstractFileSystem.mv


def try_writing(url: str) -> None:
    """Refuse a place that cannot be written. Only writing an empty file beside it can tell."""
    if is_web(url):
        fix = "give a path, or a URL such as root:// or s3://"
        raise FileError(f"{url}: cannot write it, as a web server is only read from; {fix}")

    def attempt(system: Any, _name: str) -> None:
        with tempfile.TemporaryDirectory() as folder, _hidden_beside(url) as hidden:
            (empty := Path(folder, "empty")).touch()
            _copy(empty, system, hidden)

    ask(url, attempt, "write")


def upload(file: Path, url: str) -> None:
    """Copy a finished file, so that no reader ever sees a part of it."""

    def attempt(system: Any, name: str) -> None:
        if not has_folders(system):
            _copy(file, system, name)
            return
        with _hidden_beside(url) as hidden:
            _copy(file, system, hidden)
            try:
                system.mv(hidden, name)
            except OSError:  # some servers do not rename onto a file
                if not system.exists(name):
                    raise
                _swap(system, hidden, name, url)

    ask(url, attempt, "write")


def _swap(system: Any, new: str, name: str, url: str) -> None:
    old = _hidden_name(url)
    system.mv(name, old)
    try:
        system.mv(new, name)
    except BaseException:
        system.mv(old, name)
        raise
    system.rm_file(old)


def _hidden_name(url: str) -> str:
    hidden = f".{name_of(url)[:150]}.{secrets.token_hex(4)}.tmp"
    return file_system(inside(folder_of(url), hidden))[1]


@contextlib.contextmanager
def _hidden_beside(url: str) -> Iterator[str]:
    name = _hidden_name(url)
    try:
        yield name
    finally:
        with contextlib.suppress(Exception):
            file_system(url)[0].rm_file(name)


def _copy(file: Path, system: Any, name: str) -> None:
    try:
        system.put_file(str(file), name)
    except NotImplementedError:
        with file.open("rb") as source, system.open(name, "wb") as target:
            shutil.copyfileobj(source, target, 8 * _BLOCK)
    system.dircache.clear()
    if (arrived := system.size(name)) != file.stat().st_size:
        raise ConnectionError(f"{arrived} of {file.stat().st_size} bytes arrived")
