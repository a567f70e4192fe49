"""Files at a URL, through fsspec."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from typing import IO, Any

import fsspec

from .._base.errors import FileError, describe
from .._base.optional import optional

_URL = re.compile(r"(\w+::)*[A-Za-z][\w+.-]*://")
_WEB = ("http://", "https://")
_BLOCK = 2**20


def is_url(path: str) -> bool:
    return _URL.match(path) is not None and not os.path.exists(path)


def file_system(url: str) -> tuple[Any, str]:
    """fsspec's, and the name within it."""
    if url.startswith(_WEB):
        optional("aiohttp", "http")
    try:
        return fsspec.core.url_to_fs(url)
    except (ImportError, ValueError) as error:  # an unknown protocol, or one that is not installed
        raise FileError(f"{url}: cannot open it: {' '.join(str(error).split())}") from None
    except OSError as error:
        raise unreachable(url, error) from None


def listed(url: str, suffixes: tuple[str, ...]) -> list[str] | None:
    """The files that a folder or a wildcard stands for, or None if the URL is one file's."""
    wild = "*" in url.partition("?")[0]
    if "::" in url or (url.startswith(_WEB) and not (wild or url.endswith("/"))):
        return None
    try:
        system, name = file_system(url)
        if wild:
            names = system.glob(name) or None
        elif url.lower().endswith((".root", ".h5")) or not system.isdir(name):
            return None
        else:
            names = system.ls(name, detail=False) if url.startswith(_WEB) else system.find(name)
            names = [name for name in names if name.lower().endswith(suffixes)]
    except Exception:  # opening it will give the cause, and other inputs can still be read
        return None
    # The address, with any host and login, is all before the name.
    start = url[: url.find(name)] if name in url else None
    return names and [system.unstrip_protocol(n) if start is None else start + n for n in names]


@contextlib.contextmanager
def open_url(url: str) -> Iterator[tuple[IO[bytes], bool]]:
    """A file that can seek, and whether it had to be downloaded for that."""
    system, name = file_system(url)
    with contextlib.ExitStack() as stack:
        try:
            file = stack.enter_context(system.open(name, "rb", block_size=_BLOCK))
            downloaded = not _can_seek(file)
            if downloaded:
                file = stack.enter_context(tempfile.TemporaryFile())
                with system.open(name, "rb", block_size=0) as stream:
                    shutil.copyfileobj(stream, file)
            file.seek(0)
        except Exception as error:  # each protocol has exceptions of its own
            raise unreachable(url, error) from None
        yield file, downloaded


def _can_seek(file: Any) -> bool:
    """A server with no ranges answers every request with the start of the file."""
    try:
        file.seek(1)
        file.read(1)
    except (ValueError, NotImplementedError):
        return False
    return True


def unreachable(url: str, error: BaseException) -> FileError:
    """fsspec calls every failure of a web server a missing file, with the truth as its cause."""
    cause = error.__cause__ or error
    status = getattr(cause, "status", None)
    if isinstance(status, int):
        answer = f"the server answered {status} {getattr(cause, 'message', '')}".strip()
        return FileError(
            f"{url}: {'no such file' if status == 404 else 'cannot read it'}: {answer}"
        )
    if isinstance(cause, FileNotFoundError):
        return FileError(f"{url}: no such file")
    return FileError(f"{url}: cannot reach it: {describe(cause)}")
