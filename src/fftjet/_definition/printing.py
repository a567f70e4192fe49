"""A definition as the shortest call that makes it, in text and in HTML."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import html
import json
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._base.errors import FFTJetError, brief
from ..hooks._parameters import SHORTHAND, parameters_of
from ..hooks._registry import installed
from ..hooks._specs import HOOKS
from .plain import KINDS, parameter_values
from .settings import scale_list

_WIDTH = 88
_MOST_VALUES = 24  # of one list or mapping
_MOST_CHARACTERS = 60  # of one string


class _Summary(str):
    """Stands for a value that is too large to show, or has no plain form. It gets no quotes."""


@dataclasses.dataclass(frozen=True)
class _Start:
    """A way to begin a definition, such as ``cone(0.4)``, and the definition that it gives."""

    method: str
    arguments: tuple[Any, ...]
    definition: Any


def as_text(definition: Any, cls: Any) -> str:
    """The call on one line if it fits, and else with a key on each."""
    start, changes = _described(definition, cls)
    items = [("", value) for value in start.arguments]
    items += [(f"{key}=", value) for key, value in changes.items()]
    return _bracketed(f"{type(definition).__name__}{start.method}(", items, ")", 0, 0)


def as_html(definition: Any, cls: Any) -> str:
    """The start and a table of the changes, with all keys folded away below them."""
    start, changes = _described(definition, cls)
    call = f"{type(definition).__name__}{start.method}({', '.join(map(_line, start.arguments))})"
    every = {key: _shown(key, value, True) for key, value in definition._keys().items()}
    return (
        f"<div><code>{html.escape(call)}</code>{' with' + _table(changes) if changes else ''}"
        f"<details><summary>All keys</summary>{_table(every)}</details></div>"
    )


def _table(values: Mapping[str, Any]) -> str:
    cell = '<td style="text-align: left"><code>{}</code></td>'.format
    rows = (f"<tr>{cell(key)}{cell(html.escape(_line(v)))}</tr>" for key, v in values.items())
    return f"<table>{''.join(rows)}</table>"


def _described(definition: Any, cls: Any) -> tuple[_Start, dict[str, Any]]:
    """The start that needs the fewest changes, and those changes."""
    own = definition._keys()

    def changed(start: _Start) -> list[str]:
        return [key for key in own if not _same(own[key], getattr(start.definition, key))]

    starts = (*_named_starts(cls, installed().changes), *_recipes(definition, cls))
    best = min(starts, key=lambda start: len(changed(start)))
    return best, {key: _shown(key, own[key], False) for key in changed(best)}


@functools.lru_cache(1)
def _named_starts(cls: Any, _registry_changes: int) -> tuple[_Start, ...]:
    starts = [_Start("", (), cls())]
    for name in sorted({entry.name for entry in installed().entries("preset")}):
        # Another plugin's faulty preset must not get in the way of printing this definition.
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            starts.append(_Start(".preset", (name,), cls.preset(name)))
    return tuple(starts)


def _recipes(definition: Any, cls: Any) -> Iterator[_Start]:
    """The recipes that the definition may have come from."""
    guesses = (
        ("anti_kt", getattr(definition.algorithm, "radius", None)),
        ("cone", getattr(definition.iteration, "merge_within", None)),
        ("cone", getattr(definition.membership, "eta_radius", None)),
        ("exclusive", getattr(definition.selector, "count", None)),
    )
    for method, number in guesses:
        if isinstance(number, int | float):
            with contextlib.suppress(FFTJetError):
                yield _Start(f".{method}", (number,), getattr(cls, method)(number))


def _same(one: Any, other: Any) -> bool:
    try:
        return one is other or bool(one == other)
    except (TypeError, ValueError):  # as for arrays
        return False


def _shown(key: str, value: Any, with_defaults: bool) -> Any:
    """A key's value in its shortest plain form."""
    if key != "scales":
        return _plain(value, KINDS.get(key, key), with_defaults)
    span = {"min": value[-1], "max": value[0], "count": len(value)}
    if len(value) > 3 and scale_list(span) == value:
        return span
    return _plain(value[0] if len(value) == 1 else value, key, with_defaults)


def _plain(value: Any, kind: str, with_defaults: bool) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        small = value.size <= _MOST_VALUES
        value = value.tolist() if small else _Summary(f"<{value.size} values>")
    if isinstance(value, str) and len(value) > _MOST_CHARACTERS:
        return _Summary(f"<{len(value)} characters>")
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping | list | tuple) and len(value) > _MOST_VALUES:
        return _Summary(f"<{len(value)} values>")
    if isinstance(value, Mapping):
        return {name: _plain(item, kind, with_defaults) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, kind, with_defaults) for item in value]
    return _object(value, kind, with_defaults)


def _object(made: Any, kind: str, with_defaults: bool) -> Any:
    """A group of settings as a mapping, and a component by its name if it has one."""
    entries = installed().entries(kind) if kind in HOOKS else ()
    names = [entry.name for entry in entries if entry.value is type(made)]
    if kind in HOOKS and not names:
        return _Summary(brief(made))
    try:
        values = dict(parameter_values(made, kind))
    except FFTJetError:
        return _Summary(brief(made))
    if not with_defaults:
        values = _with_shorthands(made, _without_defaults(type(made), values))
    plain = {name: _plain(value, kind, with_defaults) for name, value in values.items()}
    describes_itself = not dataclasses.is_dataclass(made) and "__repr__" in vars(type(made))
    if describes_itself and any(isinstance(value, _Summary) for value in plain.values()):
        return _Summary(brief(made))
    if not names:
        return plain
    return {"name": names[0]} | plain if plain else names[0]


def _without_defaults(cls: Any, values: dict[str, Any]) -> dict[str, Any]:
    defaults = {name: parameter.default for name, parameter in parameters_of(cls).items()}
    for field in dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ():
        if field.default_factory is not dataclasses.MISSING:
            defaults[field.name] = field.default_factory()
    return {k: v for k, v in values.items() if k not in defaults or not _same(v, defaults[k])}


def _with_shorthands(made: Any, values: dict[str, Any]) -> dict[str, Any]:
    """With ``radius`` for an equal ``eta_radius`` and ``phi_radius``, and the like."""
    for name, parameter in parameters_of(type(made)).items():
        pair = f"eta_{name}", f"phi_{name}"
        if parameter.annotation == SHORTHAND and values.keys() >= set(pair):
            short = {name: values[pair[0]]} | {k: v for k, v in values.items() if k not in pair}
            with contextlib.suppress(TypeError, ValueError):
                values = short if _same(type(made)(**short), made) else values
    return values


def _line(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_line(key)}: {_line(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_line, value))}]"
    if isinstance(value, str):
        return value if isinstance(value, _Summary) else json.dumps(value, ensure_ascii=False)
    return repr(value)


def _wrapped(value: Any, indent: int, column: int) -> str:
    if isinstance(value, dict):
        items = [(f"{_line(key)}: ", item) for key, item in value.items()]
        return _bracketed("{", items, "}", indent, column)
    if isinstance(value, list):
        return _bracketed("[", [("", item) for item in value], "]", indent, column)
    return _line(value)


def _bracketed(
    opening: str, items: list[tuple[str, Any]], closing: str, indent: int, column: int
) -> str:
    """Labelled values, from this column on, of a line with this indent."""
    line = opening + ", ".join(label + _line(value) for label, value in items) + closing
    if column + len(line) < _WIDTH:
        return line
    inner = indent + 4
    rows = (f"{' ' * inner}{key}{_wrapped(v, inner, inner + len(key))},\n" for key, v in items)
    return f"{opening}\n{''.join(rows)}{' ' * indent}{closing}"
