"""numba's compiler, without the work that would be thrown away. It shortens a first run by a third.

numba optimises each function and turns it into machine code, and does so again inside each of its
callers. A helper that Python never calls needs neither.
"""

from __future__ import annotations

import gc
from typing import Any

from numba.core import codegen, compiler


class Whole(compiler.Compiler):  # type: ignore[misc]
    """Compiles with the garbage collector paused, which would scan numba's graphs over and over."""

    def compile_extra(self, func: Any) -> Any:
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(func)
        finally:
            if collecting:
                gc.enable()


class Part(Whole):
    """Compiles only as far as LLVM's language, for callers to take in."""

    def compile_extra(self, func: Any) -> Any:
        # These are private to numba. A release without them compiles helpers in the usual way.
        if all(hasattr(codegen.JITCodeLibrary, name) for name in _SKIPPED):
            self.state.library = _Draft(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


_SKIPPED = "_optimize_functions", "_optimize_final_module", "_finalize_final_module"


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
