"""Writing a file whole or not at all, on a disk or at a URL."""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
import secrets
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

from .addresses import AnyPath, is_url, name_of, plain
from .compression import pack_as_named
from .errors import FileError
from .remote import try_writing, upload
from .storage import is_folder

_TEMPORARY = re.compile(r"\.(.+)\.[0-9a-f]{8}\.tmp(\.[^.]*)?")


class Watcher(Protocol):
    """What a command sets over the files that are read and written while it runs."""

    def reads(self, path: AnyPath) -> None:
        """Hear of an input."""

    def writing(
        self, path: AnyPath, temporary: Path, mark: str | None
    ) -> contextlib.AbstractContextManager[None]:
        """Surround the writing of an output, or refuse it."""

    def check(self, path: AnyPath) -> None:
        """Refuse at the last moment, since much may have happened during the writing."""


# Not a context variable: the threads that a command starts must be watched too.
_watchers: list[Watcher] = []


@contextlib.contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)


def note_input(path: AnyPath) -> None:
    """Tell the running command, if there is one, that it must not replace this file."""
    for watcher in _watchers[-1:]:
        watcher.reads(path)


@contextlib.contextmanager
def whole_or_nothing(path: AnyPath, *, mark: str | None = None) -> Iterator[Path]:
    """A temporary path to write to, which takes the place of ``path`` if all goes well.

    ``path`` may be a URL, to which the finished file is copied. If it ends in ``.gz``, ``.bz2``,
    ``.xz`` or ``.zst``, the file is compressed so, unless it is already.

    In a subcommand of ``fftjet`` it also guards ``path``, so enter it before the work. It refuses
    an input, a file that another run is writing and, without ``--force``, a file that is neither
    empty nor the command's own. Elsewhere it replaces any file.

    Files with no mark are remembered for 90 days, in the user's cache folder.

    Parameters
    ----------
    mark
        The text by which a command knows its own kind of output: the file starts with it, or is a
        picture saved by matplotlib with ``metadata={"Creator": mark}``. With no mark, a command's
        own files are those that it wrote for this user, and that have not changed since.
    """
    path = plain(path)
    check_writable(path)
    watcher = _watchers[-1] if _watchers else None
    with (
        _temporary_for(path) as temporary,
        watcher.writing(path, temporary, mark) if watcher else contextlib.nullcontext(),
    ):
        try:
            yield temporary
            with _temporary_for(str(temporary)) as spare:
                pack_as_named(temporary, spare)
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            if watcher:
                watcher.check(path)
            (upload if is_url(path) else _rename)(temporary, path)
        except OSError as error:
            raise FileError(f"{path}: cannot write it: {error.strerror or error}") from None


def check_writable(path: str) -> None:
    """Refuse, before any work is done, a place where no file can be put."""
    if is_url(path):
        try_writing(path)
        if is_folder(path):
            raise FileError(f"{path}: cannot write it, as it is a folder")
        return
    target = Path(os.path.realpath(path))
    if os.path.exists(target) and not target.is_file():
        raise FileError(f"{path}: cannot write it, as it is not an ordinary file")
    if not target.parent.is_dir():
        raise FileError(f"{path}: cannot write it, as its folder does not exist: {target.parent}")
    with _temporary_for(path) as temporary:
        try:
            temporary.touch()
        except OSError as error:
            raise FileError(f"{path}: cannot write it: {error.strerror}") from None


@contextlib.contextmanager
def _temporary_for(path: str) -> Iterator[Path]:
    """A free name with the same suffix: beside a local file, so that renaming is one step."""
    with contextlib.ExitStack() as stack:
        if is_url(path):
            beside = Path(stack.enter_context(tempfile.TemporaryDirectory()), name_of(path))
        else:
            beside = Path(os.path.realpath(path))
        temporary = beside.with_name(f".{_short(beside)}.{secrets.token_hex(4)}.tmp{beside.suffix}")
        try:
            yield temporary
        finally:
            with contextlib.suppress(OSError):
                temporary.unlink()


def _rename(temporary: Path, path: str) -> None:
    target = Path(os.path.realpath(path))  # write through a link, not over it
    if target.exists():
        temporary.chmod(target.stat().st_mode)
    temporary.replace(target)


def _short(target: Path) -> str:
    """A stem that leaves room for more, and differs for long names that differ only at the end."""
    stem = target.stem
    if len(stem) <= 150:
        return stem
    return stem[:80] + hashlib.sha256(os.fsencode(stem)).hexdigest()[:16]


def remove_temporaries(folder: Path, names: set[str] | None = None) -> None:
    """Remove what killed writers left of these files of a folder, or of all its files."""
    wanted = {_short(Path(name)) + Path(name).suffix for name in names or ()}
    with contextlib.suppress(OSError):
        for found in os.listdir(folder):
            name = found
            while match := _TEMPORARY.fullmatch(name):  # a temporary may have one of its own
                name = match[1] + (match[2] or "")
                if names is None or name in wanted:
                    with contextlib.suppress(OSError):
                        (folder / found).unlink()
