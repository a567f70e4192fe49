"""A digest of all that numba builds into a function's code.

That is its bytecode, and the value of each global, default and enclosed variable that it reads,
with the same for each function that it calls. A value of any other kind than those known here
gives no digest, and such a function is compiled anew in each process.
"""

from __future__ import annotations

import builtins
import dis
import enum
import functools
import hashlib
import sys
import weakref
from collections.abc import Callable
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from llvmlite import ir
from numba.extending import is_jitted
from numba.types import Type

#: Plain functions that numba compiles as they stand. Any other may have an overload somewhere.
helpers: set[Callable[..., Any]] = set()

# The cache's key has the versions of these, so their functions and classes are known by name.
_LIBRARIES = frozenset(("numpy", "numba", "llvmlite", *sys.stdlib_module_names))
#: The modules that write LLVM's language themselves. The cache's key has their source.
INTRINSICS = (f"{__package__}.simd", f"{__package__}.branchless")
_PLAIN = type(None), bool, int, float, complex, str, bytes, type(...), np.dtype, Type, ir.Type
_BOOKKEEPING = "__dict__", "__weakref__", "__firstlineno__"  # of a class

# Each dispatcher's digest before it was first compiled. Its callers link the code of that time.
_when_compiled: weakref.WeakKeyDictionary[Any, str | None] = weakref.WeakKeyDictionary()


class _Unknown(Exception):
    """A value that no digest can stand for."""


def digest(*parts: object) -> str:
    """A short name for values that print in full."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def fingerprint(dispatcher: Any) -> str | None:
    """The digest of a function from ``numba.njit``, or None if it cannot be told."""
    try:
        return _Walk().of(dispatcher)
    except _Unknown:
        return None


def forget(dispatcher: Any) -> None:
    """Note that a function's code has been thrown away."""
    _when_compiled.pop(dispatcher, None)


class _Walk:
    def __init__(self, in_python: bool = False) -> None:
        """Python, and not numba, calls the functions that are met ``in_python``."""
        self._in_python = in_python
        self._functions: dict[FunctionType, str] = {}

    def of(self, value: Any) -> str:
        if isinstance(value, enum.Enum):
            return digest(type(value).__qualname__, value.name, self.of(value.value))
        if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            content = hashlib.sha256(value.tobytes()).digest()
            return digest(type(value), value.dtype, value.shape, value.strides, content)
        if isinstance(value, _PLAIN):
            return repr(value)
        if isinstance(value, tuple):
            return digest(getattr(value, "_fields", None), *map(self.of, value))
        if isinstance(value, frozenset):
            return digest(*sorted(map(self.of, value)))
        if isinstance(value, CodeType):
            names = value.co_names, value.co_varnames, value.co_argcount
            return digest(value.co_code, names, self.of(value.co_consts))
        if _is_librarys(value) and not is_jitted(value):
            return _library_name(value)
        if is_jitted(value):
            return self._dispatcher(value)
        if isinstance(value, FunctionType) and (value in helpers or self._in_python):
            return self._function(value)
        if type(value).__module__ == is_jitted.__module__:
            return _Walk(in_python=True)._function(value.__wrapped__)  # an intrinsic
        if isinstance(value, type) and issubclass(value, tuple) and hasattr(value, "_fields"):
            return digest(value.__qualname__, value._fields, self.of(value.__new__.__defaults__))
        if isinstance(value, type) and issubclass(value, BaseException):
            return repr(value)
        if isinstance(value, type) and self._in_python:
            own = (item for item in vars(value).items() if item[0] not in _BOOKKEEPING)
            return digest(value.__qualname__, self.of((value.__bases__, *own)))
        raise _Unknown

    def _dispatcher(self, dispatcher: Any) -> str:
        if dispatcher.py_func in self._functions:
            return self._functions[dispatcher.py_func]
        options = sorted(dispatcher.targetoptions.items()), dispatcher.locals
        now = self._functions[dispatcher.py_func] = digest(
            self._function(dispatcher.py_func), options
        )
        if _when_compiled.setdefault(dispatcher, None if dispatcher.signatures else now) != now:
            raise _Unknown
        return now

    def _function(self, function: FunctionType) -> str:
        if function not in self._functions:
            self._functions[function] = function.__qualname__  # for a call of itself
            code, cells = function.__code__, function.__closure__ or ()
            enclosed = dict(zip(code.co_freevars, (c.cell_contents for c in cells), strict=True))
            scopes = enclosed, function.__globals__, vars(builtins)
            read = tuple(_looked_up(path, scopes) for path in _paths(code, code.co_freevars))
            defaults = function.__defaults__, tuple((function.__kwdefaults__ or {}).items())
            self._functions[function] = self.of((code, read, defaults))
        return self._functions[function]


@functools.cache
def _paths(code: CodeType, enclosed: tuple[str, ...]) -> list[list[str]]:
    """Each outer name that the code reads, with the attributes that it takes: ``np.pi``."""
    paths: list[list[str]] = []
    path: list[str] = []
    for step in dis.get_instructions(code):
        if step.opname == "LOAD_GLOBAL" or (
            step.opname == "LOAD_DEREF" and step.argval in enclosed
        ):
            paths.append(path := [step.argval])
        elif step.opname in {"LOAD_ATTR", "LOAD_METHOD"}:
            path.append(step.argval)
        elif step.opname != "EXTENDED_ARG":
            path = []
    nested = (each for each in code.co_consts if isinstance(each, CodeType))
    return paths + [path for each in nested for path in _paths(each, enclosed)]


def _looked_up(path: list[str], scopes: tuple[dict[str, Any], ...]) -> Any:
    value = next((scope[path[0]] for scope in scopes if path[0] in scope), None)
    for name in path[1:]:
        if isinstance(value, ModuleType | type):
            value = getattr(value, name, None)
    return value


def _is_librarys(value: Any) -> bool:
    home = getattr(value, "__module__", "numpy")  # its ufuncs name none
    return isinstance(home, str) and (home.partition(".")[0] in _LIBRARIES or home in INTRINSICS)


def _library_name(value: Any) -> str:
    """The name that a function or class has in a library, or among our own intrinsics."""
    names = vars(sys.modules.get(home := getattr(value, "__module__", "numpy"), builtins))
    if names.get(own := getattr(value, "__name__", "")) is value:
        return f"{home}.{own}"
    for name in (name for name, each in names.items() if each is value):
        return f"{home}.{name}"
    raise _Unknown
