"""The one place that goes beyond numba's public interface: it has no way to plug in a cache.

Nothing depends on it. If a release of numba breaks any step, each process compiles for itself.
"""

from __future__ import annotations

import contextlib
import pickle
import sys
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize

from . import cache, progress
from .fingerprint import fingerprint, forget

_TOOLS = sys.version, numba.__version__, llvmlite.__version__, np.__version__


def keep_on_disk(dispatcher: Any) -> None:
    """Give a function from ``numba.njit`` our cache, as ``enable_caching`` gives it numba's."""
    dispatcher._cache = _Cache(dispatcher)


class _Cache(caching.NullCache):  # type: ignore[misc]
    """What a numba dispatcher asks of its cache, answered from a :class:`cache.Shelf`."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, self._shelf = dispatcher, cache.Shelf(dispatcher.py_func, _TOOLS)

    @property
    def cache_path(self) -> str | None:
        folder = self._shelf.writable_folder(numba.config.CACHE_DIR)
        return None if folder is None else str(folder)

    def flush(self) -> None:
        """``recompile()`` calls this."""
        forget(self._dispatcher)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(Exception):  # whatever is wrong with it, compiling puts it right
            target_context.refresh()
            key = self._key(sig, target_context.codegen())
            if key and (code := self._shelf.load(*key)):
                stored_sig, reduced = pickle.loads(code)
                if stored_sig == sig:  # different types can print alike
                    return compiler.CompileResult._rebuild(target_context, *reduced)
        progress.announce(self._dispatcher.py_func.__module__ or "")
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        try:
            # Code that holds an address serves this process only.
            passing = cres.lifted or cres.library.has_dynamic_globals
            if not passing and (key := self._key(sig, cres.codegen)):
                self._shelf.save(*key, serialize.dumps((sig, cres._reduce())))
        except Exception:
            cache.folders_used.add(None)

    def _key(self, sig: Any, codegen: Any) -> tuple[str, str, str] | None:
        """The code's version, variant and folder. None if it cannot be told from other code."""
        own = fingerprint(self._dispatcher)
        if own is None or " at 0x" in repr(sig) or not self._shelf.has_source:
            return None
        variant = sig, _fields(sig), codegen.magic_tuple(), bool(numba.config.BOUNDSCHECK)
        return own, repr(variant), numba.config.CACHE_DIR


def _fields(kinds: Any) -> list[Any]:
    """The names in the named tuples among some types, which their printed forms lack."""
    tuples = (kind for kind in kinds if isinstance(kind, numba.types.BaseTuple))
    return [(getattr(kind, "fields", None), _fields(kind)) for kind in tuples]
