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


def _address(context: Any, builder: Any, array_type: Any, array: Any, start: Any, lanes: int = LANES) -> Any:
    view = context.make_array(array_type)(context, builder, array)
    if context.enable_boundscheck:
        for index in (start, builder.add(start, start.type(lanes - 1))):
            cgutils.do_boundscheck(context, builder, index, view.nitems)
    block = ir.VectorType(context.get_value_type(array_type.dtype), lanes)
    return builder.bitcast(builder.gep(view.data, [start]), block.as_pointer())


def _repeated(builder: Any, value: Any, lanes: int) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, lanes), ir.Undefined)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), lanes)(None))


def _call(builder: Any, name: str, operands: Any) -> Any:
    """Call an LLVM function whose operands and result are all of one type."""
    signature = ir.FunctionType(operands[0].type, [operands[0].type] * len(operands))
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

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return _repeated(builder, args[0], LANES)

    return _Block(value)(value), generate


@intrinsic
def add(_typing: Any, a: Any, b: Any) -> Any:
    """``a + b``, lane by lane."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.fadd(*args)

    return a(a, b), generate


@intrinsic
def absolute(_typing: Any, a: Any) -> Any:
    """``abs(a)``, lane by lane."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return _call(builder, f"llvm.fabs.v{LANES}f{a.dtype.bitwidth}", args)

    return a(a), generate


@intrinsic
def multiply_add(_typing: Any, a: Any, _b: Any, _c: Any) -> Any:
    """``a * b + c`` of blocks or of plain floats, fused where the processor can."""
    lanes = f"v{LANES}" if isinstance(a, _Block) else ""
    suffix = f"{lanes}f{getattr(a, 'dtype', a).bitwidth}"

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return _call(builder, f"llvm.fmuladd.{suffix}", args)

    return a(a, a, a), generate


@intrinsic
def at_least(_typing: Any, a: Any, b: Any) -> Any:
    """An integer whose bit ``i`` says whether ``a[i] >= b[i]``."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.bitcast(builder.fcmp_ordered(">=", *args), ir.IntType(LANES))

    return types.int64(a, b), generate


@intrinsic
def add_four(_typing: Any, array: Any, _start: Any, _factor: Any, values: Any) -> Any:
    """Add ``factor`` times four doubles to a contiguous array, from flat position ``start``."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        four = ir.VectorType(ir.DoubleType(), 4)
        address = _address(context, builder, array, args[0], args[1], 4)
        factors, terms = _repeated(builder, args[2], 4), ir.Constant(four, ir.Undefined)
        for lane, value in enumerate(cgutils.unpack_tuple(builder, args[3], 4)):
            terms = builder.insert_element(terms, value, ir.IntType(32)(lane))
        total = _call(builder, "llvm.fmuladd.v4f64", [factors, terms, builder.load(address, align=1)])
        builder.store(total, address, align=1)
        return context.get_dummy_value()

    return types.void(array, types.intp, types.float64, values), generate


@intrinsic
def copy_four(_typing: Any, source: Any, _at: Any, target: Any, _to: Any) -> Any:
    """``target[to : to + 4] = source[at : at + 4]``, or ``= source`` if that is one number."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        if isinstance(source, types.Array):
            values = builder.load(_address(context, builder, source, args[0], args[1], 4), align=1)
        else:
            values = _repeated(builder, context.cast(builder, args[0], source, target.dtype), 4)
        builder.store(values, _address(context, builder, target, args[2], args[3], 4), align=1)
        return context.get_dummy_value()

    return types.void(source, types.intp, target, types.intp), generate


@intrinsic
def bits(_typing: Any, _value: Any) -> Any:
    """A double's bits. For numbers that are not negative, they are in the same order."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], ir.IntType(64))

    return types.int64(types.float64), generate


@intrinsic
def widest_vectors(_typing: Any) -> Any:
    """Let the calling function's loops use 512-bit registers, which LLVM avoids by default."""

    def generate(context: Any, builder: Any, _signature: Any, _args: Any) -> Any:
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')  # llvmlite lacks it
        return context.get_dummy_value()

    return types.void(), generate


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


@intrinsic
def power_of_two(_typing: Any, _exponent: Any) -> Any:
    """``2.0 ** exponent`` for a whole-numbered float within 1000 of zero, without a call."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        long = ir.IntType(64)
        # Adding 2**52 leaves the biased exponent in the low bits of the mantissa.
        biased = builder.bitcast(builder.fadd(args[0], args[0].type(2.0**52 + 1023)), long)
        return builder.bitcast(builder.shl(biased, long(52)), ir.DoubleType())

    return types.float64(types.float64), generate
