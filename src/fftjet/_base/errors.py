"""The errors that fftjet raises, and the wording they share."""

from __future__ import annotations

import difflib
import inspect
import warnings
from collections.abc import Iterable

from .addresses import without_queries, without_secrets


class FFTJetError(ValueError):
    """Base of every error that fftjet raises on purpose."""

    def __init__(self, *args: object) -> None:
        # Messages end up in shared logs, and may name a URL.
        super().__init__(*(without_secrets(a) if isinstance(a, str) else a for a in args))


class DefinitionError(FFTJetError):
    """A jet definition, or one of its components, has a wrong key or value."""


class InputError(FFTJetError):
    """Particles, seeds, trees or grids are not in a usable form."""


class PluginError(FFTJetError):
    """A plugin cannot be loaded, clashes with another, or broke its contract."""


class FileError(FFTJetError):
    """A file is missing, damaged, or lacks what was asked of it."""


class FFTJetWarning(UserWarning):
    """The call goes on, but its result may not be what was meant. The text gives the fix."""


def warn(message: str) -> None:
    """Give an ``FFTJetWarning`` that points at the user's own line, so Python shows it once."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith("fftjet"):
        frame, level = frame.f_back, level + 1
    warnings.warn(without_secrets(message), FFTJetWarning, stacklevel=level)


def choices(name: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, then all of them."""
    names = sorted(known)
    by_lower_case = {known_name.lower(): known_name for known_name in names}
    nearest = difflib.get_close_matches(str(name).lower()[:100], by_lower_case, n=1)
    hint = f"Did you mean {by_lower_case[nearest[0]]!r}? " if nearest else ""
    return f"{hint}Choose from: {', '.join(names)}." if names else "There are none to choose from."


def brief(value: object, limit: int = 80) -> str:
    """A value as it should appear in a one-line message."""
    text = without_secrets(" ".join(repr(value).split()))
    return text if len(text) <= limit else text[: limit - 3] + "..."


def describe(error: BaseException) -> str:
    """Another library's exception, on one line."""
    text = without_queries(without_secrets(" ".join(str(error).split())))
    return f"{type(error).__name__}: {text[:200]}"
