"""Telling the user that a wait is the compiler's, and how far it has come."""

from __future__ import annotations

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator

_OPENING = "Compiling fftjet's code, which is kept for later. To do it all ahead: fftjet compile"
_STAGES = {
    "_particles": "reading particles",
    "_smoothing": "smoothing and finding peaks",
    "_tree": "linking peaks into a tree",
    "_sharing": "sharing particles among jets",
    "_labelling": "summing and measuring jets",
    "_jets": "summing and measuring jets",
}
_REPEAT_SECONDS = 5

#: Each is called with the module of a function that is about to be compiled.
listeners: list[Callable[[str], None]] = []


def announce(module: str) -> None:
    """Tell whoever listens that there will be a wait, or else a user at a terminal."""
    for listener in tuple(listeners) or (_in_python,):
        listener(module)


@contextlib.contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    listeners.append(listener)
    try:
        yield
    finally:
        listeners.remove(listener)


def _stage_of(module: str) -> str | None:
    """None for the small loops that serve every stage."""
    package, *inner = module.split(".")
    if package != "fftjet":
        return f"the loops of {package}"
    return _STAGES.get(inner[0]) if inner else None


class Notice:
    """A listener, for any thread, that writes whole lines to standard error.

    A terminal gets one for each stage, and again if that goes on for long. A log gets only the
    opening line, and that only if ``in_logs``.
    """

    def __init__(self, in_logs: bool) -> None:
        self._in_logs, self._opened = in_logs, threading.Lock()
        self._stage, self._said_at = "", 0.0

    def __call__(self, module: str) -> None:
        with contextlib.suppress(AttributeError, OSError, ValueError):  # it is absent or closed
            on_terminal, stage = sys.stderr.isatty(), _stage_of(module)
            if (on_terminal or self._in_logs) and self._opened.acquire(blocking=False):
                self._say(_OPENING)
            is_due = stage != self._stage or time.monotonic() > self._said_at + _REPEAT_SECONDS
            if on_terminal and stage and is_due:
                self._say(f"  compiling {'more ' * (stage == self._stage)}for {stage}")
                self._stage, self._said_at = stage, time.monotonic()

    def _say(self, line: str) -> None:
        from tqdm import tqdm

        tqdm.write(line, sys.stderr)  # not into the middle of a progress bar


_in_python = Notice(in_logs=False)
