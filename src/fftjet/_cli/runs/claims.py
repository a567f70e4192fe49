"""One run at a time on an output.

A run lists the files that it will write to a folder in one hidden file there, and holds a lock on
that, which the system lets go when the process dies. A lock for each output would run out of file
descriptors, and one for the folder would stop the jobs of a batch system from sharing it.
"""

from __future__ import annotations

import contextlib
import json
import os
import secrets
import socket
import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from ..._base.errors import FileError
from ..._base.paths import remove_temporaries

if sys.platform != "win32":
    import fcntl

_ATTEMPTS = 4


@contextlib.contextmanager
def claimed(folder: Path, names: Mapping[str, str]) -> Iterator[None]:
    """Have some files of a folder to oneself. ``names`` maps each to what the user called it."""
    for _ in range(_ATTEMPTS):
        with _claim(folder, list(names)) as mine:
            rival = _rival(folder, mine, names)
            if rival is None:
                remove_temporaries(folder, set(names))
                yield
                return
        # Two runs that start together see each other, and both step back. One returns sooner.
        time.sleep(secrets.randbelow(50) / 1000)
    assert rival is not None
    name, who = rival
    fix = "wait for it to end, or give another output"
    raise FileError(f"{names[name]}: another run is writing it ({who}); {fix}")


@contextlib.contextmanager
def _claim(folder: Path, names: list[str]) -> Iterator[Path]:
    path = folder / f".fftjet-{secrets.token_hex(8)}.lock"
    who = f"process {os.getpid()} on {socket.gethostname()}"
    file = None
    try:
        # In a read-only folder, or on a file system with no locks, the run goes on unprotected.
        with contextlib.suppress(OSError):
            file = path.open("xb", buffering=0)
            if sys.platform != "win32":
                fcntl.flock(file, fcntl.LOCK_EX)
            file.write(json.dumps({"who": who, "names": names}).encode())
        yield path
    finally:
        with contextlib.suppress(OSError):
            if file is not None:
                file.close()
            path.unlink()


def _rival(folder: Path, mine: Path, names: Mapping[str, str]) -> tuple[str, str] | None:
    """One of the names that a living run has claimed, and that run."""
    for path in set(folder.glob(".fftjet-*.lock")) - {mine}:
        # One that is still being written is passed over: its run has yet to look, and sees ours.
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            claim = json.loads(path.read_bytes())
            shared = [name for name in claim["names"] if name in names]
            # Where locks do not reach between machines, a claim on other files may only seem dead.
            if shared and not _removed_as_dead(path):
                return shared[0], claim["who"]
    return None


def _removed_as_dead(path: Path) -> bool:
    if sys.platform == "win32":
        try:
            path.unlink()
        except PermissionError:  # it is open
            return False
        return True
    with path.open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        path.unlink()
    return True
