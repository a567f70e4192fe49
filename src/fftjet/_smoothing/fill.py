"""Step 1: discretising an event's energy flow."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._columns import Array, wrap_phi
from .._compiled.jit import compiled
from .._definition.settings import Grid

_STRIP = 256  # deposits located at once, in a loop that vectorises


class Cells(NamedTuple):
    """A grid as compiled code takes it."""

    n_eta: int
    n_phi: int
    eta_min: float
    eta_max: float
    phi_offset: float
    d_eta: float
    d_phi: float
    linear: bool
    power: float

    @classmethod
    def of(cls, grid: Grid) -> Cells:
        limits = grid.eta_min, grid.eta_max, float(wrap_phi(grid.phi_offset))
        sizes = grid.d_eta, grid.d_phi
        return cls(grid.n_eta, grid.n_phi, *limits, *sizes, grid.fill == "linear", grid.power)


@compiled
def _locate(
    cells: Cells, energy: Array, eta: Array, phi: Array, places: Array, shares: Array
) -> None:
    """For each deposit: its lower row and column, its energy, and its shares of the next ones."""
    centre = 0.5 if cells.linear else 0.0
    sharing = 1.0 if cells.linear else 0.0
    for i in range(len(energy)):
        x = min(max((eta[i] - cells.eta_min) / cells.d_eta - centre, 0.0), cells.n_eta - 1.0)
        y = (phi[i] - cells.phi_offset) / cells.d_phi - centre
        row, column = np.floor(x), np.floor(y)
        inside = (eta[i] >= cells.eta_min) & (eta[i] < cells.eta_max)
        shares[i] = energy[i] if inside else 0.0
        shares[_STRIP + i], shares[2 * _STRIP + i] = (x - row) * sharing, (y - column) * sharing
        column += cells.n_phi if column < 0 else 0.0
        column += cells.n_phi if column < 0 else 0.0
        column -= cells.n_phi if column >= cells.n_phi else 0.0
        places[i], places[_STRIP + i] = np.int32(row), np.int32(column)


@compiled
def fill(
    cells: Cells, energy: Array, eta: Array, phi: Array, image: Array, stride: int
) -> tuple[float, int, int]:
    """Add one event to an empty flat ``image``, which has a spare row after the last.

    Returns the sum of the cells' sizes, which sets the level of round-off, and the first and
    last row in which a smoothing with positive weights can leave a peak.
    """
    places, shares = np.empty(2 * _STRIP, np.uint32), np.empty(3 * _STRIP)
    total, lowest, first, last = 0.0, 0.0, cells.n_eta, 0
    step = np.uint64(stride)
    for start in range(0, len(energy), _STRIP):
        stop = min(start + _STRIP, len(energy))
        _locate(cells, energy[start:stop], eta[start:stop], phi[start:stop], places, shares)
        for i in range(stop - start):
            value, row, column = shares[i], places[i], places[_STRIP + i]
            if value == 0:
                continue
            following = np.uint64(0 if column == cells.n_phi - 1 else column + 1)
            upper, right, base = value * shares[_STRIP + i], shares[2 * _STRIP + i], row * step
            lower = value - upper
            image[base + column] += lower - lower * right
            image[base + following] += lower * right
            image[base + step + column] += upper - upper * right
            image[base + step + following] += upper * right
            total, lowest = total + abs(value), min(lowest, value)
            first, last = min(first, np.int64(row)), max(last, np.int64(row) + 1)
    if cells.power != 1:
        total = 0.0
        for cell in range(first * stride, min(last + 1, cells.n_eta) * stride):
            if image[cell] != 0:
                image[cell] = max(image[cell], 0.0) ** cells.power
                total += image[cell]
    if lowest < 0:
        return total, 0, cells.n_eta - 1
    return total, first, min(last, cells.n_eta - 1)
