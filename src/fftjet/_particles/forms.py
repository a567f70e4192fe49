"""Events that come as plain numbers, padded particles or calorimeter grids, as records."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Any

import awkward as ak
import numpy as np

from .._base import records as out
from .._base.columns import Array, Rows, offsets_of, wrap_phi
from .._base.errors import InputError, brief
from .._base.hidden import warn_of_hidden
from .._definition.settings import Grid
from .containers import as_awkward, native
from .fields import only_collection


def from_padded(array: Any, columns: str | Sequence[str]) -> ak.Array:
    """Name the last axis of an array of events x particles x components.

    Parameters
    ----------
    array
        With rows of zeros or masked rows as padding, which change no jet and keep the particles'
        indices. Or with no padding: a list that has an array of rows for each event. Or a table
        with a row for each event, and its particles end to end, as the LHC Olympics have. Of
        those, the zeros at the end of a row are dropped.
    columns
        A name for each component, as a list or separated by commas: ``"pt,eta,phi,mass"``,
        ``"E,px,py,pz"``. Names that are not kinematic become further fields.
    """
    names, rows = column_names(columns), _rows(array)
    if isinstance(rows, np.ndarray) and rows.ndim == 2 and rows.shape[1] >= 2 * len(names) > 0:
        return _end_to_end(rows, names)
    if isinstance(rows, np.ndarray):
        shape, fits = f"shape {rows.shape}", rows.ndim >= 2 and rows.shape[-1] == len(names)
    else:
        shape = str(rows.type)
        fits = rows.ndim >= 2 and ak.all(ak.num(rows, axis=-1) == len(names), axis=None)
    if not fits or len(set(names)) != len(names):
        fix = f"expected a different name for each entry of the last axis of {shape}"
        raise InputError(f"columns = {brief(columns)}: {fix}")
    only_collection(tuple(names))
    if isinstance(rows, np.ndarray):
        named = ak.zip({name: native(rows[..., i]).copy() for i, name in enumerate(names)})
    else:
        named = ak.zip({name: rows[..., i] for i, name in enumerate(names)})
    warn_of_hidden(named)
    return named


def column_names(columns: str | Sequence[str]) -> list[str]:
    return [x.strip() for x in columns.split(",")] if isinstance(columns, str) else list(columns)


def _end_to_end(rows: Array, names: list[str]) -> ak.Array:
    """Events x particles, from a row for each event."""
    count, left = divmod(rows.shape[1], size := len(names))
    if left:
        fault = f"rows of {rows.shape[1]} numbers are no whole number of particles of {size}"
        fix = f"leave out other columns, such as a label, as with rows[:, :{count * size}]"
        raise InputError(f"{fault}: name each of a particle's, or {fix}")
    padded = rows.reshape(len(rows), count, size)
    filled = (np.ma.filled(padded, 0) != 0).any(axis=2)
    lengths = (filled * np.arange(1, count + 1)).max(axis=1)
    return ak.unflatten(from_padded(padded[np.arange(count) < lengths[:, None]], names), lengths)


def _rows(array: Any) -> Any:
    """A NumPy array if the numbers fill one, and otherwise an awkward array."""
    if not isinstance(array, ak.Array | list | tuple):
        array = np.asanyarray(array)
        if array.dtype != object:
            return array
    rows = as_awkward(array)
    with contextlib.suppress(ValueError, TypeError):
        return ak.to_numpy(rows)
    return rows


def as_particles(events: Any, grid: Grid) -> Any:
    """Grids as one massless particle per cell. Anything else is returned as it is."""
    if isinstance(events, ak.Array):
        return events
    if not is_histogram(events):
        on_grid = tuple(getattr(events, "shape", ()))[-2:] == (grid.n_eta, grid.n_phi)
        plain = hasattr(events, "__array__") and not hasattr(events, "columns")
        if not (on_grid and plain) or np.asanyarray(events).dtype.names is not None:
            return events
    return cell_particles(*grid_values(events, grid))


def is_histogram(value: Any) -> bool:
    return not isinstance(value, ak.Array) and hasattr(value, "axes") and hasattr(value, "kind")


def grid_values(grids: Any, grid: Grid | None) -> tuple[Array, Array, Array]:
    """Values of shape (..., eta, phi) and their edges, of a histogram or an array on ``grid``."""
    if is_histogram(grids):
        names = [getattr(axis, "name", "") for axis in grids.axes]
        if len(names) < 2:
            raise InputError("a histogram of events needs an eta and a phi axis")
        last = [len(names) - 2, len(names) - 1]
        if {"eta", "phi"} <= set(names):
            last = [names.index("eta"), names.index("phi")]
        elif names[-2] == "phi" or names[-1] == "eta":
            last.reverse()
        eta, phi = (np.asarray(grids.axes[axis].edges) for axis in last)
        if phi[-1] - phi[0] > 2.1 * np.pi:
            fix = "name the axes eta and phi, and give phi in radians"
            raise InputError(f"the histogram's phi axis spans {phi[-1] - phi[0]:g}: {fix}")
        return np.moveaxis(np.asarray(grids.values(), float), last, (-2, -1)), eta, phi
    values = np.ma.filled(np.asanyarray(grids), 0)  # a masked cell is empty
    if grid is None:
        raise InputError("an array of grids needs its grid; only a histogram knows its own edges")
    if values.shape[-2:] != (grid.n_eta, grid.n_phi) or values.dtype.kind not in "biuf":
        wanted = f"expected numbers of shape (events, {grid.n_eta}, {grid.n_phi})"
        raise InputError(f"the grids are {values.dtype} of shape {values.shape}: {wanted}")
    return values, grid.eta_edges, grid.phi_edges


def cell_particles(values: Array, eta: Array, phi: Array, keep: Array | None = None) -> ak.Array:
    """A massless particle, with its ``row`` and ``column``, at the centre of each cell to keep."""
    stack = values.reshape(-1, *values.shape[-2:])
    event, row, column = (stack != 0 if keep is None else keep.reshape(stack.shape)).nonzero()
    columns = {
        "pt": stack[event, row, column].astype(np.float64),
        "eta": ((eta[1:] + eta[:-1]) / 2)[row],
        "phi": wrap_phi((phi[1:] + phi[:-1]) / 2)[column],
        "mass": np.zeros(len(row)),
        "row": row,
        "column": column,
    }
    rows = Rows(offsets_of(np.bincount(event, minlength=len(stack))), columns)
    towers = out.finish(out.jagged(rows, __record__=out.MOMENTUM))
    for axis in range(values.ndim - 3, 0, -1):
        towers = ak.unflatten(towers, np.full(np.prod(values.shape[:axis]), values.shape[axis]))
    return towers[0] if values.ndim == 2 else towers
