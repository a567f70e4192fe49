"""Fields of the user's that an attribute of awkward or vector hides, as that of vector does tau2.

vector needs its own attributes to work, so the field cannot win. Only brackets give it.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator

import awkward as ak

from .errors import warn
from .nesting import record_kinds
from .records import COORDINATES

_AS_GIVEN = frozenset(" ".join(COORDINATES).split())


def warn_of_hidden(array: ak.Array, ours: Collection[str] = ()) -> None:
    """Name each hidden field at any depth, but for ``ours``, which are spelt as ``jets.scale``."""
    for path in _hidden(array.layout, ()):
        if (dotted := ".".join(path)) not in ours:
            brackets = "".join(f".{name}" for name in path[:-1]) + f'["{path[-1]}"]'
            fault = f".{dotted} is an attribute of vector or awkward, and not your field"
            warn(f"{fault}: for that, write {brackets}")


def _hidden(layout: ak.contents.Content, outer: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    for record in record_kinds(layout):
        kind = ak.behavior.get(("*", record.parameter("__record__")), ak.Array)
        for field, content in zip(record.fields, record.contents, strict=True):
            if hasattr(kind, field) and field not in _AS_GIVEN:
                yield *outer, field
            yield from _hidden(content, (*outer, field))
