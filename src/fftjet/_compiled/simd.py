"""Blocks of 64 numbers that compiled code holds in vector registers.

numba's loops store every partial sum of a filter back to memory, which makes them six times
slower than these. A block is an LLVM vector, and LLVM splits it into whatever registers the
processor has, so nothing here needs a particular instruction set.
"""
# mypy: disable-error-code="no-untyped-call, untyped-decorator, misc"

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 64


class _Block(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"fftjet_block({dtype})")


@register_model(_Block)
class _BlockModel(models.PrimitiveModel):
    def __init__(self, manager: Any, block: _Block) -> None:
        element = manager.lookup(block.dtype).get_value_type()
        super().__init__(manager, block, ir.VectorType(element, LANES))


def _address(context: Any, builder: Any, array_type: Any, array: Any, start: Any) -> Any:
    view = context.make_array(array_type)(context, builder, array)
    if context.enable_boundscheck:
        for index in (start, builder.add(start, start.type(LANES - 1))):
            cgutils.do_boundscheck(context, builder, index, view.nitems)
    block = context.get_value_type(_Block(array_type.dtype))
    return builder.bitcast(builder.gep(view.data, [start]), block.as_pointer())


def _fused(builder: Any, suffix: str, operands: Any) -> Any:
    kind = operands[0].type
    signature = ir.FunctionType(kind, [kind] * 3)
    name = f"llvm.fmuladd.{suffix}"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), operands)


@intrinsic
def load(_typing: Any, array: Any, _start: Any) -> Any:
    """``array[start : start + LANES]`` of a contiguous one-dimensional array."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, *args), align=1)

    return _Block(array.dtype)(array, types.intp), generate


@intrinsic
def store(_typing: Any, array: Any, _start: Any, block: Any) -> Any:
    """``array[start : start + LANES] = block``."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, array, args[0], args[1]), align=1)
        return context.get_dummy_value()

    return types.void(array, types.intp, block), generate


@intrinsic
def splat(_typing: Any, value: Any) -> Any:
    """A block with ``value`` in every lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        empty = ir.Constant(context.get_value_type(signature.return_type), ir.Undefined)
        first = builder.insert_element(empty, args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), LANES)(None))

    return _Block(value)(value), generate


@intrinsic
def add(_typing: Any, a: Any, b: Any) -> Any:
    """``a + b``, lane by lane."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.fadd(*args)

    return a(a, b), generate


@intrinsic
def multiply_add(_typing: Any, a: Any, _b: Any, _c: Any) -> Any:
    """``a * b + c`` of blocks or of plain floats, fused where the processor can."""
    lanes = f"v{LANES}" if isinstance(a, _Block) else ""
    suffix = f"{lanes}f{getattr(a, 'dtype', a).bitwidth}"

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return _fused(builder, suffix, args)

    return a(a, a, a), generate


@intrinsic
def at_least(_typing: Any, a: Any, b: Any) -> Any:
    """An integer whose bit ``i`` says whether ``a[i] >= b[i]``."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.bitcast(builder.fcmp_ordered(">=", *args), ir.IntType(LANES))

    return types.int64(a, b), generate


@intrinsic
def lowest_bit(_typing: Any, _bits: Any) -> Any:
    """The position of the lowest set bit."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate


@intrinsic
def power_of_two(_typing: Any, _exponent: Any) -> Any:
    """``2.0 ** exponent`` for a whole-numbered float within 1000 of zero, without a call."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        long = ir.IntType(64)
        # Adding 2**52 leaves the biased exponent in the low bits of the mantissa.
        biased = builder.bitcast(builder.fadd(args[0], args[0].type(2.0**52 + 1023)), long)
        return builder.bitcast(builder.shl(biased, long(52)), ir.DoubleType())

    return types.float64(types.float64), generate
