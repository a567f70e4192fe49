"""Step 3: the peaks of a smoothed image, located to a fraction of a cell."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base.columns import Array
from .._compiled.branchless import lowest_bit
from .._compiled.elementary import wrap
from .._compiled.jit import inlined, inner, lean
from .._compiled.simd import LANES, at_least, load, load_group, maximum
from .fill import Cells

#: What a node of the tree keeps of its peak.
NODE_FIELDS = ("eta", "phi", "magnitude", "hessian_eta_eta", "hessian_eta_phi", "hessian_phi_phi")
#: The rest gives its pt estimate: the fitted top's height and its offsets from the cell's centre,
#: in cells, and the difference of the two neighbours on each axis over the ``magnitude``.
_FIT_FIELDS = ("height", "row_offset", "column_offset", "row_slope", "column_slope")
PEAK = np.dtype(
    [(name, np.int64) for name in ("event", "level", "row")]
    + [(name, np.float64) for name in NODE_FIELDS + _FIT_FIELDS]
)
#: A fitted height is held to this many times its cell's value, so that low cells need no fit.
MOST_LIFT = 1.2

#: 3 x 3 cells, row by row.
Block = tuple[Any, Any, Any, Any, Any, Any, Any, Any, Any]


class Image(NamedTuple):
    """One event at one scale. Row r starts at ``values[origin + r * stride]``."""

    values: Array
    origin: int
    stride: int
    event: int
    level: int


class Limits(NamedTuple):
    """What a peak must exceed."""

    magnitude: float
    # Its curvature must exceed the round-off, so that a plateau or a ridge gives no peak.
    relative_noise: float
    noise: float
    keep_unfitted: bool


def round_off(dtype: type) -> float:
    """The error of a smoothed cell, relative to what the event's whole energy would give there."""
    return 1e-6 if dtype is np.float32 else 1e-12


@inner
def with_room(peaks: Array, count: int, cells: Cells) -> Array:
    """``peaks``, or a longer copy, with room for all that one more image can hold."""
    needed = count + (cells.n_eta + 1) * (cells.n_phi + 1) // 4
    if needed <= len(peaks):
        return peaks
    longer = np.empty(2 * needed, PEAK)
    for k in range(count):
        longer[k] = peaks[k]
    return longer


@lean
def scan(cells: Cells, image: Image, rows: Array, limits: Limits, peaks: Array, count: int) -> int:
    """``find_peaks`` of docs/algorithm.md in ``rows``, appended to the ``count`` found so far.

    Returns the new count. A vector test leaves few candidates, and those are looked at one by one.
    """
    for row in rows:
        start = image.origin + row * image.stride
        for first in range(0, cells.n_phi, LANES):
            candidates = _candidates(cells, image, start, first, limits.magnitude)
            while candidates:
                place = first + lowest_bit(candidates)
                candidates &= candidates - 1
                left, right = _beside(cells, place)
                block = _block(image, start + place, left, right)
                if _is_highest(block, left, right):
                    peak, column = peaks[np.uint64(count)], _column(cells, place)
                    peak.event, peak.level, peak.row = image.event, image.level, row
                    count += _fit_into(peak, block, cells, column, limits)
    return count


@inlined
def _candidates(cells: Cells, image: Image, start: int, first: int, least: float) -> int:
    """A bit for each of ``LANES`` places from ``first`` on, in the row at ``start``.

    It is set if the cell is at least ``least``, and as high as the four next to it.
    """
    values, stride, step, at = image.values, image.stride, cells.segments, start + first
    across = maximum(load(values, at - stride), load(values, at + stride))
    along = maximum(load(values, at - step), load(values, at + step))
    found = at_least(load(values, at), maximum(maximum(across, along), least))
    # That took a wrong neighbour for the first and the last cell of each arc, so redo those.
    arcs, last = (1 << step) - 1, cells.n_phi - step
    if first == 0:
        found = (found & ~arcs) | (_end_tops(image, start, step, last - 1, 0, least) & arcs)
    if first + LANES >= cells.n_phi:
        ends = _end_tops(image, start + last, -step, 1 - last, step - 1, least) & arcs
        found = (found & ((1 << (last - first)) - 1)) | (ends << (last - first))
    return int(found)


@inlined
def _end_tops(image: Image, at: int, inward: int, outward: int, seam: int, least: float) -> int:
    """The same bits for the arcs' cells at one end, whose neighbours are at these two distances.

    The arc number ``seam`` goes on across phi = 0, and is left to ``_is_highest``.
    """
    values, own = image.values, load_group(image.values, at)
    across = maximum(load_group(values, at - image.stride), load_group(values, at + image.stride))
    inside = at_least(own, maximum(maximum(across, load_group(values, at + inward)), least))
    return int(inside & (at_least(own, load_group(values, at + outward)) | (1 << seam)))


@inlined
def _beside(cells: Cells, place: int) -> tuple[int, int]:
    """How far in memory a cell's neighbours in phi are. See ``Cells`` for the order of a row."""
    step, last = cells.segments, cells.n_phi - 1
    to_other_end = last - step
    left = -step if place >= step else to_other_end if place > 0 else last
    right = step if place <= to_other_end else -to_other_end if place < last else -last
    return left, right


@inlined
def _column(cells: Cells, place: int) -> int:
    """The grid's column at a place in a row. The number of arcs is a power of two."""
    halvings = lowest_bit(cells.segments)
    return int((place & (cells.segments - 1)) * (cells.n_phi >> halvings) + (place >> halvings))


@inlined
def _block(image: Image, centre: int, left: int, right: int) -> Block:
    values, low, high = image.values, centre - image.stride, centre + image.stride
    a, b, c = _at(values, low + left), _at(values, low), _at(values, low + right)
    d, e, f = _at(values, centre + left), _at(values, centre), _at(values, centre + right)
    g, h, i = _at(values, high + left), _at(values, high), _at(values, high + right)
    return a, b, c, d, e, f, g, h, i


@inlined
def _at(values: Array, cell: int) -> float:
    """A cell as a double. An unsigned index spares numba's test for a negative one."""
    return np.float64(values[np.uint64(cell)])


@inlined
def _is_highest(block: Block, left: int, right: int) -> bool:
    """Whether the centre tops its eight neighbours. Of equal cells, the first in memory does."""
    a, b, c, d, e, f, g, h, i = block
    beaten = (a >= e) | (b >= e) | (c >= e) | (d > e) | (f > e) | (g > e) | (h > e) | (i > e)
    return not beaten | ((left < 0) & (d == e)) | ((right < 0) & (f == e))


@inlined
def _fit_into(peak: Any, block: Block, cells: Cells, column: int, limits: Limits) -> bool:
    """Fill in a peak from the block about its highest cell. False if it is none after all."""
    _, below, _, left, magnitude, right, _, above, _ = block
    gx, gy, hxx, hxy, hyy = quadratic(block)
    flat = limits.relative_noise * magnitude + 0.02 * limits.noise
    has_top = hxx < -flat and (hxx + flat) * (hyy + flat) > hxy * hxy
    on_plateau = magnitude - min(below, min(above, left)) <= flat
    if not has_top and (on_plateau or not limits.keep_unfitted):
        return False
    x, y = top_of(gx, gy, hxx, hxy, hyy)
    if not has_top or abs(x) > 1 or abs(y) > 1:
        x = y = 0.0
    peak.magnitude, peak.row_offset, peak.column_offset = magnitude, x, y
    peak.height = min(magnitude + 0.5 * (gx * x + gy * y), MOST_LIFT * magnitude)
    peak.row_slope, peak.column_slope = (above - below) / magnitude, (right - left) / magnitude
    peak.eta = cells.eta_min + (peak.row + 0.5 + x) * cells.d_eta
    peak.phi = wrap(cells.phi_offset + (column + 0.5 + y) * cells.d_phi)
    per_eta, per_phi = 1 / cells.d_eta, 1 / cells.d_phi
    peak.hessian_eta_eta, peak.hessian_phi_phi = hxx * per_eta * per_eta, hyy * per_phi * per_phi
    peak.hessian_eta_phi = hxy * per_eta * per_phi
    return True


@inlined
def quadratic(block: Block) -> tuple[Any, Any, Any, Any, Any]:
    """Gradient and Hessian, in cells, of the least-squares quadratic through a block."""
    a, b, c, d, e, f, g, h, i = block
    row_low, row_high, column_low, column_high = a + b + c, g + h + i, a + d + g, c + f + i
    return (
        (row_high - row_low) * (1 / 6),
        (column_high - column_low) * (1 / 6),
        (row_high + row_low - 2 * (d + e + f)) * (1 / 3),
        (i + a - g - c) * 0.25,
        (column_high + column_low - 2 * (b + e + h)) * (1 / 3),
    )


@inlined
def top_of(gx: Any, gy: Any, hxx: Any, hxy: Any, hyy: Any) -> tuple[Any, Any]:
    """The top of the quadratic, in cells from the block's centre."""
    inverse = 1 / (hxx * hyy - hxy * hxy)
    return (hxy * gy - hyy * gx) * inverse, (hxy * gx - hxx * gy) * inverse
