"""Where compiled code is kept, and when it is still good.

numba's own cache looks only at the file that a function is in, though its callees and its globals
are built into it. Here each piece of code is one file, whose name holds all that it was made from.
So there is no index for two processes to race for, and a folder can be read without being written.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import re
import secrets
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from .. import _version
from .fingerprint import digest
from .folders import is_writable, private_folders

_SUFFIX = ".fftjet-code"
# Other versions of a function that may stay, for installations that share a folder.
_OTHER_VERSIONS = 2
_STALE_SECONDS = 30 * 24 * 3600

#: The folders in which this process has found or put code; None if some could not be kept.
folders_used: set[Path | None] = set()


def source_digest(module: str) -> str:
    """A digest of the source of the package that an imported module is in."""
    return _on_disk(_roots(module, getattr(sys.modules.get(module), "__file__", None) or ""))


def _roots(module: str, file: str) -> tuple[str, ...]:
    """The folders of a module's top package, or its one file, or the archive that it is in."""
    if archive := getattr(getattr(sys.modules.get(module), "__loader__", None), "archive", None):
        return (archive,)
    folders = getattr(sys.modules.get(module.partition(".")[0]), "__path__", ())
    return tuple(folders) or (file,)


@functools.cache  # as imported: an upgrade may replace it under a running notebook
def _on_disk(roots: tuple[str, ...]) -> str:
    whole = hashlib.sha256()
    for root in roots:
        # A package may move and keep its code. A lone file is known by its place too, because
        # what it imports from beside it is not looked at.
        files = [(os.path.abspath(root), root)] if os.path.isfile(root) else []
        for folder, below, names in os.walk(root):
            below[:] = [name for name in below if name.isidentifier() and name != "__pycache__"]
            paths = (os.path.join(folder, name) for name in names if name.endswith(".py"))
            files += [(path[len(root) :], path) for path in paths]
        for name, path in sorted(files):
            with contextlib.suppress(OSError), open(path, "rb") as file:
                whole.update(os.fsencode(name) + hashlib.sha256(file.read()).digest())
    return whole.hexdigest()


class Shelf:
    """The stored code of one function.

    ``tools`` names the compiler, ``version`` is the function's fingerprint, and ``variant`` the
    argument types, processor and options. ``chosen`` is the user's choice of folder, or empty.
    """

    def __init__(self, function: Callable[..., Any], tools: object) -> None:
        self._function, self._file = function, Path(function.__code__.co_filename).absolute()
        self._name = re.sub(r"[^\w.]", "", f"{function.__module__}.{function.__qualname__}")[:150]
        module = function.__globals__.get("__package__") or function.__module__ or ""
        #: Not if it was typed at a prompt.
        self.has_source = self._file.is_file() or hasattr(
            function.__globals__.get("__loader__"), "archive"
        )
        # Source can teach numba what no fingerprint shows, such as an operator.
        sources = [_on_disk((os.path.dirname(__file__),))]
        if module.partition(".")[0] != "fftjet":
            sources.append(_on_disk(_roots(module, str(self._file))))
        self._release = digest(_version.__version__, sources, tools)

    def load(self, version: str, variant: str, chosen: str) -> bytes | None:
        """The code, if it is there and whole."""
        name = self._file_name(version, variant)
        for folder in self._folders(chosen):
            with contextlib.suppress(OSError):
                stored = (folder / name).read_bytes()
                # LLVM aborts the process on bad object code, so damage must be seen before.
                if stored[:32] == hashlib.sha256(stored[32:]).digest():
                    folders_used.add(folder)
                    return stored[32:]
            if is_writable(folder):
                break
        return None

    def save(self, version: str, variant: str, chosen: str, code: bytes) -> None:
        """Keep the code if that is possible. It is no error if not."""
        folder = self.writable_folder(chosen)
        if folder is not None:
            file = folder / self._file_name(version, variant)
            temporary = file.with_suffix(f".{secrets.token_hex(4)}{_SUFFIX}")
            try:
                temporary.write_bytes(hashlib.sha256(code).digest() + code)
                temporary.replace(file)
                self._remove_stale(folder, f"{self._release}.{version}")
            except OSError:
                folder = None
            finally:
                with contextlib.suppress(OSError):
                    temporary.unlink()
        folders_used.add(folder)

    def writable_folder(self, chosen: str) -> Path | None:
        return next(filter(is_writable, self._folders(chosen)), None)

    def _folders(self, chosen: str) -> Iterator[Path]:
        """Best first. Code is sought as far as the first writable one, and is put there."""
        installed = self._file.parent / "__pycache__"
        if chosen:
            if installed.is_dir() and not is_writable(installed):
                yield installed
            yield Path(chosen, "fftjet")
        yield installed
        yield from (folder / "compiled" for folder in private_folders())

    def _file_name(self, version: str, variant: str) -> str:
        return f"{self._name}-{self._release}.{version}-{digest(variant)}{_SUFFIX}"

    def _remove_stale(self, folder: Path, current: str) -> None:
        """All but this function's newest versions, and its package's other releases once old."""
        versions: dict[str, list[tuple[float, Path]]] = {}
        # fftjet 1.0 kept its code in numba's own files.
        stale = list(folder.glob(f"{self._file.stem}.{self._function.__name__}-*.nb[ic]"))
        for file in folder.glob(f"{self._name.partition('.')[0]}.*-*-*{_SUFFIX}"):
            name, version, *_ = file.name.split("-")
            with contextlib.suppress(OSError):
                written = file.stat().st_mtime
                if written < time.time() - _STALE_SECONDS and not version.startswith(self._release):
                    stale.append(file)
                elif name == self._name and version != current:
                    versions.setdefault(version, []).append((written, file))
        for files in sorted(versions.values(), key=max, reverse=True)[_OTHER_VERSIONS:]:
            stale += [file for _, file in files]
        for file in stale:
            with contextlib.suppress(OSError):
                file.unlink()
