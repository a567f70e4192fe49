"""Importing the libraries that only some features need."""

from __future__ import annotations

import importlib
from typing import Any

from .errors import FFTJetError


class MissingExtraError(FFTJetError, ImportError):
    """An optional library is not installed."""


def optional(module: str, extra: str) -> Any:
    """The module, or an error that says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        fix = f"pip install {package}, or install fftjet with its extra [{extra}]"
        raise MissingExtraError(f"this needs {package} ({error}): {fix}") from None
