"""Opening a file, local or not, and telling its format by its content."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator
from typing import IO, NamedTuple

from .._base.compression import unpacked
from .._base.errors import FileError
from .._base.storage import open_bytes

_MAGIC = {
    b"root": "ROOT",
    b"PAR1": "Parquet",
    b"\x93NUM": "NumPy",
    b"PK\x03\x04": "NumPy",
    b"\x89HDF": "HDF5",
}
_HEAD = 2**20
_HEPMC = re.compile(rb"HepMC::(Asciiv3|IO_GenEvent)-START_EVENT_LISTING|\A\s*E +-?\d+ +\d+ *\r?\n")
# What people try to cluster, and why it is not read.
_OTHERS = {
    rb"<LesHouchesEvents": "an LHE file, which holds partons before the shower: give the HepMC "
    "file of the generator that showers it",
    rb"\Aversion https://git-lfs": "a Git LFS pointer in place of the file: run git lfs pull",
    rb"(?i)\A\s*<(!doctype html|html)": "a web page, such as a login or an error, and not the file",
    rb"\A(root\0|PAR1|\x93NUM|\x89HDF)": "compressed ROOT, Parquet, NumPy or HDF5: unpack it",
    rb"(?s)\A.{257}ustar": "a tar archive: unpack it",
    rb"\AARROW1": "an Arrow file: write it as Parquet",
    rb"(?m)\.(root|parquet|h5|hepmc)\W?\s*$": "a list of files, it seems: put @ before its name",
    rb"\A(\xff\xfe|\xfe\xff)": "text in UTF-16: if it is HepMC, save it as ASCII",
    rb"HepMC::IO_\w*Ascii|\Ahmpb": "a kind of HepMC that pyhepmc cannot read: write it as Asciiv3",
}


class Opened(NamedTuple):
    """An open file."""

    path: str
    file: IO[bytes]
    #: "ROOT", "Parquet", "NumPy", "HDF5", or "text" for anything else.
    format: str
    #: Whether it is a copy, of a file whose server gives no parts.
    downloaded: bool = False


@contextlib.contextmanager
def open_file(path: str) -> Iterator[Opened]:
    """Libraries get the open file, since each reads something else into a name such as a::b[1]."""
    with open_bytes(path) as (file, downloaded):
        if not file.seekable():
            raise FileError("a pipe, which cannot be read twice: write it to a file")
        head = file.read(4096)
        file.seek(0)
        # HDF5 may follow a block of the writer's own.
        late = any(head.startswith(b"\x89HDF", at) for at in (512, 1024, 2048))
        yield Opened(path, file, _MAGIC.get(head[:4], "HDF5" if late else "text"), downloaded)


def check_is_hepmc(file: IO[bytes]) -> None:
    """Refuse any other text, by its name if it is a known one."""
    head = unpacked(file).read(_HEAD)
    if _HEPMC.search(head):
        return
    for pattern, what in _OTHERS.items():
        if re.search(pattern, head):
            raise FileError(f"it is {what}")
    raise FileError(
        f"{'not' if head else 'empty, so not'} a ROOT, Parquet, HDF5, NumPy or HepMC file"
    )
