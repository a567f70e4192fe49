"""One step of the discrete Gaussian's cascade: a filter in eta and one in phi, four rows at a time.

A filter is limited by its loads, not its sums. Four outputs that lie a tap's spacing apart read
nearly the same numbers, so they are made together, with a third of the loads.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._base.columns import Array
from .._compiled.jit import inlined, lean
from .._compiled.simd import (
    GROUP,
    LANES,
    at_least,
    load,
    load_group,
    maximum,
    multiply_add,
    rotate_down,
    rotate_up,
    store,
)
from .fill import Cells


class Filters(NamedTuple):
    taps: Array  # of all filters, end to end
    along_eta: Array  # per level: the first tap, the taps on one side, and their spacing
    along_phi: Array
    margins: Array  # per level: how far beyond the occupied rows the image must be right
    border: int  # rows on each side of the grid, for the margins and for the image to move in
    halo: int  # room for wrapped cells on each side of a row
    stride: int  # from one row of an image to the next


@inlined
def _next_tap(source: Array, at: int, by: int, taps: Array, k: Any, state: Any) -> Any:
    """Add tap ``k`` to four sums. One window of four inputs slides back, and the other ahead."""
    (a, b, c, _), (_, e, f, g), (p, q, r, s) = state
    back, ahead = load_group(source, at - k * by), load_group(source, at + (k + 3) * by)
    tap = taps[np.uint64(k)]
    p, q = multiply_add(tap, back + e, p), multiply_add(tap, a + f, q)
    r, s = multiply_add(tap, b + g, r), multiply_add(tap, c + ahead, s)
    return (back, a, b, c), (e, f, g, ahead), (p, q, r, s)


@inlined
def _four(source: Array, at: int, by: int, counted: Any, pedestal: Any) -> Any:
    """A symmetric filter's outputs at ``at`` and the next three steps of ``by``, the taps' spacing.

    After four taps each input has left its window, so unrolled like this, none changes register.
    """
    taps, length = counted
    a, b = load_group(source, at), load_group(source, at + by)
    c, d = load_group(source, at + 2 * by), load_group(source, at + 3 * by)
    p, q = multiply_add(taps[0], a, pedestal), multiply_add(taps[0], b, pedestal)
    r, s = multiply_add(taps[0], c, pedestal), multiply_add(taps[0], d, pedestal)
    state, k = ((a, b, c, d), (a, b, c, d), (p, q, r, s)), np.int64(1)
    while k < length:
        state = _next_tap(source, at, by, taps, k, state)
        if k + 1 < length:
            state = _next_tap(source, at, by, taps, k + 1, state)
            if k + 2 < length:
                state = _next_tap(source, at, by, taps, k + 2, state)
                if k + 3 < length:
                    state = _next_tap(source, at, by, taps, k + 3, state)
                    k += 4
                    continue
        break
    return state[2]


@inlined
def _store_four(target: Array, at: int, by: int, four: Any) -> None:
    store(target, at, four[0])
    store(target, at + by, four[1])
    store(target, at + 2 * by, four[2])
    store(target, at + 3 * by, four[3])


@inlined
def _wrap_round(lines: Array, start: int, cells: Cells, extra: int) -> None:
    """Continue the row at ``start`` by ``extra`` cells at both ends."""
    right, left = start + cells.n_phi, start - GROUP
    while right < start + cells.n_phi + extra:
        after, before = (
            load_group(lines, right - cells.n_phi),
            load_group(lines, left + cells.n_phi),
        )
        if cells.segments > 1:  # past an arc's end lies the next arc
            after, before = rotate_down(after), rotate_up(before)
        store(lines, right, after)
        store(lines, left, before)
        right, left = right + GROUP, left - GROUP


#: The longest reach for which ``smooth_rows`` has code of its own.
SHORT = 8


class Step(NamedTuple):
    """Where one level is read and written. Rows are counted in the buffer, before the move."""

    level: int
    first: int  # the row to begin with
    way: int  # 1 to go on to higher rows, or -1
    fours: int  # how often four times the taps' spacing is done


@lean
def smooth_rows(filters: Filters, step: Step, cells: Cells, arrays: Any, short: Any) -> None:
    """``_rows``, which is a quarter faster where the compiler knows both filters' reach.

    If ``short`` is None, that code is neither used nor compiled.
    """
    reach = filters.along_eta[step.level, 1], filters.along_phi[step.level, 1]
    if short is not None and reach[0] == reach[1]:
        if reach[0] == 3:
            return _rows(filters, step, cells, arrays, (np.int64(3), np.int64(3)))
        if reach[0] == 4:
            return _rows(filters, step, cells, arrays, (np.int64(4), np.int64(4)))
        if reach[0] == 5:
            return _rows(filters, step, cells, arrays, (np.int64(5), np.int64(5)))
        if reach[0] == 6:
            return _rows(filters, step, cells, arrays, (np.int64(6), np.int64(6)))
        if reach[0] == 7:
            return _rows(filters, step, cells, arrays, (np.int64(7), np.int64(7)))
        if reach[0] == SHORT:
            return _rows(filters, step, cells, arrays, (np.int64(SHORT), np.int64(SHORT)))
    return _rows(filters, step, cells, arrays, reach)


@inlined
def _rows(filters: Filters, step: Step, cells: Cells, arrays: Any, reach: Any) -> None:
    """One level of ``smooth`` of docs/algorithm.md, as a filter in eta and then one in phi.

    A second image would not fit in the cache. So each row is written over the one that has just
    been read for the last time, and the image moves back by the filter's length on one side.

    Of ``arrays``, ``image`` is flat, and ``lines`` is room for four rows with their halos. ``high``
    (rows,) notes which rows reach ``limits[0]``. ``limits[1]`` is added to every cell: far tails
    would otherwise become subnormal numbers, which are a hundred times slower.
    """
    image, lines, limits, high = arrays
    n_phi, stride, line = cells.n_phi, filters.stride, len(lines) // 4
    spacing, apart = filters.along_eta[step.level, 2], filters.along_phi[step.level, 2]
    eta_taps = filters.taps[filters.along_eta[step.level, 0] :], reach[0] + 1
    phi_taps = filters.taps[filters.along_phi[step.level, 0] :], reach[1] + 1
    in_fours = cells.segments > 1 and n_phi % (4 * apart) == 0
    least, pedestal = limits[0], limits[1]
    onward, ends = step.way * spacing, filters.halo + 4 * line
    for residue in range(spacing):  # in this order, most of the rows to read are still at hand
        row = step.first + step.way * residue - reach[0] * onward
        for _ in range(step.fours):
            centre = (row + reach[0] * onward) * stride
            for column in range(0, n_phi, GROUP):
                four = _four(image, centre + column, onward * stride, eta_taps, pedestal)
                _store_four(lines, filters.halo + column, line, four)
            start = filters.halo
            while start < ends:
                _wrap_round(lines, start, cells, reach[1] * apart)
                start += line
            start = filters.halo
            while start < ends:
                if in_fours:
                    column, turn, highest = 0, apart, load_group(lines, start) * 0.0
                    while column < n_phi:
                        p, q, r, s = _four(lines, start + column, apart, phi_taps, pedestal)
                        _store_four(image, row * stride + column, apart, (p, q, r, s))
                        highest = maximum(maximum(maximum(p, q), maximum(r, s)), highest)
                        column += GROUP
                        if column == turn:  # the next three steps are done too
                            column, turn = column + 3 * apart, turn + 4 * apart
                    high[np.uint64(row)] = at_least(highest, least) != 0
                else:
                    at = start, row * stride
                    high[np.uint64(row)] = _singly(lines, image, at, apart, n_phi, phi_taps, limits)
                start, row = start + line, row + onward


@inlined
def _singly(
    lines: Array,
    target: Array,
    at: tuple[int, int],
    by: int,
    size: int,
    counted: Any,
    limits: Array,
) -> bool:
    """The filter in phi for a row that does not divide into fours. Returns whether it is high."""
    (taps, length), highest, column = counted, load(lines, at[0]) * 0.0, 0
    while column < size:
        i = at[0] + column
        total = multiply_add(taps[0], load(lines, i), limits[1])
        for k in range(1, length):
            total = multiply_add(taps[k], load(lines, i - k * by) + load(lines, i + k * by), total)
        store(target, at[1] + column, total)
        highest, column = maximum(highest, total), column + LANES
    return bool(at_least(highest, limits[0]) != 0)
