"""Reading a TOML file, however an editor saved it."""

from __future__ import annotations

import codecs
import os
import tomllib
from pathlib import Path
from typing import Any

from .._base.errors import DefinitionError
from .._base.paths import unreadable

MAX_BYTES = 64 * 2**20  # room for embedded tables

# UTF-32's marks start with UTF-16's, so they come first.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The file's tables, with each ``path`` key taken from the file's folder."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    if len(data) > MAX_BYTES:
        raise DefinitionError(f"{path}: too large for a definition; the limit is {MAX_BYTES} bytes")
    encoding = next((name for marks, name in _MARKS if data.startswith(marks)), "utf-8-sig")
    try:
        text = data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
        anchored: dict[str, Any] = _anchored(tomllib.loads(text), Path(path).parent)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise DefinitionError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise DefinitionError(f"{path}: not valid TOML: {error}") from None
    if not anchored:  # more likely a failed export than a wish for the defaults
        raise DefinitionError(f'{path}: it has no keys; for the defaults, write preset = "default"')
    return anchored


def _anchored(value: Any, folder: Path) -> Any:
    if isinstance(value, list):
        return [_anchored(item, folder) for item in value]
    if not isinstance(value, dict):
        return value
    table = {key: _anchored(item, folder) for key, item in value.items()}
    if isinstance(table.get("path"), str):
        table["path"] = str(folder / os.path.expanduser(table["path"]))
    return table
