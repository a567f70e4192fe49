"""Step 1: discretising an event's energy flow."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.columns import Array, wrap_phi
from .._compiled.elementary import sizes
from .._compiled.jit import inlined, inner, lean
from .._definition.settings import Grid

_STRIP = 256  # deposits located at once, in a loop that vectorises


class Cells(NamedTuple):
    """A grid as compiled code takes it, and how a row is laid out in memory.

    A row is cut into ``segments`` equal arcs, whose cells are dealt out in turn: first each arc's
    first cell, then each arc's second. With an arc for each lane of a register, a
    filter along phi never makes an unaligned load, which is slower.
    """

    n_eta: int
    n_phi: int
    eta_min: float
    eta_max: float
    phi_offset: float
    d_eta: float
    d_phi: float
    linear: bool
    power: float
    segments: int = 1

    @classmethod
    def of(cls, grid: Grid) -> Cells:
        limits = grid.eta_min, grid.eta_max, float(wrap_phi(grid.phi_offset))
        sizes = grid.d_eta, grid.d_phi
        return cls(grid.n_eta, grid.n_phi, *limits, *sizes, grid.fill == "linear", grid.power)


class Room(NamedTuple):
    """What ``fill`` needs beside the image."""

    place_of: Array  # each column's place in its row, over five turns, as phi is not yet wrapped
    cells: Array  # for a strip of deposits, where each one's row starts, and then its column
    shares: Array  # what its cell gets, then the next in phi, then the two above those


@inner
def room_to_fill(cells: Cells, image: Array) -> Room:
    length, place_of = cells.n_phi // cells.segments, np.empty(5 * cells.n_phi, np.uint32)
    for k in range(len(place_of)):
        place_of[k] = k % length * cells.segments + k % cells.n_phi // length
    return Room(place_of, np.empty(2 * _STRIP, np.uint32), np.empty(4 * _STRIP, image.dtype))


@inlined
def _locate(
    cells: Cells, pt: Array, eta: Array, phi: Array, stride: int, places: Array, shares: Array
) -> None:
    """For each deposit: its row and column, and what that cell, the next and the two above get."""
    centre, sharing = (0.5, 1.0) if cells.linear else (0.0, 0.0)
    per_eta, per_phi = 1 / cells.d_eta, 1 / cells.d_phi
    for i in range(len(pt)):
        x = min(max((eta[i] - cells.eta_min) * per_eta - centre, 0.0), cells.n_eta - 1.0)
        y = (phi[i] - cells.phi_offset) * per_phi - centre
        row, column = np.floor(x), np.floor(y)
        value = np.float64(pt[i]) if (eta[i] >= cells.eta_min) & (eta[i] < cells.eta_max) else 0.0
        upper, right = value * (x - row) * sharing, (y - column) * sharing
        shares[i], shares[_STRIP + i] = (value - upper) * (1 - right), (value - upper) * right
        shares[2 * _STRIP + i], shares[3 * _STRIP + i] = upper * (1 - right), upper * right
        places[i] = np.int32(row * stride)
        places[_STRIP + i] = np.int32(column + 2 * cells.n_phi)


@lean
def fill(
    cells: Cells, room: Room, pt: Array, eta: Array, phi: Array, image: Array, stride: int
) -> tuple[float, int, int]:
    """``fill`` of docs/algorithm.md: add one event's deposits to an empty image.

    ``pt``, ``eta`` and ``phi`` are (deposits,). ``image`` is flat, with ``stride`` cells to a row
    and a spare row after the last. Returns the sum of the
    cells' sizes, which sets the level of round-off, and the first and last row in which a smoothing
    with positive weights can leave a peak.
    """
    (place_of, places, shares), above = room, np.uint64(stride)
    for start in range(0, len(pt), _STRIP):
        stop = min(start + _STRIP, len(pt))
        _locate(cells, pt[start:stop], eta[start:stop], phi[start:stop], stride, places, shares)
        for i in range(stop - start):
            row, column = np.uint64(places[i]), places[_STRIP + i]
            cell, following = row + place_of[column], row + place_of[column + np.uint64(1)]
            image[cell] += shares[i]
            image[following] += shares[_STRIP + i]
            image[cell + above] += shares[2 * _STRIP + i]
            image[following + above] += shares[3 * _STRIP + i]
    first, last = 0, cells.n_eta - 1
    while first <= last and _is_empty(image[first * stride : first * stride + cells.n_phi]):
        first += 1
    while first <= last and _is_empty(image[last * stride : last * stride + cells.n_phi]):
        last -= 1
    occupied = image[first * stride : (last + 1) * stride]
    if cells.power != 1:
        for k in range(len(occupied)):
            if occupied[k] != 0:
                occupied[k] = max(occupied[k], 0.0) ** cells.power
    total, negative = sizes(occupied)
    return (total, 0, cells.n_eta - 1) if negative else (total, first, last)


@inlined
def _is_empty(row: Array) -> bool:
    filled = 0
    for k in range(len(row)):
        filled += row[k] != 0
    return filled == 0
