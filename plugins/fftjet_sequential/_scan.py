"""The innermost loops, in LLVM's language, as numba would not vectorise any so short.

A *candidate* is a squared distance whose last bits are replaced by an index. Doubles that are not
negative are in the order of their bits, so one minimum finds the nearest, and of those the first:

    squared = dx**2 + (dy**2 + dz**2 if spherical else wrap(dy)**2)
    candidate = (squared.view(int) & ~mask) | index

A place that is empty holds NaN, which no minimum takes.
"""
# mypy: disable-error-code="no-untyped-call, untyped-decorator, misc"

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

#: A block holds this many pseudojets, as a row of 64-bit numbers for each of those that follow:
#: the place, the index, and the candidate for its nearest neighbour.
LANES = 8
X, Y, INDEX, NEAREST, Z, WEIGHT = range(0, 6 * LANES, LANES)
#: A tile's block has the first four rows, and a short list's has all.
BLOCK, WIDE = 4 * LANES, 6 * LANES

_DOUBLES, _BITS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)


@intrinsic
def sweep(_typing: Any, pool: Any, _stop: Any, own: Any) -> Any:
    """Offer a pseudojet as the ``NEAREST`` of each in a short list, which is ``pool[:stop]``.

    ``own`` is its x, y, z and index, the ``mask``, and whether it is ``spherical``. Returns its own
    least candidate, and the least of their bids.
    """

    def generate(context: Any, code: Any, signature: Any, args: Any) -> Any:
        numbers, stop = _array(context, code, signature, args, 0), args[1]
        *given, spherical = cgutils.unpack_tuple(code, args[2])
        *place, index, mask = (_spread(code, value) for value in given)
        least, bids = _Least(code), _Least(code)

        def all_blocks(on_sphere: bool) -> None:
            with cgutils.for_range_slice(code, stop.type(0), stop, stop.type(WIDE)) as (start, _):
                block = _Block(context, code, numbers, start)
                theirs = [block[row] for row in ((X, Y, Z) if on_sphere else (X, Y))]
                rounded = _rounded(code, _squared(code, theirs, place), mask)
                least.meet(code.or_(rounded, block.indices()))
                offered = code.bitcast(code.or_(rounded, index), _DOUBLES)
                nearest = _lesser(code, offered, block[NEAREST])
                # Without the sum this would become a masked store, which is slow on AMD's.
                block[NEAREST] = code.fadd(nearest, _DOUBLES([0.0] * LANES))
                squared = code.bitcast(_rounded(code, nearest, mask), _DOUBLES)
                bid = _rounded(code, code.fmul(block[WEIGHT], squared), mask)
                bids.meet(code.or_(bid, block.indices()))

        _either(code, spherical, all_blocks)
        return context.make_tuple(code, signature.return_type, [least.of_all(), bids.of_all()])

    return types.UniTuple(types.int64, 2)(pool, types.intp, own), generate


@intrinsic
def scan(_typing: Any, pool: Any, blocks: Any, nearer: Any, _count: Any, own: Any) -> Any:
    """One pseudojet's least candidate among the blocks that start at ``blocks[:count]``.

    ``own`` is its x, y and index, the ``mask``, and whether it is ``new``. One that is new is in no
    block. For it, ``nearer[k]`` gets a bit for each of block k whose ``NEAREST`` it may beat.
    Returns the candidate, and whether any bit is set.
    """

    def generate(context: Any, code: Any, signature: Any, args: Any) -> Any:
        numbers, starts, flags = (_array(context, code, signature, args, k) for k in range(3))
        *given, new = cgutils.unpack_tuple(code, args[4])
        *place, index, mask = (_spread(code, value) for value in given)
        least, any_nearer = _Least(code), cgutils.alloca_once_value(code, ir.IntType(LANES)(0))

        def all_blocks(is_new: bool) -> None:
            with cgutils.for_range(code, args[3]) as loop:
                start = code.load(code.gep(starts.data, [loop.index]))
                block = _Block(context, code, numbers, start)
                rounded = _rounded(code, _squared(code, [block[X], block[Y]], place), mask)
                if is_new:
                    hits = code.fcmp_ordered("<=", code.bitcast(rounded, _DOUBLES), block[NEAREST])
                    hits = code.bitcast(hits, ir.IntType(LANES))
                    code.store(hits, code.gep(flags.data, [loop.index]))
                    code.store(code.or_(hits, code.load(any_nearer)), any_nearer)
                least.meet_other(rounded, block.indices(), None if is_new else index)

        _either(code, new, all_blocks)
        found = cgutils.is_not_null(code, code.load(any_nearer))
        return context.make_tuple(code, signature.return_type, [least.of_all(), found])

    result = types.Tuple((types.int64, types.boolean))
    return result(pool, blocks, nearer, types.intp, own), generate


@intrinsic
def meet(_typing: Any, pool: Any, slots: Any, _count: Any, own: Any) -> Any:
    """Set a whole block's ``NEAREST`` to its least candidates among those in ``slots[:count]``.

    ``own`` is where the block starts, and the ``mask``.
    """

    def generate(context: Any, code: Any, signature: Any, args: Any) -> Any:
        numbers, listed = (_array(context, code, signature, args, k) for k in range(2))
        start, mask = cgutils.unpack_tuple(code, args[3])
        block, least, mask = (
            _Block(context, code, numbers, start),
            _Least(code),
            _spread(code, mask),
        )
        place, indices = [block[X], block[Y]], block.indices()
        with cgutils.for_range(code, args[2]) as loop:
            slot = code.zext(code.load(code.gep(listed.data, [loop.index])), ir.IntType(64))
            entries = (
                code.gep(numbers.data, [code.add(slot, slot.type(k))]) for k in (X, Y, INDEX)
            )
            *theirs, other = (_spread(code, code.load(entry)) for entry in entries)
            rounded = _rounded(code, _squared(code, theirs, place), mask)
            least.meet_other(rounded, code.bitcast(other, _BITS), indices)
        block[NEAREST] = code.load(least.lanes)
        return context.get_dummy_value()

    return types.void(pool, slots, types.intp, own), generate


class _Block:
    """The rows of the block that starts at ``pool[start]``."""

    def __init__(self, context: Any, code: Any, pool: Any, start: Any) -> None:
        self.context, self.code, self.pool = context, code, pool
        self.start = code.zext(start, ir.IntType(64))

    def _address(self, row: int) -> Any:
        code, at = self.code, self.code.add(self.start, self.start.type(row))
        if self.context.enable_boundscheck:
            last = code.add(at, at.type(LANES - 1))
            cgutils.do_boundscheck(self.context, code, last, self.pool.nitems)
        return code.bitcast(code.gep(self.pool.data, [at]), _DOUBLES.as_pointer())

    def __getitem__(self, row: int) -> Any:
        return self.code.load(self._address(row), align=8)

    def __setitem__(self, row: int, values: Any) -> None:
        self.code.store(values, self._address(row), align=8)

    def indices(self) -> Any:
        return self.code.bitcast(self[INDEX], _BITS)


class _Least:
    """The least candidate that each lane has met."""

    def __init__(self, code: Any) -> None:
        self.code, self.lanes = code, cgutils.alloca_once_value(code, _DOUBLES([math.inf] * LANES))

    def meet(self, candidates: Any) -> None:
        code = self.code
        code.store(
            _lesser(code, code.bitcast(candidates, _DOUBLES), code.load(self.lanes)), self.lanes
        )

    def meet_other(self, rounded: Any, other: Any, own: Any) -> None:
        """Meet the candidates of ``other``, but not where that is ``own``. All ones is a NaN."""
        code = self.code
        if own is not None:
            rounded = code.or_(rounded, code.sext(code.icmp_signed("==", other, own), _BITS))
        self.meet(code.or_(rounded, other))

    def of_all(self) -> Any:
        code, best = self.code, self.code.load(self.lanes)
        for step in (4, 2, 1):
            swapped = ir.VectorType(ir.IntType(32), LANES)([lane ^ step for lane in range(LANES)])
            best = _lesser(code, code.shuffle_vector(best, best, swapped), best)
        return code.extract_element(code.bitcast(best, _BITS), ir.IntType(32)(0))


def _squared(code: Any, first: list[Any], second: list[Any]) -> Any:
    """The squared distance of two places. Unless the ``first`` has a z, the y is an angle."""
    apart = [code.fsub(a, b) for a, b in zip(first, second, strict=False)]
    if len(apart) == 2:
        size = code.and_(code.bitcast(apart[1], _BITS), _BITS([2**63 - 1] * LANES))
        size = code.bitcast(size, _DOUBLES)
        apart[1] = _lesser(code, code.fsub(_DOUBLES([2 * math.pi] * LANES), size), size)
    return functools.reduce(code.fadd, [code.fmul(each, each) for each in apart])


def _rounded(code: Any, values: Any, mask: Any) -> Any:
    """``values.view(int) & ~mask``."""
    return code.and_(code.bitcast(values, _BITS), code.not_(mask))


def _lesser(code: Any, a: Any, b: Any) -> Any:
    """``b`` where either is NaN."""
    return code.select(code.fcmp_ordered("<", a, b), a, b)


def _either(code: Any, flag: Any, write: Callable[[bool], None]) -> None:
    """Code of its own for each value of a flag."""
    with code.if_else(flag) as branches:
        for branch, value in zip(branches, (True, False), strict=True):
            with branch:
                write(value)


def _spread(code: Any, value: Any) -> Any:
    empty = ir.VectorType(value.type, LANES)(ir.Undefined)
    first = code.insert_element(empty, value, ir.IntType(32)(0))
    return code.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), LANES)(None))


def _array(context: Any, code: Any, signature: Any, args: Any, k: int) -> Any:
    return context.make_array(signature.args[k])(context, code, args[k])
