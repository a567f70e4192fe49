"""Numbers that were written in quotes, and so arrived as text."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

_WHOLE = re.compile(r"\s*[-+]?\d{1,30}\s*")
_DECIMAL = re.compile(r"\s*[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?\s*")
_TRUTHS = {"true": True, "false": False}
_DEEPEST = 8


def unquoted(value: Any, depth: int = _DEEPEST) -> Any:
    """``value`` as it would be with no quotes about its numbers, true or false."""
    if isinstance(value, str):
        if _DECIMAL.fullmatch(value):
            return int(value) if _WHOLE.fullmatch(value) else float(value)
        return _TRUTHS.get(value.lower(), value)
    if depth and isinstance(value, Mapping):
        return {key: unquoted(item, depth - 1) for key, item in value.items()}
    if depth and isinstance(value, list | tuple):
        return [unquoted(item, depth - 1) for item in value]
    return value


def quotes_fault(value: Any, depth: int = _DEEPEST) -> str | None:
    """What to say of the first quoted number anywhere in ``value``, if there is one."""
    if isinstance(value, str) and not isinstance(meant := unquoted(value), str):
        kind = "true or false" if isinstance(meant, bool) else "a number"
        return f"{value[:40]!r} is text, not {kind}; write it without the quotes"
    items = list(value.values()) if isinstance(value, Mapping) else value
    if not depth or not isinstance(items, list | tuple):
        return None
    return next(filter(None, (quotes_fault(item, depth - 1) for item in items)), None)
