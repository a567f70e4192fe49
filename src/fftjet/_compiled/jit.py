"""The one way in which functions are compiled: lazily, serially, and without the GIL."""

from __future__ import annotations

import contextlib
import pickle
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, config, serialize

from . import cache
from .pipelines import Part, Whole

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: reordered sums would let a particle's result depend on its place in a batch.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": Part}
# With no arrays made, their references need no counting: two atomic steps for each argument.
_LEAN = _INNER | {"_nrt": False}
_TOOLS = (
    f"{sys.implementation.cache_tag} {numba.__version__} {llvmlite.__version__} {np.__version__}"
)


def compiled(function: Function) -> Function:
    """Compile a function with numba on its first call, as fftjet's own loops are.

    It is serial and releases the GIL, so it is safe under dask and threads. Its code is kept on
    disk, and made again when the source of fftjet or of the function's own package changes.
    """
    dispatcher = numba.njit(pipeline_class=Whole, **_OPTIONS)(function)
    dispatcher._cache = _Cache(function)  # as Dispatcher.enable_caching does with numba's own
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Compile a small helper into each caller, so that the caller's loops still vectorise."""
    return cast(Function, numba.njit(forceinline=True, **_LEAN)(function))


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls. Python must never call it."""
    return cast(Function, numba.njit(**_INNER)(function))


def lean(function: Function) -> Function:
    """Compile a function as ``inner`` does, if it makes no array."""
    return cast(Function, numba.njit(**_LEAN)(function))


class _Cache(caching.NullCache):  # type: ignore[misc]
    """What a numba dispatcher asks of its cache, answered from a :class:`cache.Shelf`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._shelf = function, cache.Shelf(function, _TOOLS)
        self._enabled = True

    @property
    def cache_path(self) -> str | None:
        folder = self._shelf.writable_folder(config.CACHE_DIR)
        return None if folder is None else str(folder)

    def flush(self) -> None:
        """``recompile()`` calls this when a global has changed, which no key would show."""
        self._enabled = False

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with contextlib.suppress(Exception):  # whatever is wrong with it, compiling puts it right
            variant = self._variant(sig, target_context.codegen())
            if self._enabled and (code := self._shelf.load(variant, config.CACHE_DIR)):
                stored_sig, reduced = pickle.loads(code)
                if stored_sig == sig:  # different types can print alike
                    return compiler.CompileResult._rebuild(target_context, *reduced)
        cache.announce()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        # Code that holds an address, or takes another function, serves this process only.
        passing = cres.lifted or cres.library.has_dynamic_globals or " at 0x" in repr(sig)
        if self._enabled and not passing:
            code = serialize.dumps((sig, cres._reduce()))
            self._shelf.save(self._variant(sig, cres.codegen), config.CACHE_DIR, code)

    def _variant(self, sig: Any, codegen: Any) -> str:
        closure = [cell.cell_contents for cell in self._function.__closure__ or ()]
        enclosed = serialize.dumps(closure) if closure else b""
        return repr((sig, codegen.magic_tuple(), bool(config.BOUNDSCHECK), enclosed))
