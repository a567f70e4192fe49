"""Small files that people edit, such as definitions, models and calibrations, however saved."""

from __future__ import annotations

import io
import json
from collections import Counter
from typing import Any

from .addresses import AnyPath, plain
from .compression import unpacked
from .errors import FFTJetError, FileError, InputError, describe
from .storage import open_bytes, unreadable


def read_bytes(path: AnyPath, limit: int = 2**26) -> bytes:
    """The content of a small file at a path or a URL, decompressed if it is compressed.

    Raises ``FileError`` if it cannot be read, or has more than ``limit`` bytes.
    """
    with open_bytes(plain(path)) as (file, _):
        try:
            data = file.read(limit + 1)
        except OSError as error:
            raise unreadable(path, error) from None
    try:
        content = data if len(data) > limit else unpacked(io.BytesIO(data)).read(limit + 1)
    except FFTJetError:
        raise
    except Exception as error:  # each method has exceptions of its own
        raise FileError(f"{path}: damaged or truncated ({describe(error)})") from None
    if len(content) > limit:
        raise FileError(f"{path}: too large; the limit is {limit} bytes")
    return content


def as_text(data: bytes) -> str:
    """From UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and with any line ends."""
    encoding = json.detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8; save the file as UTF-8") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def parse_json(data: bytes) -> Any:
    """The value in a JSON file's bytes, in any encoding that an editor saves it in.

    Raises ``InputError`` if it is not JSON, or if an object has a key twice.
    """
    text = as_text(data)
    try:
        return json.loads(text, object_pairs_hook=_each_key_once)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}") from None


def _each_key_once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise InputError(f"the key {key!r} is there {count} times; keep one")
    return dict(pairs)
