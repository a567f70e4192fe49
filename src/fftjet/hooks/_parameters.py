"""Checking the parameters of settings and components against their annotations."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import math
import typing
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, TypeVar

import msgspec
import numpy as np

from .._base.errors import DefinitionError, brief, choices
from .._base.quoted import quotes_fault, unquoted

T = TypeVar("T")

#: Annotation of a parameter that must be above zero, by enough that its square is too.
Positive = Annotated[float, msgspec.Meta(ge=1e-12)]
#: Annotation of a parameter that must not be below zero.
NonNegative = Annotated[float, msgspec.Meta(ge=0)]
#: Annotation of a parameter from zero to one.
Fraction = Annotated[float, msgspec.Meta(ge=0, le=1)]
#: Annotation of a whole number, one or more.
Count = Annotated[int, msgspec.Meta(ge=1, le=2**31)]

_LARGEST = 1e30
#: The annotation of an argument from ``shorthand``, which no attribute stands for.
SHORTHAND = "shorthand"


@dataclasses.dataclass(frozen=True)
class Validated:
    """Base for a frozen dataclass whose fields are checked against their annotations.

    Lists become tuples and NumPy values become Python's, so that instances hash and compare.
    NaN and infinity are refused. A subclass with further rules extends ``__post_init__`` and
    raises ``ValueError`` with a message that starts with the parameter's name.
    """

    def __post_init__(self) -> None:
        hints = _hints(type(self))
        for field in dataclasses.fields(self):
            value = checked(field.name, getattr(self, field.name), hints.get(field.name, Any))
            object.__setattr__(self, field.name, value)


def shorthand(name: str, *targets: str) -> Callable[[type[T]], type[T]]:
    """Give a dataclass a further argument that sets several sizes, as ``radius`` does a cone's two.

    Put it above ``@dataclass``. The argument is not kept, so both spellings give equal objects.
    """

    def decorate(cls: Any) -> Any:
        plain = cls.__init__

        @functools.wraps(plain)
        def make(self: Any, *arguments: Any, **keys: Any) -> None:
            if (value := keys.pop(name, None)) is not None:
                for target in sorted(keys.keys() & targets):
                    fix = f"it sets {target}, which is given too; give one or the other"
                    raise DefinitionError(f"{name} = {value}: {fix}")
                keys |= dict.fromkeys(targets, checked(name, value, Positive))
            plain(self, *arguments, **keys)

        added = inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=SHORTHAND
        )
        signature = inspect.signature(plain)
        make.__signature__ = signature.replace(parameters=[*signature.parameters.values(), added])  # type: ignore[attr-defined]
        cls.__init__ = make
        return cls

    return decorate


def checked(key: str, value: Any, hint: Any) -> Any:
    """``value`` as the annotated type, or an error with the key, the value and the fix."""
    if hint is not Any:
        plain = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        if isinstance(plain, list | tuple):
            plain = [item.item() if isinstance(item, np.generic) else item for item in plain]
        try:
            value = msgspec.convert(plain, hint)
        except msgspec.ValidationError as error:
            if (quotes := quotes_fault(plain)) and _has_type(unquoted(plain), hint):
                fix = quotes
            elif known := _literals(hint):
                fix = f"not known. {choices(value, map(str, known))}"
            else:
                fix = str(error).replace("`", "").replace("$", key).replace("Expected", "expected")
                fix = fix.replace(">= 1e-12", "> 0 (at least 1e-12)")
            raise DefinitionError(f"{key} = {brief(value)}: {fix}") from None
        except TypeError:  # an annotation that msgspec cannot check: the class must do it
            pass
    for item in value if isinstance(value, tuple | list) else (value,):
        if isinstance(item, float) and (math.isnan(item) or abs(item) > _LARGEST):
            fix = f"expected a finite number, at most {_LARGEST:g} in size"
            raise DefinitionError(f"{key} = {brief(value)}: {fix}")
    return value


def _literals(hint: Any) -> tuple[Any, ...]:
    """The values of a ``Literal``, which may be optional. Any other annotation has none."""
    parts = typing.get_args(hint)
    if typing.get_origin(hint) is typing.Union and len(parts) == 2 and type(None) in parts:
        return _literals(parts[0]) or _literals(parts[1])
    return parts if typing.get_origin(hint) is Literal else ()


def _has_type(value: Any, hint: Any) -> bool:
    """Whether it is of the annotated type, be it within the limits or not."""
    try:
        msgspec.convert(value, hint)
    except msgspec.ValidationError as error:
        return ", got `" not in str(error)
    return True


def takes_a_name_for(factory: Callable[..., Any], key: str, values: Any) -> bool:
    """Whether a parameter's annotation refuses these values, and allows a field's name instead."""
    hint = _hints(factory).get(key, Any)
    try:
        return _has_type(key, hint) and not _has_type(values.tolist(), hint)
    except TypeError:  # an annotation that msgspec cannot check
        return False


def parameters_of(factory: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """The keyword arguments that a class takes."""
    named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    return {name: p for name, p in _signature(factory).parameters.items() if p.kind in named}


def construct(key: str, factory: Callable[..., T], given: Mapping[str, Any]) -> T:
    """Call ``factory(**given)``. Any fault is reported under the definition's ``key``."""
    known = parameters_of(factory)
    takes_any = any(p.kind is p.VAR_KEYWORD for p in _signature(factory).parameters.values())
    for name, value in given.items():
        if name not in known and not takes_any:
            fault = f"unknown key. {choices(name, known)}"
            raise DefinitionError(f"{key}.{name} = {brief(value)}: {fault}")
    for name, parameter in known.items():
        if parameter.default is parameter.empty and name not in given:
            raise DefinitionError(f"{key}.{name} is missing: it has no default, so give a value")
    try:
        if not (isinstance(factory, type) and issubclass(factory, Validated)):
            hints = _hints(factory)
            given = {name: checked(name, given[name], hints.get(name, Any)) for name in given}
        return factory(**given)
    except (ValueError, TypeError) as error:
        if isinstance(error, TypeError) and "'str'" in str(error):  # from an unannotated parameter
            for name, value in given.items():
                if quotes := quotes_fault(value):
                    raise DefinitionError(f"{key}.{name} = {brief(value)}: {quotes}") from None
        names_parameter = str(error).startswith(tuple(known))
        raise DefinitionError(f"{key}{'.' if names_parameter else ': '}{error}") from None


def section(key: str, kind: type[T], value: T | Mapping[str, Any]) -> T:
    """A group of settings, given as an object or as a mapping of its keys."""
    if isinstance(value, kind):
        return value
    if not isinstance(value, Mapping):
        keys = ", ".join(parameters_of(kind))
        raise DefinitionError(f"{key} = {brief(value)}: expected a table with keys from: {keys}")
    return construct(key, kind, value)


def _read_hints(factory: Any) -> dict[str, Any]:
    plain_class = isinstance(factory, type) and not dataclasses.is_dataclass(factory)
    try:
        annotated = factory.__init__ if plain_class else factory
        return typing.get_type_hints(annotated, include_extras=True)
    except (NameError, TypeError):  # names that exist for a type checker only
        return {}


_hints: Callable[[Any], dict[str, Any]] = functools.lru_cache(256)(_read_hints)
_signature: Callable[[Any], inspect.Signature] = functools.lru_cache(256)(inspect.signature)
