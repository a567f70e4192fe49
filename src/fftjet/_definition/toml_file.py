"""Reading a TOML file, however an editor saved it."""

from __future__ import annotations

import os
import tomllib
from typing import Any

from .._base.addresses import folder_of, inside, is_url, plain
from .._base.documents import as_text, read_bytes
from .._base.errors import DefinitionError, InputError

MAX_BYTES = 64 * 2**20  # room for embedded tables


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The file's tables, with each ``path`` key taken from the file's folder."""
    data = read_bytes(path, MAX_BYTES)
    try:
        anchored: dict[str, Any] = _anchored(tomllib.loads(as_text(data)), folder_of(plain(path)))
    except InputError as error:
        raise DefinitionError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise DefinitionError(f"{path}: not valid TOML: {error}") from None
    if not anchored:  # more likely a failed export than a wish for the defaults
        raise DefinitionError(f'{path}: it has no keys; for the defaults, write preset = "default"')
    return anchored


def _anchored(value: Any, folder: str) -> Any:
    if isinstance(value, list):
        return [_anchored(item, folder) for item in value]
    if not isinstance(value, dict):
        return value
    table = {key: _anchored(item, folder) for key, item in value.items()}
    if isinstance(table.get("path"), str) and not is_url(table["path"]):
        path = os.path.expanduser(table["path"])
        table["path"] = path if os.path.isabs(path) else inside(folder, path)
    return table
