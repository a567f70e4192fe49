"""The one way in which functions are compiled: lazily, serially, and without the GIL."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: reordered sums would let a particle's result depend on its place in a batch.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def compiled(function: Function) -> Function:
    """Compile a function with numba on its first call, as fftjet's own loops are.

    It is serial and releases the GIL, so it is safe under dask and threads. Its code is kept on
    disk wherever a cache folder is writable.
    """
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # numba found no folder for its cache
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a small helper into each caller, so that the caller's loops still vectorise."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))
