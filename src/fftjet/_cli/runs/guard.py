"""The one check of every command's outputs: no input, nobody else's file, and no second run."""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from ..._base.addresses import AnyPath, canonical, folder_of, is_url, name_of, plain
from ..._base.errors import FileError
from ..._base.storage import Status, status_of, unreadable
from .claims import claimed
from .receipts import Receipts
from .recognition import has_mark

IsOurs = Callable[[str], bool]


def file_id(path: AnyPath) -> object:
    """What all names of one ordinary file share, or None if there is no such file."""
    name = plain(path)
    if is_url(name):
        return canonical(name)
    if not os.path.isfile(name):
        return None
    status = os.stat(name)
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(name)


class Guard:
    """Watches the files of one command."""

    def __init__(self) -> None:
        self.command, self.force = "", False
        self._inputs: set[object] = set()
        self._reserved: dict[str, IsOurs] = {}
        self._approved: dict[str, Status] = {}
        # Files and folders that the command has made up itself, which need no check.
        self._scratch: set[str] = set()

    def reads(self, path: AnyPath) -> None:
        """Hear of an input, which not even ``--force`` replaces."""
        if canonical(path) not in self._scratch:
            self._inputs.add(file_id(path))

    @contextlib.contextmanager
    def reserved(
        self, outputs: Iterable[AnyPath], is_ours: IsOurs, scratch: Iterable[str] = ()
    ) -> Iterator[None]:
        """Check some outputs before the work, and keep other runs off them until it is done."""
        targets = {canonical(path): os.fspath(path) for path in outputs}
        folders: dict[str, dict[str, str]] = {}
        for target, path in targets.items():
            if not is_url(target):  # a server has no locks
                folders.setdefault(folder_of(target), {})[name_of(target)] = path
        with contextlib.ExitStack() as stack:
            for folder, names in folders.items():
                stack.enter_context(claimed(Path(folder), names))
            self._scratch.update(map(canonical, scratch))
            for target, path in targets.items():
                self._reserved[target] = is_ours
                stack.callback(self._reserved.pop, target, None)
                self.check(path)
            yield

    @contextlib.contextmanager
    def writing(self, path: AnyPath, temporary: Path, mark: str | None) -> Iterator[None]:
        """Surround one ``whole_or_nothing``, and reserve its file unless that has been done."""
        target = canonical(path)
        self._scratch.add(canonical(temporary))
        if target in self._reserved or not self._scratch.isdisjoint((target, folder_of(target))):
            yield
        elif mark is not None:
            with self.reserved([path], functools.partial(has_mark, mark=mark)):
                yield
        else:
            with self.reserved([path], self._receipts.covers):
                yield
                self._receipts.keep(path)

    def check(self, path: AnyPath) -> None:
        """Refuse to replace a reserved file that must stay."""
        target = canonical(path)
        if target not in self._reserved or (status := status_of(path)) is None:
            return
        try:
            if file_id(path) in self._inputs:
                fix = "give another output"
                raise FileError(f"{path}: it is an input, and inputs are never changed; {fix}")
            if self.force or status.size == 0 or self._approved.get(target) == status:
                return
            if not self._reserved[target](plain(path)):
                fault = f"it exists, and is not known as an output of fftjet {self.command}"
                raise FileError(f"{path}: {fault}; give another name, or --force to replace it")
            self._approved[target] = status
        except OSError as error:
            raise FileError(f"{unreadable(path, error)}; --force replaces it unread") from None

    @functools.cached_property
    def _receipts(self) -> Receipts:
        return Receipts(self.command)
