"""The one way in which functions are compiled: lazily, serially, and without the GIL."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted, register_jitable

from .fingerprint import helpers

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: reordered sums would let a particle's result depend on its place in a batch.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile a function with numba on its first call, as fftjet's own loops are.

    It is serial and releases the GIL, so it is safe under dask and threads. Its code is kept on
    disk, and made again when it, its callees, the globals that they read or the source of its
    package change. It is not kept if it uses more than numbers, strings, tuples, arrays, NumPy,
    the standard library and other functions from here or from ``numba.njit``.
    """
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if is_jitted(dispatcher):  # not with NUMBA_DISABLE_JIT
        with contextlib.suppress(Exception):
            from .seam import keep_on_disk

            keep_on_disk(dispatcher)
    return cast(Function, dispatcher)


def is_switched_off() -> bool:
    """Whether the user has told numba to compile nothing."""
    return bool(numba.config.DISABLE_JIT)


def _helper(function: Function, **options: Any) -> Function:
    helpers.add(function)
    return cast(Function, register_jitable(**_OPTIONS, **options)(function))


def inner(function: Function) -> Function:
    """Let compiled code call a function. For Python it stays a plain one."""
    return _helper(function)


def lean(function: Function) -> Function:
    """As ``inner``, for a function that makes and returns no array, and so counts no references.

    That takes two atomic steps for each argument. ``register_jitable`` documents the option.
    """
    return _helper(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a helper into each :func:`compiled` function that calls it, at no cost for the call.

    It must neither make nor return an array, as it counts no references. For Python
    it stays a plain function.
    """
    return _helper(function, _nrt=False, forceinline=True)
