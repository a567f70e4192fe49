"""The columns of a NumPy file of zero-padded events."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import awkward as ak
import numpy as np

from .._base.columns import Array
from .._base.errors import FileError
from .._particles.forms import from_padded
from ._source import damaged_on, step_for

_SAMPLE = 10_000


class NumpyTable:
    """Arrays of events x particles, of events x particles x components, or of records."""

    def __init__(self, path: str, columns: str | None) -> None:
        with damaged_on(Exception):
            loaded = np.load(path, mmap_mode="r", allow_pickle=False)
            if isinstance(loaded, np.ndarray):
                arrays = {"": loaded}
            else:
                with loaded:
                    arrays = dict(loaded)
        # Of a member of a zip file that is no array, NumPy gives the bytes.
        arrays = {key: array for key, array in arrays.items() if isinstance(array, np.ndarray)}
        self._columns: dict[str, Array] = {}
        self.where, unnamed = "", []
        for key, array in arrays.items():
            prefix = f"{key}." if len(arrays) > 1 else ""
            if array.dtype.names and array.ndim == 2:
                self._columns |= {prefix + name: array[name] for name in array.dtype.names}
            elif array.ndim == 3 and (names := columns or _evident_columns(array)):
                fields = from_padded(array[:0], names).fields
                self._columns |= {prefix + name: array[..., i] for i, name in enumerate(fields)}
                self.where = f" with the columns {','.join(fields)}"
            elif array.ndim in {1, 2} and key and array.dtype.kind in "biuf":
                self._columns[key] = array
            else:
                unnamed.append(array.shape)
        self.is_list = {name: column.ndim == 2 for name, column in self._columns.items()}
        if unnamed and not any(self.is_list.values()):
            fix = "expected events x particles x components, named as in --columns pt,eta,phi,mass"
            raise FileError(f"it is not evident what an array of shape {unnamed[0]} holds: {fix}")
        lengths = [len(self._columns[name]) for name, is_list in self.is_list.items() if is_list]
        self.n_events = max(lengths, default=0)

    def step(self, column: str) -> int:
        return step_for(self._columns[column].shape[1], 1)

    def read(
        self, columns: list[str], start: int, stop: int, step: int
    ) -> Iterator[dict[str, Any]]:
        for first in range(start, max(stop, start + 1), step):
            parts = {name: self._columns[name][first : min(first + step, stop)] for name in columns}
            yield {name: _variable(part) for name, part in parts.items()}


def _variable(part: Array) -> ak.Array:
    array = ak.Array(np.array(part, part.dtype.newbyteorder("="), order="C"))
    return ak.from_regular(array) if part.ndim == 2 else array


def _evident_columns(array: Array) -> str | None:
    """The one common order of components that the numbers obey, if there is just one."""
    if array.shape[-1] not in {3, 4} or array.dtype.kind != "f":
        return None
    sample = np.asarray(array[: _SAMPLE // max(array.shape[1], 1) + 1], float)
    sample = sample.reshape(-1, array.shape[-1])
    sample = sample[sample.any(axis=1) & np.isfinite(sample).all(axis=1)]
    if not len(sample):
        return "pt,eta,phi,mass" if array.shape[-1] == 4 and not array.any() else None
    a, b, c, *rest = sample.T
    polar = (a >= 0).all() and (abs(b) < 15).all() and (abs(c) < 6.3).all()
    if not rest:
        return "pt,eta,phi" if polar else None
    d = rest[0]

    def on_shell(energy: Array, momentum: Array) -> bool:
        return bool((energy > 0.999 * momentum).all() and np.median(momentum / energy) > 0.5)

    with np.errstate(all="ignore"):
        fits = {
            "px,py,pz,E": on_shell(d, np.sqrt(a * a + b * b + c * c)),
            "E,px,py,pz": on_shell(a, np.sqrt(b * b + c * c + d * d)),
            "pt,eta,phi,E": polar and on_shell(d, a * np.cosh(b)),
            # Whole numbers other than zero are particle types or charges, not masses.
            "pt,eta,phi,mass": polar and np.median(d / a) < 0.9 and (not d.any() or (d % 1).any()),
        }
    evident = [order for order, holds in fits.items() if holds]
    return evident[0] if len(evident) == 1 else None
