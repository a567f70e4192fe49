"""Files and folders, on a disk or at a URL. Code that uses these has one rule for both."""

from __future__ import annotations

import contextlib
import os
import shutil
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

from .addresses import AnyPath, inside, is_url, is_web, plain
from .errors import FileError
from .remote import NoSuchFileError, ask, has_folders, open_url

# What HTTP, XRootD, S3 and other servers call a file's time or checksum, in lower case.
_STAMPS = frozenset(
    ("etag", "last-modified", "lastmodified", "last_modified", "mtime", "updated", "generation",
     "content-md5", "digest", "md5hash")
)  # fmt: skip


class Status(NamedTuple):
    """What changes when a file does."""

    inode: int
    size: int | None
    #: Its time or checksum. Empty if a server gives neither.
    stamp: str


def status_of(path: AnyPath) -> Status | None:
    """None if there is no ordinary file of this name."""
    name = plain(path)
    if not is_url(name):
        try:
            found = os.stat(name)
        except (OSError, ValueError):
            return None
        status = Status(found.st_ino, found.st_size, str(found.st_mtime_ns))
        return status if stat.S_ISREG(found.st_mode) else None
    told = _info(name)
    stamps = sorted(f"{k}={value}" for k, value in told.items() if value and k.lower() in _STAMPS)
    return Status(0, told.get("size"), " ".join(stamps)) if told.get("type") == "file" else None


def _info(url: str) -> dict[str, Any]:
    try:
        return ask(url, lambda system, name: system.info(name))
    except NoSuchFileError:
        return {}


def is_folder(path: str) -> bool:
    """False if a server does not say. Reading or writing there will then give the cause."""
    if not is_url(path):
        return os.path.isdir(path)
    with contextlib.suppress(FileError):
        told = _info(path)
        if is_web(path):  # a folder is a page of links
            return told.get("mimetype") == "text/html" and bool(entries(path))
        return told.get("type") == "directory"
    return False


def entries(folder: str) -> dict[str, bool]:
    """Each name in a folder as it is now, and whether it is a folder. Empty if there is none."""
    if is_url(folder):
        try:
            return ask(inside(folder, "") if is_web(folder) else folder, _listed)
        except NoSuchFileError:
            return {}
    try:
        with os.scandir(folder or ".") as found:
            return {entry.name: os.path.isdir(entry) for entry in found}
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except OSError as error:
        raise unreadable(folder, error) from None


def _listed(system: Any, folder: str) -> dict[str, bool]:
    found = {}
    for entry in system.ls(folder, detail=True):
        name = entry["name"].removeprefix(folder.rstrip("/")).strip("/").removeprefix("./")
        if is_web(folder):  # a page also has links that sort it, or lead elsewhere
            name = name.partition("?")[0].partition("#")[0]
        if name not in {"", ".", ".."} and "/" not in name:
            found[name] = entry["type"] == "directory"
    return found


def make_folder(path: str) -> None:
    def make(system: Any, name: str) -> None:
        if has_folders(system):  # an object store would make a bucket
            system.makedirs(name, exist_ok=True)

    if is_url(path):
        ask(path, make, "write")
        return
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"{path}: cannot make the folder: {error.strerror}") from None


def remove_folder(path: str) -> None:
    """With the files in it, as far as that is allowed."""
    if not is_url(path):
        shutil.rmtree(path, ignore_errors=True)
        return
    with contextlib.suppress(FileError):
        for file in entries(path):
            ask(inside(path, file), lambda system, name: system.rm_file(name))
        ask(path, lambda system, name: has_folders(system) and system.rmdir(name))


@contextlib.contextmanager
def open_bytes(path: str) -> Iterator[tuple[IO[bytes], bool]]:
    """The open file, and whether it is a copy, of one whose server gives no parts."""
    if is_url(path):
        with open_url(path) as opened:
            yield opened
        return
    try:
        file = Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise unreadable(path, error) from None
    with file:
        yield file, False


def unreadable(path: AnyPath, error: OSError) -> FileError:
    """The error for a file that cannot be opened. For a missing one it lists its like."""
    file = Path(path)
    if not isinstance(error, FileNotFoundError):
        return FileError(f"{path}: cannot read it: {error.strerror or error}")
    if not file.parent.is_dir():
        return FileError(f"{path}: no such file, and no folder {file.parent}")
    names = sorted(other.name for other in file.parent.iterdir() if other.suffix == file.suffix)
    listed = ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")
    there = f"Its folder has: {listed}" if names else f"Its folder has no *{file.suffix} file"
    return FileError(f"{path}: no such file. {there}")
