"""Remembering which files a command wrote, for plugins whose outputs carry no mark.

A receipt that is lost or cannot be kept costs only a refusal, which ``--force`` overcomes.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import time
from pathlib import Path

from ..._base.addresses import AnyPath, canonical
from ..._base.storage import status_of
from ..._compiled.folders import is_writable, private_folders

_KEPT_SECONDS = 90 * 24 * 3600


class Receipts:
    """Those of one command, in a folder of the user's."""

    def __init__(self, command: str) -> None:
        self._command = command

    def keep(self, file: AnyPath) -> None:
        with contextlib.suppress(OSError):
            self._receipt(file).write_text(self._state(file), encoding="utf-8")

    def covers(self, file: AnyPath) -> bool:
        """Whether the file is just as this command left it."""
        with contextlib.suppress(OSError, ValueError):
            return self._receipt(file).read_text(encoding="utf-8") == self._state(file)
        return False

    def _state(self, file: AnyPath) -> str:
        return " ".join(map(str, [self._command, *(status_of(file) or ())]))

    def _receipt(self, file: AnyPath) -> Path:
        if self._folder is None:
            raise FileNotFoundError("there is no folder for receipts")
        return self._folder / hashlib.sha256(os.fsencode(canonical(file))).hexdigest()[:32]

    @functools.cached_property
    def _folder(self) -> Path | None:
        folder = next(filter(is_writable, (f / "written" for f in private_folders())), None)
        for receipt in folder.iterdir() if folder else ():
            with contextlib.suppress(OSError):
                if receipt.stat().st_mtime < time.time() - _KEPT_SECONDS:
                    receipt.unlink()
        return folder
