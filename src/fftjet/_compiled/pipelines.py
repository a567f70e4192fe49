"""numba's compiler, without the work that would be thrown away.

- numba optimises each function and turns it into machine code, and does so again inside each of
  its callers. A helper that Python never calls needs neither.
- It works out the type of ``a * b`` anew for every line, several times over.
- Some of its passes look for language features that fftjet's own loops do not use.
"""

from __future__ import annotations

import contextlib
import functools
import gc
import operator
from collections.abc import Iterator
from typing import Any

from numba import types
from numba.core import codegen, compiler

from .simd import Block

# These are private to numba. A release without them compiles everything in the usual way.
_SKIPPED = "_optimize_functions", "_optimize_final_module", "_finalize_final_module"
_CAN_SKIP = all(hasattr(codegen.JITCodeLibrary, name) for name in _SKIPPED)
# numba's own helpers for making arrays and comparing numbers, which it compiles for each type.
_BUILT_IN = (
    "ol_np_empty.", "ol_np_zeros.", "ol_array_zero_fill.", "_ol_array_allocate.", "impl_np_full.",
    "np_arange.", "ol_min.", "ol_max.", "ol_int.",
)  # fmt: skip

# Closures, ``with`` blocks, whole-array arithmetic, numba's own inlining, and ``inspect_types``.
_UNUSED_PASSES = {
    "inline_closure_likes", "with_lifting", "nopython_rewrites", "inline_inlinables",
    "inline_overloads", "annotate_types",
}  # fmt: skip
_OPERATORS = (
    "add", "sub", "mul", "truediv", "floordiv", "mod", "iadd", "and_", "or_", "neg",
    "lt", "le", "gt", "ge", "eq", "ne", "getitem", "setitem",
)  # fmt: skip
_PLAIN = types.Number, types.Boolean, types.Array, types.SliceType, types.BaseTuple, Block


def _is_core(function: Any) -> bool:
    return str(function.__module__).startswith("fftjet.")


class Whole(compiler.Compiler):  # type: ignore[misc]
    """Compiles a function for Python to call. It runs under numba's global lock."""

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        if _is_core(self.state.func_id.func):
            # The last marks where each variable dies, which only counted references need.
            unused = _UNUSED_PASSES | (set() if self.state.flags.nrt else {"ir_legalization"})
            pipeline.passes = [p for p in pipeline.passes if p[0].name() not in unused]
            pipeline.finalize()
        return [pipeline]

    def compile_extra(self, func: Any) -> Any:
        generator = self.state.targetctx.codegen()
        if "create_library" in vars(generator):  # a caller is being compiled
            return super().compile_extra(func)
        # Other code may overload an operator, and its typing then also picks the caller's options.
        typing = _typed_once(self.state.typingctx) if _is_core(func) else contextlib.nullcontext()
        with _own_libraries(generator), typing, _no_collection():
            return super().compile_extra(func)


class Part(Whole):
    """Compiles only as far as LLVM's language, for callers to take in."""

    def compile_extra(self, func: Any) -> Any:
        if _CAN_SKIP:
            self.state.library = _Draft(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class _Final(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code for Python to call. Its wrapper, which runs once a call, is spared a first optimisation.

    The function itself needs that, or its loops would count references and not vectorise.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout
        if module.name != "wrapper":
            super()._optimize_functions(module)


class _Draft(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is neither optimised nor loaded, and needs no wrapper for C."""

    def add_ir_module(self, module: Any) -> None:
        if module.name != "cfunc_wrapper":
            super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, _name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return _Unloaded(self._codegen)


class _Unloaded:
    """The code generator of a draft, which has no address at which to store its environment."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def set_env(self, _name: str, _environment: Any) -> None:
        pass


@contextlib.contextmanager
def _own_libraries(generator: Any) -> Iterator[None]:
    """Have numba put its own helpers in a ``_Draft``, and all other code in a ``_Final``."""
    usual = generator.create_library

    def create_library(name: str) -> Any:
        if not _CAN_SKIP:
            return usual(name)
        return (_Draft if name.startswith(_BUILT_IN) else _Final)(generator, name)

    generator.create_library = create_library
    try:
        yield
    finally:
        del generator.create_library


@contextlib.contextmanager
def _typed_once(typing: Any) -> Iterator[None]:
    """Remember each operator's result type for numbers and arrays, on which alone it depends."""
    operators = [typing.resolve_value_type(getattr(operator, name)) for name in _OPERATORS]
    for kind in operators:
        kind.get_call_type = functools.partial(_call_type, kind)
    try:
        yield
    finally:
        for kind in operators:
            del kind.get_call_type


_signatures: dict[Any, Any] = {}


def _call_type(kind: Any, typing: Any, args: Any, keywords: Any) -> Any:
    usual = functools.partial(type(kind).get_call_type, kind, typing, args, keywords)
    if keywords or not all(isinstance(arg, _PLAIN) for arg in args):
        return usual()
    key = kind, *args
    if key not in _signatures:
        _signatures[key] = usual()
    return _signatures[key]


@contextlib.contextmanager
def _no_collection() -> Iterator[None]:
    """Pause the garbage collector, which would scan numba's graphs over and over."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            if not gc.get_freeze_count():  # this makes them all old, with no scan
                gc.freeze()
                gc.unfreeze()
            gc.enable()
