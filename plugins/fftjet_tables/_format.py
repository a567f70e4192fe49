"""The file format of tables, which ``Table.save`` describes."""

from __future__ import annotations

import json
import math
import re
import zlib

import numpy as np

import fftjet

from ._axes import MAX_BINS, Array, Axes, checked_axes, shape_of

VERSION = 2
MAX_BYTES = 5 * MAX_BINS
_MAX_HEADER = 2**20
_FIRST_LINE = re.compile(rb"fftjet-table (\d{1,9})\r?\n")


def encode(axes: Axes, values: Array, scaling: fftjet.Scaling | None = None) -> bytes:
    header: dict[str, object] = {"axes": {name: edges.tolist() for name, edges in axes.items()}}
    if scaling is not None:
        header["scaling"] = {
            key: getattr(scaling, key) for key in ("factor", "power", "width_power")
        }
    text = f"fftjet-table {1 if scaling is None else 2}\n{json.dumps(header)}\n"
    body = text.encode() + zlib.compress(values.astype("<f4").tobytes())
    return body + zlib.crc32(body).to_bytes(4, "little")


def decode(data: bytes) -> tuple[Axes, Array, fftjet.Scaling | None]:
    """Raises ``InputError`` on anything but a whole table of a known version."""
    first = _FIRST_LINE.match(data)
    if first is None:
        raise fftjet.InputError("not an fftjet table")
    if not 1 <= int(first[1]) <= VERSION:
        fix = f"this fftjet reads formats 1 to {VERSION}; a newer format needs a newer fftjet"
        raise fftjet.InputError(f"the table has format {int(first[1])}: {fix}")
    if len(data) > MAX_BYTES:
        raise fftjet.InputError(f"the table passes the limit of {MAX_BYTES} bytes")
    if zlib.crc32(data[:-4]).to_bytes(4, "little") != data[-4:]:
        raise fftjet.InputError("the table is damaged or truncated: its checksum does not match")
    try:
        end = data.index(b"\n", first.end(), _MAX_HEADER)
        header = json.loads(data[first.end() : end])
        declared = header["axes"]
        scaling = fftjet.Scaling(**header["scaling"]) if "scaling" in header else None
        axes = checked_axes(declared)
        size = 4 * math.prod(shape_of(axes))
        raw = zlib.decompressobj().decompress(data[end + 1 : -4], size + 1)
    except fftjet.InputError:
        raise
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError, zlib.error) as error:
        raise fftjet.InputError(f"the table is damaged: {str(error)[:100]}") from None
    if len(raw) != size or list(declared) != list(axes):
        raise fftjet.InputError("the table is damaged: its values do not match its axes")
    return axes, np.frombuffer(raw, "<f4").reshape(shape_of(axes)), scaling
