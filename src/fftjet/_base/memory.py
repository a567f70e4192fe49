"""Keeping what is costly to make: on its object, or within a budget of bytes."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any, Generic, Protocol, TypeVar


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


T = TypeVar("T", bound=Sized)
Value = TypeVar("Value")

_MOST_ITEMS = 256


class once(Generic[Value]):
    """``functools.cached_property`` for the objects of a batch, which belong to one thread.

    In Python 3.11 that holds one lock for all objects of a class, so threads would take turns.
    """

    def __init__(self, make: Callable[[Any], Value]) -> None:
        self._make, self.__doc__ = make, make.__doc__

    def __get__(self, owner: Any, _class: Any = None) -> Value:
        if owner is None:
            return self  # type: ignore[return-value]
        value = vars(owner)[self._make.__name__] = self._make(owner)
        return value


class Memory(Generic[T]):
    """The most recently used values. The latest stays even if it alone passes the budget."""

    def __init__(self, budget: int) -> None:
        self._budget, self._lock = budget, threading.Lock()
        self._kept: dict[object, T] = {}

    def get(self, key: object, make: Callable[[], T]) -> T:
        """The value kept under ``key``, or else ``make()``."""
        if (value := self._kept.get(key)) is not None:
            with self._lock:
                self._kept[key] = self._kept.pop(key, value)
            return value
        value = make()
        with self._lock:
            self._kept[key] = value
            total = sum(kept.nbytes for kept in self._kept.values())
            while len(self._kept) > (1 if total > self._budget else _MOST_ITEMS):
                total -= self._kept.pop(next(iter(self._kept))).nbytes
        return value
