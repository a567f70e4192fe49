"""Calorimeter data: irregular towers onto a grid, and grids into deposits."""

from __future__ import annotations

from typing import Any, Literal

import awkward as ak
import numpy as np

from ._base.columns import Array, ranges
from ._base.errors import InputError
from ._compiled.jit import compiled
from ._definition.settings import Grid
from ._particles.forms import cell_particles, grid_values
from .hooks._parameters import checked

__all__ = ["regrid", "towers"]


def towers(
    grids: Any,
    grid: Grid | None = None,
    *,
    threshold: Any = None,
    row_factors: Any = None,
    holds: Literal["pt", "energy"] = "pt",
    two_sided: bool = False,
) -> ak.Array:
    """Events that are grids, as a massless deposit at the centre of each cell.

    :func:`fftjet.cluster` takes grids directly, with every cell that is not zero. Call this first
    for thresholds and factors, or to look up the cells of constituents.

    Parameters
    ----------
    grids
        An array of shape (events, n_eta, n_phi), or a ``hist.Hist`` with the axes eta and phi and
        any others, which then run over events. In GeV; negative values are fine.
    grid
        The cells of an array, such as ``definition.grid``. A histogram has its own.
    threshold
        Cells whose stored value is not above this are left out: one number, one per row, or one
        per cell.
    row_factors
        A calibration for each row, applied after the threshold.
    holds
        Whether a cell holds transverse energy, or energy, which is then divided by cosh(eta).
    two_sided
        Compare a cell's size with the threshold, and so keep negative noise as well as positive.
        After pedestal subtraction, that leaves jets without a bias.

    Returns
    -------
    awkward.Array
        Events x four-momenta, each with its ``row`` and ``column``.
    """
    checked("holds", holds, Literal["pt", "energy"])
    values, eta, phi = grid_values(grids, grid)
    keep = values != 0
    if threshold is not None:
        # Written so that a NaN stays in, and is reported when the event is clustered.
        keep &= ~(
            (abs(values) if two_sided else values) <= _per_cell("threshold", threshold, values)
        )
    if row_factors is not None:
        values = values * _per_cell("row_factors", row_factors, values)
    if holds == "energy":
        values = values / np.cosh((eta[1:] + eta[:-1]) / 2)[:, None]
    return cell_particles(values, eta, phi, keep)


def _per_cell(name: str, given: Any, values: Array) -> Array:
    array, shape = np.asarray(given, float), values.shape[-2:]
    if array.shape not in {(), shape[:1], shape} or not np.isfinite(array).all():
        fix = f"expected one finite number, {shape[0]} for the rows, or {shape} for the cells"
        raise InputError(f"{name} has shape {array.shape}: {fix}")
    return array[:, None] if array.ndim == 1 else array


def regrid(energies: Any, geometry: Any, grid: Grid) -> Array:
    """Share each tower's energy among the cells that it overlaps, by area. Energy is conserved.

    Parameters
    ----------
    energies
        Shape (events, towers).
    geometry
        Rectangles, as rows of (eta_low, eta_high, phi_low, phi_high); one that crosses the end of
        the circle may have phi_high below phi_low. Or polygons, of shape (towers, corners, 2),
        with each corner's eta and phi in order round the tower.
    grid
        It must cover all towers in eta.

    Returns
    -------
    numpy.ndarray
        Shape (events, n_eta, n_phi), ready for :func:`towers` or :func:`fftjet.cluster`.
    """
    eta, phi = _corners(np.asarray(geometry, float))
    values = np.asarray(energies, np.float64)
    if values.ndim < 1 or values.shape[-1] != len(eta):
        raise InputError(f"energies has shape {values.shape}: expected (events, {len(eta)} towers)")
    x, y = (eta - grid.eta_min) / grid.d_eta, (phi - grid.phi_offset) / grid.d_phi
    if x.min() < -1e-6 or x.max() > grid.n_eta + 1e-6:
        spans = f"the towers span eta {eta.min():g} to {eta.max():g}"
        raise InputError(f"{spans}, past the grid's {grid.eta_min:g} to {grid.eta_max:g}: widen it")
    tower, row, column, share = _overlaps(x.clip(0, grid.n_eta), y)
    flat = np.ascontiguousarray(values.reshape(-1, len(eta)))
    cells = np.zeros((len(flat), grid.n_eta * grid.n_phi))
    _spread(flat, tower, row * grid.n_phi + column % grid.n_phi, share, cells)
    return cells.reshape(*values.shape[:-1], grid.n_eta, grid.n_phi)


def _corners(geometry: Array) -> tuple[Array, Array]:
    """Each tower's corners in eta and phi, with no jump in phi within a tower."""
    if not np.isfinite(geometry).all() or not geometry.size:
        raise InputError("the geometry must hold finite numbers")
    if geometry.ndim == 2 and geometry.shape[1] == 4:
        low, high, left, right = geometry.T
        right = np.where(right < left, right + 2 * np.pi, right)
        if (right - left > 2 * np.pi + 1e-6).any():
            raise InputError("a tower spans more than the circle: give phi in radians")
        return np.stack([low, high, high, low], 1), np.stack([left, left, right, right], 1)
    if geometry.ndim == 3 and geometry.shape[1] >= 3 and geometry.shape[2] == 2:
        return geometry[..., 0], np.unwrap(geometry[..., 1])
    raise InputError(
        f"geometry has shape {geometry.shape}: expected (towers, 4) or (towers, corners, 2)"
    )


def _overlaps(x: Array, y: Array) -> tuple[Array, Array, Array, Array]:
    """Each tower, row and column that overlap, and that cell's share of the tower."""
    first_row, first_column = (np.floor(v.min(axis=1)).astype(np.int64) for v in (x, y))
    rows, columns = (np.ceil(v.max(axis=1)).astype(np.int64) for v in (x, y))
    rows, columns = rows - first_row, columns - first_column
    tower = np.arange(len(x)).repeat(rows * columns)
    row, column = np.divmod(ranges(np.zeros(len(x), np.int64), rows * columns), columns[tower])
    row, column = row + first_row[tower], column + first_column[tower]
    # The area is the integral of y dx round the tower, with both held within the cell.
    x0, y0 = x[tower] - row[:, None], y[tower] - column[:, None]
    x1, y1 = np.roll(x0, -1, axis=1), np.roll(y0, -1, axis=1)
    a, b = x0.clip(0, 1), x1.clip(0, 1)
    slope = np.divide(y1 - y0, x1 - x0, np.zeros(x0.shape), where=a != b)
    area = np.abs(
        ((b - a) * _mean_within_cell(y0 + slope * (a - x0), y0 + slope * (b - x0))).sum(1)
    )
    area[area < 1e-12] = 0
    total = np.bincount(tower, area, len(x))
    if not total.all():
        raise InputError(f"tower {total.argmin()} has no area")
    some = area > 0
    return tower[some], row[some], column[some], (area / total[tower])[some]


def _mean_within_cell(start: Array, end: Array) -> Array:
    """The mean of a straight line from ``start`` to ``end``, held between 0 and 1."""
    low, high = np.minimum(start, end), np.maximum(start, end)
    a, b = low.clip(0, 1), high.clip(0, 1)
    integral = (b - a) * (a + b) / 2 + np.maximum(high - np.maximum(low, 1), 0)
    return np.divide(integral, high - low, a, where=high - low > 1e-9)


@compiled
def _spread(energies: Array, tower: Array, cell: Array, share: Array, cells: Array) -> None:
    """Add ``share`` of each ``tower`` to its ``cell``: (events, towers) into (events, cells)."""
    for event in range(len(energies)):
        for k in range(len(tower)):
            cells[event, cell[k]] += share[k] * energies[event, tower[k]]
