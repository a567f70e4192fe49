"""What to write in place of a newcomer's first guess at a definition."""

from __future__ import annotations

import functools
import numbers
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar, cast

from .._base.errors import DefinitionError, brief

_Function = TypeVar("_Function", bound=Callable[..., Any])

#: Keys under which people give a radius.
RADII = frozenset(("R", "r", "radius", "R0", "dR"))
_ALGORITHMS = {
    "anti_kt": "antikt|akt|ak",
    "kt": "kt",
    "cambridge": "cambridgeaachen|cambridge|ca",
    "cone": "siscone|cone",
    "durham": "durham|eekt",
}


def guessed(guesses: Iterable[Any]) -> tuple[str | None, float | None]:
    """The algorithm and radius that values such as ``"AK8"``, ``0.4`` or ``"R=0.4"`` hint at."""
    name, radius = None, None
    for guess in guesses:
        if isinstance(guess, numbers.Real) and not isinstance(guess, bool):
            radius = float(guess)
        elif isinstance(guess, str):
            text = re.sub(r"[^a-z0-9.]|algorithm|jets?", "", guess.lower())
            words = "|".join(f"(?P<{key}>{spellings})" for key, spellings in _ALGORITHMS.items())
            if match := re.fullmatch(rf"(?:{words})?(?:r|radius)?(?P<size>\d*\.?\d+)?", text):
                name = next((key for key in _ALGORITHMS if match[key]), name)
                if size := match["size"]:  # AK8 has R = 0.8
                    radius = float(size) / (10 if name and "." not in size and size != "1" else 1)
    return name, radius


def what_to_write(guesses: Iterable[Any]) -> str:
    """The definition that the guesses stand for, in Python. Empty if they stand for none."""
    name, radius = guessed(guesses)
    size = f"{0.4 if radius is None else radius:g}"
    if name is None:
        both = f"anti_kt({size}) for FastJet's jets, or JetDefinition.cone({size}) for FFTJet's"
        return "" if radius is None else f"write fftjet.JetDefinition.{both}"
    if name in {"anti_kt", "cone"}:
        return f"write fftjet.JetDefinition.{name}({size})"
    parameter = '"n_jets": 4' if name == "durham" else f'"radius": {size}'
    return f'write fftjet.JetDefinition(algorithm={{"name": "{name}", {parameter}}})'


def refuse_guesses(values: Iterable[Any], keys: Mapping[str, Any]) -> None:
    """Raise if arguments that a call does not take are an algorithm or a radius."""
    named = {k: v for k, v in keys.items() if k in RADII or k == "algorithm"}
    if fix := what_to_write([*values, *named.values()]):
        given = [*map(brief, values), *(f"{key} = {brief(v)}" for key, v in named.items())]
        raise DefinitionError(f"{', '.join(given)}: for a definition, {fix}")


def hearing_guesses(function: _Function) -> _Function:
    """For a function of particles and a definition, which may be called as fastjet's are."""

    @functools.wraps(function)
    def call(*arguments: Any, **keys: Any) -> Any:
        if arguments[2:] or "algorithm" in keys or not RADII.isdisjoint(keys):
            refuse_guesses([x for x in arguments[1:] if isinstance(x, str | numbers.Real)], keys)
        return function(*arguments, **keys)

    return cast(_Function, call)
