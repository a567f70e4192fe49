"""numba's compiler, without the work that would be thrown away.

numba optimises each function and turns it into machine code, and does so again inside each of its
callers. A helper that Python never calls needs neither.
"""

from __future__ import annotations

import gc
from typing import Any

from numba.core import codegen, compiler

# These are private to numba. A release without them compiles everything in the usual way.
_SKIPPED = "_optimize_functions", "_optimize_final_module", "_finalize_final_module"
_CAN_SKIP = all(hasattr(codegen.JITCodeLibrary, name) for name in _SKIPPED)
# numba's own helpers for making arrays and comparing numbers, which it compiles for each type.
_BUILT_IN = (
    "ol_np_empty.", "ol_np_zeros.", "ol_array_zero_fill.", "_ol_array_allocate.", "impl_np_full.",
    "np_arange.", "ol_min.", "ol_max.", "ol_int.",
)  # fmt: skip


class Whole(compiler.Compiler):  # type: ignore[misc]
    """Compiles a function for Python to call. It runs under numba's global lock."""

    def compile_extra(self, func: Any) -> Any:
        generator = self.state.targetctx.codegen()
        if "create_library" in vars(generator):  # a caller is being compiled
            return super().compile_extra(func)
        usual, collecting = generator.create_library, gc.isenabled()

        def create_library(name: str) -> Any:
            is_helper = _CAN_SKIP and name.startswith(_BUILT_IN)
            return _Draft(generator, name) if is_helper else usual(name)

        generator.create_library = create_library
        gc.disable()  # or it would scan numba's graphs over and over
        try:
            return super().compile_extra(func)
        finally:
            del generator.create_library
            if collecting:
                if not gc.get_freeze_count():  # this makes them all old, with no scan
                    gc.freeze()
                    gc.unfreeze()
                gc.enable()


class Part(Whole):
    """Compiles only as far as LLVM's language, for callers to take in."""

    def compile_extra(self, func: Any) -> Any:
        if _CAN_SKIP:
            self.state.library = _Draft(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class _Draft(codegen.JITCodeLibrary):  # type: ignore[misc]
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
