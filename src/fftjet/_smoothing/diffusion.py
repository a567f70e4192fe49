"""Step 2 for the discrete Gaussian: separable filters in vector registers, in place of the FFT."""

from __future__ import annotations

import numpy as np

from .._base.columns import Array
from .._compiled.elementary import aligned_zeros
from .._compiled.jit import compiled, inlined
from .._compiled.simd import (
    GROUP,
    LANES,
    whole_blocks,
)
from .._particles.deposits import Deposits
from .fill import Cells, fill, room_to_fill
from .filters import cascade, margins
from .peaks import PEAK, Image, Limits, round_off, scan, with_room
from .rows import SHORT, Buffers, Filters, Step, smooth_rows


class Diffusion:
    """Smooths events from the smallest scale up, each scale from the one before."""

    def __init__(self, cells: Cells, widths: Array, dtype: type, rough: bool) -> None:
        """``widths`` holds each level's sigma in eta and phi, from the largest down."""
        if cells.n_phi >= LANES and cells.n_phi % GROUP == 0:
            cells = cells._replace(segments=GROUP)
        self._cells, self._dtype = cells, dtype
        # Over several scales, rough steps would add up to ripples, and those to peaks.
        tolerance = 1e-3 if rough and len(widths) == 1 else round_off(dtype) / 6
        variances = (widths / [cells.d_eta, cells.d_phi]) ** 2
        taps: list[float] = []
        layout = np.empty((2, len(widths), 3), np.int64)
        both = (
            cascade(variances[::-1, 0], tolerance),
            cascade(variances[::-1, 1], tolerance, cells.n_phi),
        )
        for level, steps in enumerate(reversed(list(zip(*both, strict=True)))):
            longest = max(len(values) for values, _ in steps)
            for axis, (values, spacing) in enumerate(steps):
                # Filters of one length are faster, even if one must end in a zero.
                padding = len(values) + 1 == longest <= SHORT + 1
                layout[axis, level] = len(taps), len(values) - 1 + padding, spacing
                taps.extend([*values, *[0.0] * padding])
        # Code for each length is slow to compile, and pays only where there are many levels.
        self._short = True if (layout[:, :, 1] <= SHORT).all(axis=0).sum() > 1 else None
        beyond = margins(variances[::-1, 0], both[0], tolerance)[::-1].copy()
        layout[1, :, 2] *= cells.segments
        eta_reach, phi_reach = (layout[:, :, 1] * layout[:, :, 2]).max(axis=1).tolist()
        border = int(beyond.max() + 4 * layout[0, :, 2].max()) + 2 * eta_reach + 1
        # Rows a power of two apart would compete for the same places in the cache.
        sizes = border, whole_blocks(phi_reach) + LANES, whole_blocks(cells.n_phi) + GROUP
        self._filters = Filters(np.array(taps, dtype), layout[0], layout[1], beyond, *sizes)

    def run(
        self,
        deposits: Deposits,
        events: Array,
        thresholds: Array,
        heights: Array,
        images: Array,
        keep_unfitted: bool = False,
    ) -> Array:
        """As :meth:`Convolution.run`."""
        columns = deposits.offsets, deposits.pt, deposits.eta, deposits.phi
        limits = thresholds, heights, round_off(self._dtype), keep_unfitted
        peaks, count = _diffuse(
            self._cells, self._filters, *columns, events, *limits, images, self._short
        )
        return peaks[:count]


@compiled
def _diffuse(
    cells: Cells,
    filters: Filters,
    offsets: Array,
    pt: Array,
    eta: Array,
    phi: Array,
    events: Array,
    thresholds: Array,
    heights: Array,
    error: float,
    keep_unfitted: bool,
    images: Array,
    short: bool | None,
) -> tuple[Array, int]:
    """``fill``, ``smooth`` and ``find_peaks`` of docs/algorithm.md, while an event is in the cache.

    ``pt``, ``eta`` and ``phi`` are (deposits,), cut into events by ``offsets``. ``thresholds`` and
    ``heights`` are (levels,). It returns records of ``PEAK`` and how many are filled, unless
    ``images`` (events, levels, rows, columns) is not empty and is filled instead.
    """
    border, stride = filters.border, filters.stride
    n_rows = cells.n_eta + 2 * border
    image = aligned_zeros(n_rows * stride, filters.taps)
    lines = aligned_zeros(4 * (stride + 2 * filters.halo), filters.taps)
    buffers, room = Buffers(image, lines, np.empty(n_rows, np.bool_)), room_to_fill(cells, image)
    rows, peaks, count = np.empty(cells.n_eta, np.int64), np.empty(0, PEAK), 0
    for event in events:
        a, b = offsets[event], offsets[event + 1]
        top = border  # the buffer's row that holds the grid's first
        total, first, last = fill(
            cells, room, pt[a:b], eta[a:b], phi[a:b], image[top * stride :], stride
        )
        if total == 0:
            continue
        if len(images):
            first, last = 0, cells.n_eta - 1
        used = top + first, top + last + 1  # all other rows are zero
        for level in range(len(thresholds) - 1, -1, -1):
            noise = error * total * heights[level]
            limits = Limits(max(thresholds[level], noise), error, noise, keep_unfitted)
            step, moved, written = _next_step(filters, level, top, first, last)
            smooth_rows(filters, step, cells, buffers, limits, short)
            _clear(image, used[0] * stride, written[0] * stride)
            _clear(image, written[1] * stride, used[1] * stride)
            top, used = top + moved, written
            if len(images):
                for row in range(cells.n_eta):
                    for column in range(cells.n_phi):
                        at = (top + row) * stride + room.place_of[column]
                        images[event, level, row, column] = image[at]
                continue
            n_high = 0
            for row in range(max(1, first - 1), min(cells.n_eta - 1, last + 2)):
                rows[n_high] = row
                n_high += buffers.high[top + row]
            peaks, smoothed = (
                with_room(peaks, count, cells),
                Image(image, top * stride, stride, event, level),
            )
            count = scan(cells, smoothed, rows[:n_high], limits, peaks, count)
        _clear(image, used[0] * stride, used[1] * stride)
    return peaks, count


@inlined
def _next_step(
    filters: Filters, level: int, top: int, first: int, last: int
) -> tuple[Step, int, tuple[int, int]]:
    """The step for the grid's rows ``first`` to ``last`` and their margins.

    Also returns how far it moves the image, which is back towards the middle of the buffer, and
    the rows of the buffer that it writes.
    """
    margin, spacing = filters.margins[level], filters.along_eta[level, 2]
    fours = (last - first + 2 * margin) // (4 * spacing) + 1
    low = top + first - margin
    high = low + fours * 4 * spacing
    way = 1 if top >= filters.border else -1
    moved = -way * spacing * filters.along_eta[level, 1]
    return Step(level, low if way > 0 else high - 1, way, fours), moved, (low + moved, high + moved)


@inlined
def _clear(image: Array, start: int, stop: int) -> None:
    for k in range(np.uint64(start), np.uint64(stop)):
        image[k] = 0
