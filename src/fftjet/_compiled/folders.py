"""Folders in which a process may keep things of its own."""

from __future__ import annotations

import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path


def is_writable(folder: Path) -> bool:
    """Make the folder and try it, as permissions mislead on network file systems."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def private_folders() -> Iterator[Path]:
    """This user's cache folder and then a temporary one, each made only when it is asked for.

    A folder that anyone else could write to is left out, since what is in it gets trusted.
    """
    user = os.getuid() if sys.platform != "win32" else None
    usual = {"darwin": "~/Library/Caches", "win32": "~/AppData/Local"}.get(sys.platform, "~/.cache")
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser(usual))
    if home.is_absolute() and _made_private(home / "fftjet", user):
        yield home / "fftjet"
    try:
        temporary = Path(tempfile.gettempdir(), f"fftjet-{user or 0}")
    except OSError:
        return
    if _made_private(temporary, user):
        yield temporary


def _made_private(folder: Path, user: int | None) -> bool:
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return False
    mine = user is None or (status.st_uid == user and not status.st_mode & 0o022)
    return mine and stat.S_ISDIR(status.st_mode)
