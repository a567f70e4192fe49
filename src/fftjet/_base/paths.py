"""Writing a file whole or not at all, and saying why one cannot be opened."""

from __future__ import annotations

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

from .errors import FileError


@contextlib.contextmanager
def whole_or_nothing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary path to write to, which takes the place of ``path`` if all goes well."""
    target = Path(os.path.realpath(path))  # write through a link, not over it
    if target.exists() and not target.is_file():
        raise FileError(f"{path}: cannot write it, as it is not an ordinary file")
    if not target.parent.is_dir():
        raise FileError(f"{path}: cannot write it, as the folder {target.parent} does not exist")
    temporary = target.with_name(f".{target.stem[:100]}.{secrets.token_hex(4)}.tmp{target.suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)
    except OSError as error:
        raise FileError(f"{path}: cannot write it: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def unreadable(path: str | os.PathLike[str], error: OSError) -> FileError:
    """The error for a file that cannot be opened. For a missing one it lists its like."""
    file = Path(path)
    if not isinstance(error, FileNotFoundError):
        return FileError(f"{path}: cannot read it: {error.strerror or error}")
    if not file.parent.is_dir():
        return FileError(f"{path}: no such file, and no folder {file.parent}")
    names = sorted(other.name for other in file.parent.iterdir() if other.suffix == file.suffix)
    listed = ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")
    there = f"Its folder has: {listed}" if names else f"Its folder has no *{file.suffix} file"
    return FileError(f"{path}: no such file. {there}")
