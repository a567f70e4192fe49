"""Hearing fftjet's warnings, so that a command can print them and a worker can send them home."""

from __future__ import annotations

import contextlib
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from ..._base.errors import FFTJetWarning

# Python's handling of warnings belongs to the process, and a worker runs several tasks at once.
# So the first listener takes it over, and the last one gives it back.
_lock = threading.Lock()
_listeners: list[tuple[int, Callable[[str], object]]] = []
_taken_over = contextlib.ExitStack()


@contextlib.contextmanager
def heard_by(listener: Callable[[str], object]) -> Iterator[None]:
    """Hand over the text of each ``FFTJetWarning``, in place of showing it."""
    entry = threading.get_ident(), listener
    with _lock:
        if not _listeners:
            _take_over()
        _listeners.append(entry)
    try:
        yield
    finally:
        with _lock:
            _listeners.remove(entry)
            if not _listeners:
                _taken_over.close()


def _take_over() -> None:
    _taken_over.enter_context(warnings.catch_warnings())
    warnings.simplefilter("always", FFTJetWarning)
    usual = warnings.showwarning

    def show(message: Any, category: type[Warning], *rest: Any, **named: Any) -> None:
        if not issubclass(category, FFTJetWarning):
            usual(message, category, *rest, **named)
            return
        everyone = tuple(_listeners)
        # Of a thread that a task started, it cannot be told whose it is.
        own = [entry for entry in everyone if entry[0] == threading.get_ident()]
        for _, listener in own[-1:] or everyone:
            listener(" ".join(str(message).split()))

    warnings.showwarning = show
