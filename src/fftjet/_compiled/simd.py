"""Blocks of numbers that compiled code holds in vector registers.

numba's loops store every partial sum of a filter back to memory, which makes them six times
slower than these. A block is an LLVM vector, and LLVM splits it into whatever registers the
processor has, so nothing here needs a particular instruction set.

A block has ``LANES`` numbers for an image. It has ``MANY`` for a long series, whose steps wait for
one another, and ``FEW`` where there are many sums to hold. Blocks take the usual operators.
Comparing them gives a block of truth values.
"""
# mypy: disable-error-code="no-untyped-call, untyped-decorator, misc"

from __future__ import annotations

import inspect
import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.core.typing import templates
from numba.extending import intrinsic, lower_builtin, models, register_model

from .jit import inlined

LANES, MANY, FEW = 64, 32, 8
_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
#: The floats in one register.
GROUP = 16 if "+avx512f" in _FEATURES else 8


@inlined
def whole_blocks(count: int) -> int:
    """``count`` rounded up to a multiple of ``LANES``, in Python or in compiled code."""
    return -(-count // LANES) * LANES


class Block(types.Type):
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(name=f"fftjet_block({dtype}, {lanes})")


@register_model(Block)
class _BlockModel(models.PrimitiveModel):
    def __init__(self, manager: Any, block: Block) -> None:
        element = manager.lookup(block.dtype).get_value_type()
        super().__init__(manager, block, ir.VectorType(element, block.lanes))


def _address(
    context: Any, builder: Any, array_type: Any, array: Any, start: Any, lanes: int
) -> Any:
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


def _loader(lanes: int) -> Any:
    def typed(_typing: Any, array: Any, _start: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            return builder.load(_address(context, builder, array, args[0], args[1], lanes), align=1)

        return Block(array.dtype, lanes)(array, types.intp), generate

    return intrinsic(typed)


#: ``array[start : start + LANES]`` of a contiguous one-dimensional array, and the shorter blocks.
load, load_many, load_few, load_group = map(_loader, (LANES, MANY, FEW, GROUP))


@intrinsic
def store(_typing: Any, array: Any, _start: Any, block: Any) -> Any:
    """``array[start : start + len(block)] = block``."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        address = _address(context, builder, array, args[0], args[1], block.lanes)
        builder.store(args[2], address, align=1)
        return context.get_dummy_value()

    return types.void(array, types.intp, block), generate


def _widest(operands: Iterable[Any]) -> Block:
    """The block of numbers among the operands, or else the block of truth values."""
    blocks = [operand for operand in operands if isinstance(operand, Block)]
    return max(blocks, key=lambda block: block.dtype != types.boolean)


def _generator(build: Callable[..., Any]) -> Callable[..., Any]:
    """Code for ``build``, in which a plain number stands for a block of itself."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        block = _widest((*signature.args, signature.return_type))
        values = [
            value
            if isinstance(kind, Block)
            else _repeated(builder, context.cast(builder, value, kind, block.dtype), block.lanes)
            for kind, value in zip(signature.args, args, strict=True)
        ]
        return build(builder, *values)

    return generate


def _lanewise(build: Callable[..., Any], result: Any = None) -> Any:
    """A function of one, two or three blocks."""

    def typed(*operands: Any) -> Any:
        return (result or _widest(operands))(*operands), _generator(build)

    forms = (
        (lambda _, a: typed(a)),
        (lambda _, a, b: typed(a, b)),
        (lambda _, a, b, c: typed(a, b, c)),
    )
    return intrinsic(forms[len(inspect.signature(build).parameters) - 2])


def _operator(symbol: Any, build: Callable[..., Any], compares: bool = False) -> None:
    @templates.infer_global(symbol)
    class _Typing(templates.AbstractTemplate):
        def generic(self, operands: Any, _keywords: Any) -> Any:
            if not any(isinstance(operand, Block) for operand in operands):
                return None
            block = _widest(operands)
            return (Block(types.boolean, block.lanes) if compares else block)(*operands)

    for pair in ((Block, Block), (Block, types.Number), (types.Number, Block)):
        lower_builtin(symbol, *pair)(_generator(build))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda code, a, b: code.fcmp_ordered(symbol, a, b)


for _symbol, _build in (
    (operator.add, ir.IRBuilder.fadd),
    (operator.iadd, ir.IRBuilder.fadd),
    (operator.sub, ir.IRBuilder.fsub),
    (operator.mul, ir.IRBuilder.fmul),
    (operator.truediv, ir.IRBuilder.fdiv),
    (operator.and_, ir.IRBuilder.and_),
):
    _operator(_symbol, _build)
for _symbol, _sign in ((operator.lt, "<"), (operator.gt, ">"), (operator.eq, "==")):
    _operator(_symbol, _comparison(_sign), compares=True)


def _call(builder: Any, name: str, *operands: Any) -> Any:
    """Call an LLVM function whose operands and result are all vectors of one type."""
    kind = operands[0].type
    signature = ir.FunctionType(kind, [kind] * len(operands))
    bits = 32 if kind.element == ir.FloatType() else 64
    function = cgutils.get_or_insert_function(
        builder.module, signature, f"llvm.{name}.v{kind.count}f{bits}"
    )
    return builder.call(function, operands)


def _as_integers(builder: Any, numbers: Any) -> tuple[Any, Callable[[int], Any]]:
    """The numbers' bits, and a maker of constants of the same type."""
    width = 32 if numbers.type.element == ir.FloatType() else 64
    integers = ir.VectorType(ir.IntType(width), numbers.type.count)
    return builder.bitcast(numbers, integers), lambda value: integers([value] * integers.count)


def _format(numbers: Any) -> tuple[int, int, Any]:
    """The bits m of the mantissa, the exponent's bias, and a block of 2**m + bias."""
    digits, bias = (23, 127) if numbers.type.element == ir.FloatType() else (52, 1023)
    return digits, bias, numbers.type([2.0**digits + bias] * numbers.type.count)


def _power_of_two(builder: Any, exponent: Any) -> Any:
    # Adding 2**m leaves the biased exponent in the low bits of the mantissa.
    digits, _, offset = _format(exponent)
    bits, constant = _as_integers(builder, builder.fadd(exponent, offset))
    return builder.bitcast(builder.shl(bits, constant(digits)), exponent.type)


def _exponent(builder: Any, value: Any) -> Any:
    # The reverse: the exponent's bits become the low bits of the mantissa of 2**m.
    (digits, bias, offset), (bits, constant) = _format(value), _as_integers(builder, value)
    moved = builder.or_(builder.lshr(bits, constant(digits)), constant((bias + digits) << digits))
    return builder.fsub(builder.bitcast(moved, value.type), offset)


def _greater(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _folded(builder: Any, join: Callable[..., Any], block: Any) -> Any:
    while (half := block.type.count // 2) >= 1:
        order = ir.VectorType(ir.IntType(32), half)
        halves = (order(list(range(at, at + half))) for at in (0, half))
        block = join(builder, *(builder.shuffle_vector(block, block, each) for each in halves))
    return builder.fpext(builder.extract_element(block, ir.IntType(32)(0)), ir.DoubleType())


def _rotation(step: int) -> Any:
    order = ir.VectorType(ir.IntType(32), GROUP)([(lane + step) % GROUP for lane in range(GROUP)])
    return _lanewise(lambda code, a: code.shuffle_vector(a, a, order))


def _at_least(builder: Any, a: Any, b: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered(">=", a, b), ir.IntType(a.type.count))
    return bits if a.type.count == 64 else builder.zext(bits, ir.IntType(64))


#: Each lane of a group takes the value of the one before, or after, in a ring.
rotate_up, rotate_down = _rotation(-1), _rotation(1)
#: ``a * b + c``, fused where the processor can.
multiply_add = _lanewise(lambda code, a, b, c: _call(code, "fmuladd", a, b, c))
absolute = _lanewise(lambda code, a: _call(code, "fabs", a))
sqrt = _lanewise(lambda code, a: _call(code, "sqrt", a))
rint = _lanewise(lambda code, a: _call(code, "rint", a))
copysign = _lanewise(lambda code, a, b: _call(code, "copysign", a, b))
minimum = _lanewise(lambda code, a, b: code.select(code.fcmp_ordered("<", a, b), a, b))
maximum = _lanewise(_greater)
#: ``2.0 ** a`` for whole-numbered doubles within 1000 of zero.
power_of_two = _lanewise(_power_of_two)
#: ``floor(log2(a))`` for doubles above zero.
exponent = _lanewise(_exponent)
#: ``a`` in the lanes where ``condition`` holds and ``b`` in the others. One must be a block.
where = _lanewise(lambda code, condition, a, b: code.select(condition, a, b))
#: The sum of a block, always in the same order.
lane_sum = _lanewise(lambda code, a: _folded(code, ir.IRBuilder.fadd, a), types.float64)
#: The greatest number of a block.
lane_max = _lanewise(lambda code, a: _folded(code, _greater, a), types.float64)
#: An integer whose bit ``i`` says whether ``a[i] >= b[i]``.
at_least = _lanewise(_at_least, types.int64)
#: Whether any of a block of truth values holds.
any_lane = _lanewise(
    lambda code, a: cgutils.is_not_null(code, code.bitcast(a, ir.IntType(a.type.count))),
    types.boolean,
)


@intrinsic
def add_four(_typing: Any, array: Any, _start: Any, _factor: Any, values: Any) -> Any:
    """Add ``factor`` times four doubles to a contiguous array, from flat position ``start``."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        four = ir.VectorType(ir.DoubleType(), 4)
        address = _address(context, builder, array, args[0], args[1], 4)
        factors, terms = _repeated(builder, args[2], 4), ir.Constant(four, ir.Undefined)
        for lane, value in enumerate(cgutils.unpack_tuple(builder, args[3], 4)):
            terms = builder.insert_element(terms, value, ir.IntType(32)(lane))
        total = _call(builder, "fmuladd", factors, terms, builder.load(address, align=1))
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
def store_starts(_typing: Any, array: Any, _at: Any, _first: Any) -> Any:
    """Write where ``FEW`` blocks of ``FEW`` start, from block ``first`` on, in 32-bit integers."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        first = _repeated(builder, builder.trunc(args[2], ir.IntType(32)), FEW)
        starts = builder.mul(builder.add(first, first.type([*range(FEW)])), first.type([FEW] * FEW))
        builder.store(starts, _address(context, builder, array, args[0], args[1], FEW), align=1)
        return context.get_dummy_value()

    return types.void(array, types.intp, types.intp), generate
