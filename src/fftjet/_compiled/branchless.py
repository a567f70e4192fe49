"""Choices and searches on single numbers that take no branch, and so cannot be mispredicted."""
# mypy: disable-error-code="no-untyped-call, untyped-decorator, misc"

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


@intrinsic
def bits(_typing: Any, _value: Any) -> Any:
    """A double's bits. For numbers that are not negative, they are in the same order."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], ir.IntType(64))

    return types.int64(types.float64), generate


@intrinsic
def select(_typing: Any, _condition: Any, yes: Any, no: Any) -> Any:
    """``yes if condition else no``, which the compiler may not turn into a branch."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        choice = builder.select(*args)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return yes(types.boolean, yes, yes), generate


@intrinsic
def lowest_bit(_typing: Any, _bits: Any) -> Any:
    """The position of the lowest set bit."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate
