"""The two innermost loops, in LLVM's language, as numba would not vectorise any so short.

A *candidate* is a squared distance whose last bits are replaced by an index. Doubles that are not
negative are in the order of their bits, so one minimum finds the nearest, and of those the first:

    squared = dx**2 + (dy**2 + dz**2 if spherical else wrap(dy)**2)
    candidate = (squared.view(int) & ~mask) | index

A place that is empty has an x of NaN, which no minimum takes.
"""
# mypy: disable-error-code="no-untyped-call, untyped-decorator, misc"

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

#: A block holds this many pseudojets, as a row of 64-bit numbers for each of the five that follow:
#: the place, the index, and the candidate for its nearest neighbour.
LANES = 8
X, Y, INDEX, NEAREST, Z = range(0, 5 * LANES, LANES)
BLOCK = 5 * LANES


@intrinsic
def scan(_typing: Any, pool: Any, blocks: Any, nearer: Any, _count: Any, own: Any) -> Any:
    """One pseudojet's least candidate among the blocks that start at ``blocks[:count]``.

    ``own`` is its x, y, z and index, the ``mask``, and whether it is ``spherical`` and ``new``. One
    that is new is in no block. For it, ``nearer[k]`` gets a bit for each of block k whose
    ``NEAREST`` it may beat. Returns the candidate, and whether any bit is set.
    """

    def generate(context: Any, code: Any, signature: Any, args: Any) -> Any:
        numbers, starts, flags = (_array(context, code, signature, args, k) for k in range(3))
        *given, spherical, new = cgutils.unpack_tuple(code, args[4])
        *place, index, mask = (_spread(code, value) for value in given)
        least = cgutils.alloca_once_value(code, _doubles(math.inf))
        any_nearer = cgutils.alloca_once_value(code, ir.IntType(LANES)(0))

        def all_blocks(on_sphere: bool, is_new: bool) -> None:
            with cgutils.for_range(code, args[3]) as loop:
                start = code.load(code.gep(starts.data, [loop.index]))
                rows = [_row(context, code, numbers, start, at) for at in (X, Y, Z, INDEX, NEAREST)]
                x, y, z, other, nearest = (code.load(row, align=8) for row in rows)
                other = code.bitcast(other, index.type)
                rounded = _rounded(code, (x, y, z), place, mask, on_sphere)
                if is_new:
                    hits = code.fcmp_ordered("<=", code.bitcast(rounded, x.type), nearest)
                    hits = code.bitcast(hits, ir.IntType(LANES))
                    code.store(hits, code.gep(flags.data, [loop.index]))
                    code.store(code.or_(hits, code.load(any_nearer)), any_nearer)
                _keep_least(code, least, rounded, other, None if is_new else index)

        _either(code, spherical, lambda a: _either(code, new, lambda b: all_blocks(a, b)))
        best = code.load(least)
        for step in (4, 2, 1):
            swapped = ir.VectorType(ir.IntType(32), LANES)([lane ^ step for lane in range(LANES)])
            best = _lesser(code, code.shuffle_vector(best, best, swapped), best)
        best = code.extract_element(code.bitcast(best, index.type), ir.IntType(32)(0))
        found = cgutils.is_not_null(code, code.load(any_nearer))
        return context.make_tuple(code, signature.return_type, [best, found])

    return types.Tuple((types.int64, types.boolean))(
        pool, blocks, nearer, types.intp, own
    ), generate


@intrinsic
def meet(_typing: Any, pool: Any, slots: Any, _count: Any, own: Any) -> Any:
    """Set a whole block's ``NEAREST`` to its least candidates among those in ``slots[:count]``.

    ``own`` is where the block starts, the ``mask``, and whether it is ``spherical``.
    """

    def generate(context: Any, code: Any, signature: Any, args: Any) -> Any:
        numbers, listed = (_array(context, code, signature, args, k) for k in range(2))
        start, mask, spherical = cgutils.unpack_tuple(code, args[3])
        *rows, nearest = (
            _row(context, code, numbers, start, at) for at in (X, Y, Z, INDEX, NEAREST)
        )
        *place, index = (code.load(row, align=8) for row in rows)
        mask, least = _spread(code, mask), cgutils.alloca_once_value(code, _doubles(math.inf))

        def all_slots(on_sphere: bool) -> None:
            with cgutils.for_range(code, args[2]) as loop:
                slot = code.zext(code.load(code.gep(listed.data, [loop.index])), ir.IntType(64))
                entries = (
                    code.gep(numbers.data, [code.add(slot, slot.type(at))])
                    for at in (X, Y, Z, INDEX)
                )
                *theirs, other = (_spread(code, code.load(entry)) for entry in entries)
                rounded = _rounded(code, theirs, place, mask, on_sphere)
                indices = (code.bitcast(each, mask.type) for each in (other, index))
                _keep_least(code, least, rounded, *indices)

        _either(code, spherical, all_slots)
        code.store(code.load(least), nearest, align=8)
        return context.get_dummy_value()

    return types.void(pool, slots, types.intp, own), generate


def _rounded(code: Any, first: Any, second: Any, mask: Any, on_sphere: bool) -> Any:
    """``squared.view(int) & ~mask`` for two places."""
    along, around, up = (code.fsub(a, b) for a, b in zip(first, second, strict=True))
    if not on_sphere:
        size = code.and_(code.bitcast(around, mask.type), mask.type([2**63 - 1] * LANES))
        size = code.bitcast(size, along.type)
        around = _lesser(code, code.fsub(_doubles(2 * math.pi), size), size)
    squared = code.fadd(code.fmul(along, along), code.fmul(around, around))
    squared = code.fadd(squared, code.fmul(up, up)) if on_sphere else squared
    return code.and_(code.bitcast(squared, mask.type), code.not_(mask))


def _keep_least(code: Any, least: Any, rounded: Any, other: Any, own: Any) -> None:
    """Lower ``least`` to the candidates of ``other``, but not where that is ``own``."""
    candidate = code.or_(rounded, other)
    if own is not None:  # all ones is a NaN
        candidate = code.or_(candidate, code.sext(code.icmp_signed("==", other, own), other.type))
    so_far = code.load(least)
    code.store(_lesser(code, code.bitcast(candidate, so_far.type), so_far), least)


def _lesser(code: Any, a: Any, b: Any) -> Any:
    """``b`` where ``a`` is NaN."""
    return code.select(code.fcmp_ordered("<", a, b), a, b)


def _either(code: Any, flag: Any, write: Callable[[bool], None]) -> None:
    """Code of its own for each value of a flag."""
    with code.if_else(flag) as branches:
        for branch, value in zip(branches, (True, False), strict=True):
            with branch:
                write(value)


def _doubles(value: float) -> Any:
    return ir.VectorType(ir.DoubleType(), LANES)([value] * LANES)


def _spread(code: Any, value: Any) -> Any:
    empty = ir.VectorType(value.type, LANES)(ir.Undefined)
    first = code.insert_element(empty, value, ir.IntType(32)(0))
    return code.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), LANES)(None))


def _array(context: Any, code: Any, signature: Any, args: Any, k: int) -> Any:
    return context.make_array(signature.args[k])(context, code, args[k])


def _row(context: Any, code: Any, pool: Any, start: Any, offset: int) -> Any:
    """The address of one row of a block."""
    at = code.add(code.zext(start, ir.IntType(64)), ir.IntType(64)(offset))
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, code, code.add(at, at.type(LANES - 1)), pool.nitems)
    return code.bitcast(code.gep(pool.data, [at]), _doubles(0).type.as_pointer())
