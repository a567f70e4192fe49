"""Saving a command's picture under a mark, by which a rerun knows it."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import Any

from .._base.addresses import suffix_of
from .._base.errors import FileError
from .._base.paths import whole_or_nothing


def picture(output: str, mark: str, *more: str) -> contextlib.AbstractContextManager[Path]:
    """The file to draw in, which then becomes ``output``. ``more`` are further suffixes."""
    if suffix_of(output) not in (suffixes := (".png", ".pdf", ".svg", *more)):
        raise FileError(f"{output}: cannot tell the format; end it in one of {', '.join(suffixes)}")
    return whole_or_nothing(output, mark=mark)


def save(figure: Any, file: Path, mark: str) -> None:
    figure.savefig(file, dpi=110, metadata={"Creator": mark})
