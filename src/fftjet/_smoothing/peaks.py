"""Step 3: the peaks of a smoothed image, located to a fraction of a cell."""

from __future__ import annotations

import numpy as np

from .._base.columns import Array
from .._compiled.branchless import lowest_bit
from .._compiled.elementary import wrap
from .._compiled.jit import compiled, inlined, inner, lean
from .._compiled.simd import LANES, at_least, load, load_group, maximum
from .fill import Cells

#: The numbers that are kept for each peak, in order. The offsets are in cells.
FIELDS = (
    "event", "level", "row", "row_offset", "column_offset", "height", "eta", "phi", "magnitude",
    "hessian_eta_eta", "hessian_eta_phi", "hessian_phi_phi",
)  # fmt: skip
_WIDTH = len(FIELDS)
#: A fitted height is held to this many times its cell's value, so that low cells need no fit.
MOST_LIFT = 1.2


def round_off(dtype: type) -> float:
    """The error of a smoothed cell, relative to what the event's whole energy would give there."""
    return 1e-6 if dtype is np.float32 else 1e-12


@inner
def with_room(peaks: Array, count: int, cells: Cells) -> Array:
    """``peaks``, or a longer copy, with room for all that one more image can hold."""
    needed = _WIDTH * (count + (cells.n_eta + 1) * (cells.n_phi + 1) // 4)
    if needed <= len(peaks):
        return peaks
    longer = np.empty(2 * needed)
    for i in range(_WIDTH * count):
        longer[i] = peaks[i]
    return longer


@inlined
def _at(image: Array, cell: int) -> float:
    """A cell as a double. An unsigned index spares numba's test for a negative one."""
    return np.float64(image[np.uint64(cell)])


@inlined
def _is_highest(image: Array, centre: int, stride: int, left: int, right: int) -> bool:
    """Whether a cell tops its eight neighbours. Of equal cells, the first in memory does."""
    value, beaten = image[centre], False
    for step in (left, 0, right):
        beaten |= (_at(image, centre - stride + step) >= value) | (
            _at(image, centre + stride + step) > value
        )
    for step in (left, right):
        beaten |= (_at(image, centre + step) > value) | (
            (step < 0) & (_at(image, centre + step) == value)
        )
    return not beaten


@inlined
def _stands_out(image: Array, centre: int, stride: int, left: int, noise: float) -> bool:
    """Whether a highest cell is above some neighbour by more than round-off: on no plateau."""
    lowest = min(
        _at(image, centre - stride), _at(image, centre + stride), _at(image, centre + left)
    )
    return _at(image, centre) - lowest > noise


@inlined
def _fit(
    image: Array, centre: int, stride: int, left: int, right: int
) -> tuple[float, float, float, float, float]:
    """Gradient and Hessian, in cells, of the least-squares quadratic through a 3 x 3 block."""
    low, high = centre - stride, centre + stride
    a, b, c = _at(image, low + left), _at(image, low), _at(image, low + right)
    d, e, f = _at(image, centre + left), _at(image, centre), _at(image, centre + right)
    g, h, i = _at(image, high + left), _at(image, high), _at(image, high + right)
    row_low, row_high, column_low, column_high = a + b + c, g + h + i, a + d + g, c + f + i
    return (
        (row_high - row_low) * (1 / 6),
        (column_high - column_low) * (1 / 6),
        (row_high + row_low - 2 * (d + e + f)) * (1 / 3),
        (i + a - g - c) * 0.25,
        (column_high + column_low - 2 * (b + e + h)) * (1 / 3),
    )


@inlined
def _offset(gx: float, gy: float, hxx: float, hxy: float, hyy: float) -> tuple[float, float]:
    """The top of the quadratic, in cells from the block's centre."""
    inverse = 1 / (hxx * hyy - hxy * hxy)
    return (hxy * gy - hyy * gx) * inverse, (hxy * gx - hxx * gy) * inverse


@inlined
def _group_tops(
    image: Array, at: int, stride: int, inner: int, outer: int, least: float
) -> tuple[int, int]:
    """Bits for a group: which top three neighbours and ``least``, and which the fourth."""
    across = maximum(load_group(image, at - stride), load_group(image, at + stride))
    rivals, cells = (
        maximum(maximum(across, load_group(image, at + inner)), least),
        load_group(image, at),
    )
    return at_least(cells, rivals), at_least(cells, load_group(image, at + outer))


@lean
def scan(
    cells: Cells,
    image: Array,
    origin: int,
    stride: int,
    rows: Array,
    threshold: Array,
    noise: tuple[float, float],
    keep_unfitted: bool,
    label: tuple[int, int],
    peaks: Array,
    count: int,
) -> int:
    """``find_peaks`` of docs/algorithm.md, in ``rows`` of one flat image. Returns the new count.

    Peaks are appended to ``peaks``, a flat table of ``FIELDS`` that holds ``count`` so far. Cell
    (0, 0) is ``image[origin]``. ``threshold[0]`` is the least magnitude, in the image's type.
    ``noise`` is the round-off, relative and absolute, which curvature must exceed so that a plateau
    or a ridge gives no peak. ``label`` is the event and the level.
    """
    least, group = threshold[0], cells.segments
    edge, length = (1 << group) - 1, cells.n_phi // group
    per_eta, per_phi = 1 / cells.d_eta, 1 / cells.d_phi
    far, end = cells.n_phi - group - 1, cells.n_phi - group
    for row in rows:
        # In the first and last group of a row, a neighbour is at the far end and one arc on.
        # The lane whose neighbour is across phi = 0 is left to the check below.
        tops, beyond = _group_tops(image, origin + row * stride, stride, group, far, least)
        in_first = tops & (beyond | 1) & edge
        tops, beyond = _group_tops(image, origin + row * stride + end, stride, -group, -far, least)
        in_last = tops & (beyond | 1 << group - 1) & edge
        for first in range(0, cells.n_phi, LANES):
            start = origin + row * stride + first
            across = maximum(load(image, start - stride), load(image, start + stride))
            along = maximum(load(image, start - group), load(image, start + group))
            found = at_least(load(image, start), maximum(maximum(across, along), least))
            if first == 0:
                found = found & ~edge | in_first
            if first + LANES >= cells.n_phi:
                found = found & (1 << end - first) - 1 | in_last << end - first
            while found:
                lane = lowest_bit(found)
                found &= found - 1
                place, centre = first + lane, start + lane
                left = -group if place >= group else far if place else cells.n_phi - 1
                right = group if place <= far else -far if place < cells.n_phi - 1 else -place
                if not _is_highest(image, centre, stride, left, right):
                    continue
                magnitude = np.float64(image[centre])
                gx, gy, hxx, hxy, hyy = _fit(image, centre, stride, left, right)
                flat = noise[0] * magnitude + 0.02 * noise[1]
                has_top = hxx < -flat and (hxx + flat) * (hyy + flat) > hxy * hxy
                if not (
                    has_top or (keep_unfitted and _stands_out(image, centre, stride, left, flat))
                ):
                    continue
                x, y = _offset(gx, gy, hxx, hxy, hyy)
                if not has_top or abs(x) > 1 or abs(y) > 1:
                    x = y = 0.0
                column = (place & group - 1) * length + (place >> lowest_bit(group))
                values = (
                    np.float64(label[0]), np.float64(label[1]), np.float64(row), x, y,
                    min(magnitude + 0.5 * (gx * x + gy * y), MOST_LIFT * magnitude),
                    cells.eta_min + (row + 0.5 + x) * cells.d_eta,
                    wrap(cells.phi_offset + (column + 0.5 + y) * cells.d_phi),
                    magnitude,
                    hxx * per_eta * per_eta, hxy * per_eta * per_phi, hyy * per_phi * per_phi,
                )  # fmt: skip
                for field in range(_WIDTH):
                    peaks[np.uint64(_WIDTH * count + field)] = values[field]
                count += 1
    return count


@compiled
def point_heights(
    peaks: Array, cores: Array, band_shares: Array, linear: bool, least: Array
) -> Array:
    """The fitted height that a point deposit of 1 GeV would give in each peak's place.

    ``peaks`` is (peaks, ``FIELDS``), ``cores`` (levels, bands, 5, 5) holds the kernel's central
    cells, and ``band_shares`` is (bands, rows). A peak's height over this is its pt estimate. A
    linear fill spreads a deposit that is off a cell's centre, and so lowers its peak. A peak below
    its level's ``least`` height would be cut anyway, and gets zero.
    """
    heights = np.zeros(len(peaks))
    block = np.empty(9)
    for k in range(len(peaks)):
        level, row = int(peaks[k, 1]), int(peaks[k, 2])
        if peaks[k, 5] <= least[level]:
            continue
        x, y = (peaks[k, 3], peaks[k, 4]) if linear else (0.0, 0.0)
        for band in range(len(band_shares)):
            core = cores[level, band]
            at_x, at_y, may_move = x, y, linear
            while True:
                _point_block(core, at_x, at_y, block)
                gx, gy, hxx, hxy, hyy = _fit(block, 4, 3, -1, 1)
                if not (may_move and hxx < 0 and hxx * hyy > hxy * hxy):
                    break
                # The fit overshoots a point's offset, so the point is nearer the centre than that.
                u, v = _offset(gx, gy, hxx, hxy, hyy)
                at_x, at_y = min(max(2 * x - u, -1.0), 1.0), min(max(2 * y - v, -1.0), 1.0)
                may_move = False
            height = min(block[4] + 0.5 * (gx * x + gy * y), MOST_LIFT * block[4])
            heights[k] += band_shares[band, row] * max(height, 0.25 * core[2, 2])
    return heights


@inlined
def _point_block(core: Array, x: float, y: float, block: Array) -> None:
    """The smoothed 3 x 3 block of a unit deposit that is (x, y) cells off the centre."""
    p, q = (1 if x > 0 else -1), (1 if y > 0 else -1)
    for i in range(1, 4):
        for j in range(1, 4):
            near = (1 - abs(y)) * core[i, j] + abs(y) * core[i, j - q]
            far = (1 - abs(y)) * core[i - p, j] + abs(y) * core[i - p, j - q]
            block[3 * i + j - 4] = (1 - abs(x)) * near + abs(x) * far
