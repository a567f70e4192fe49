"""The one check of every command's outputs: no input, nobody else's file, and no second run."""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from urllib.parse import unquote

from ..._base.errors import FileError
from ..._base.paths import AnyPath, unreadable
from .claims import claimed
from .receipts import Receipts
from .recognition import has_mark

IsOurs = Callable[[Path], bool]


def file_id(path: AnyPath) -> object:
    """What all names of one ordinary file share, or None if there is no such file."""
    name = os.fspath(path)
    if name.startswith(("file://", "local://")):
        name = name.partition("://")[2]
        name = name if os.path.exists(name) else unquote(name)
    if not os.path.isfile(name):
        return None
    status = os.stat(name)
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(name)


class Guard:
    """Watches the files of one command."""

    def __init__(self) -> None:
        self.command, self.force = "", False
        self._inputs: set[object] = set()
        self._reserved: dict[Path, IsOurs] = {}
        self._approved: dict[Path, tuple[int, int, int]] = {}
        # Files and folders that the command has made up itself, which need no check.
        self._scratch: set[Path] = set()

    def reads(self, path: AnyPath) -> None:
        """Hear of an input, which not even ``--force`` replaces."""
        if _real(path) not in self._scratch:
            self._inputs.add(file_id(path))

    @contextlib.contextmanager
    def reserved(
        self, outputs: Iterable[AnyPath], is_ours: IsOurs, scratch: Iterable[Path] = ()
    ) -> Iterator[None]:
        """Check some outputs before the work, and keep other runs off them until it is done."""
        targets = {_real(path): os.fspath(path) for path in outputs}
        folders: dict[Path, dict[str, str]] = {}
        for target, path in targets.items():
            folders.setdefault(target.parent, {})[target.name] = path
        with contextlib.ExitStack() as stack:
            for folder, names in folders.items():
                stack.enter_context(claimed(folder, names))
            self._scratch.update(map(_real, scratch))
            for target, path in targets.items():
                self._reserved[target] = is_ours
                stack.callback(self._reserved.pop, target, None)
                self.check(path)
            yield

    @contextlib.contextmanager
    def writing(self, path: AnyPath, temporary: Path, mark: str | None) -> Iterator[None]:
        """Surround one ``whole_or_nothing``, and reserve its file unless that has been done."""
        target = _real(path)
        self._scratch.add(temporary)
        if target in self._reserved or not self._scratch.isdisjoint((target, target.parent)):
            yield
        elif mark is not None:
            with self.reserved([path], functools.partial(has_mark, mark=mark)):
                yield
        else:
            with self.reserved([path], self._receipts.covers):
                yield
                self._receipts.keep(target)

    def check(self, path: AnyPath) -> None:
        """Refuse to replace a reserved file that must stay."""
        target = _real(path)
        if target not in self._reserved or not os.path.isfile(target):
            return
        try:
            if file_id(target) in self._inputs:
                fix = "give another output"
                raise FileError(f"{path}: it is an input, and inputs are never changed; {fix}")
            status = target.stat()
            state = status.st_ino, status.st_size, status.st_mtime_ns
            if self.force or not status.st_size or self._approved.get(target) == state:
                return
            if not self._reserved[target](target):
                fault = f"it exists, and is not known as an output of fftjet {self.command}"
                raise FileError(f"{path}: {fault}; give another name, or --force to replace it")
            self._approved[target] = state
        except OSError as error:
            raise FileError(f"{unreadable(path, error)}; --force replaces it unread") from None

    @functools.cached_property
    def _receipts(self) -> Receipts:
        return Receipts(self.command)


def _real(path: AnyPath) -> Path:
    return Path(os.path.realpath(path))
