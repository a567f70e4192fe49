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
from .peaks import Limits


class Filters(NamedTuple):
    taps: Array  # of all filters, end to end
    along_eta: Array  # per level: the first tap, the taps on one side, and their spacing
    along_phi: Array
    margins: Array  # per level: how far beyond the occupied rows the image must be right
    border: int  # rows on each side of the grid, for the margins and for the image to move in
    halo: int  # room for wrapped cells on each side of a row
    stride: int  # from one row of an image to the next


class Filter(NamedTuple):
    """One level's symmetric filter along one axis."""

    taps: Array  # from the centre outwards
    reach: int  # the number of taps on one side
    spacing: int  # between taps: in rows, or in places of a row
    pedestal: float  # added to each cell, as subnormal numbers in far tails are 100 times slower


class Buffers(NamedTuple):
    """What the filters work on. All are flat."""

    image: Array
    lines: Array  # four rows, each between two halos, after the filter in eta
    high: Array  # for each row of the image, whether some cell is high enough for a peak


class Step(NamedTuple):
    """Where one level is read and written. Rows are counted in the buffer, before the move."""

    level: int
    first: int  # the row to begin with
    way: int  # 1 to go on to higher rows, or -1
    fours: int  # how often four times the taps' spacing is done


#: The longest reach for which ``smooth_rows`` has code of its own.
SHORT = 8


@lean
def smooth_rows(
    filters: Filters, step: Step, cells: Cells, buffers: Buffers, limits: Limits, short: Any
) -> None:
    """``_rows``, which is a quarter faster where the compiler knows both filters' reach.

    If ``short`` is None, that code is neither used nor compiled.
    """
    in_eta, in_phi = filters.along_eta[step.level, 1], filters.along_phi[step.level, 1]
    if short is not None and in_eta == in_phi:
        if in_eta == 3:
            return _rows(filters, step, cells, buffers, limits, 3, 3)
        if in_eta == 4:
            return _rows(filters, step, cells, buffers, limits, 4, 4)
        if in_eta == 5:
            return _rows(filters, step, cells, buffers, limits, 5, 5)
        if in_eta == 6:
            return _rows(filters, step, cells, buffers, limits, 6, 6)
        if in_eta == 7:
            return _rows(filters, step, cells, buffers, limits, 7, 7)
        if in_eta == SHORT:
            return _rows(filters, step, cells, buffers, limits, SHORT, SHORT)
    return _rows(filters, step, cells, buffers, limits, in_eta, in_phi)


@inlined
def _rows(
    filters: Filters,
    step: Step,
    cells: Cells,
    buffers: Buffers,
    limits: Limits,
    eta_reach: int,
    phi_reach: int,
) -> None:
    """One level of ``smooth`` of docs/algorithm.md, as a filter in eta and then one in phi.

    A second image would not fit in the cache. So each row is written over the one that has just
    been read for the last time, and the image moves back by the filter's length on one side.
    """
    (image, lines, high), stride, pedestal = buffers, filters.stride, 1e-9 * limits.noise
    eta, phi = filters.along_eta[step.level], filters.along_phi[step.level]
    in_eta = Filter(filters.taps[eta[0] :], eta_reach, eta[2], pedestal)
    in_phi = Filter(filters.taps[phi[0] :], phi_reach, phi[2], pedestal)
    in_fours = cells.segments > 1 and cells.n_phi % (4 * in_phi.spacing) == 0
    onward, line_length = step.way * in_eta.spacing, len(lines) // 4
    first_line, past_lines = filters.halo, filters.halo + len(lines)
    for residue in range(in_eta.spacing):  # in this order, most rows to read are still at hand
        read = step.first + step.way * residue
        written = read - eta_reach * onward
        for _ in range(step.fours):
            for column in range(0, cells.n_phi, GROUP):
                four = _four(image, read * stride + column, onward * stride, in_eta)
                _store_four(lines, first_line + column, line_length, four)
            read += 4 * onward
            # While loops, as a range with a step that varies would take a division.
            line = first_line
            while line < past_lines:
                _wrap_round(lines, line, cells, phi_reach * in_phi.spacing)
                line += line_length
            line = first_line
            while line < past_lines:
                given = lines, line, image, written * stride, cells.n_phi, in_phi, limits.magnitude
                high[np.uint64(written)] = _in_fours(*given) if in_fours else _singly(*given)
                line, written = line + line_length, written + onward


@inlined
def _in_fours(
    lines: Array, line: int, image: Array, row: int, size: int, in_phi: Filter, least: float
) -> bool:
    """Filter the ``size`` cells at ``line`` into those at ``row``. Is any at least ``least``?"""
    by, highest = in_phi.spacing, load_group(lines, line) * 0.0
    column, first_done = 0, by
    while column < size:
        p, q, r, s = _four(lines, line + column, by, in_phi)
        _store_four(image, row + column, by, (p, q, r, s))
        highest = maximum(maximum(maximum(p, q), maximum(r, s)), highest)
        column += GROUP
        if column == first_done:  # the next three steps were made along with this one
            column, first_done = column + 3 * by, first_done + 4 * by
    return bool(at_least(highest, least) != 0)


@inlined
def _singly(
    lines: Array, line: int, image: Array, row: int, size: int, in_phi: Filter, least: float
) -> bool:
    """The same for a row that does not divide into fours."""
    by, highest = in_phi.spacing, load(lines, line) * 0.0
    for column in range(0, size, LANES):
        at = line + column
        total = multiply_add(in_phi.taps[0], load(lines, at), in_phi.pedestal)
        for k in range(1, in_phi.reach + 1):
            pair = load(lines, at - k * by) + load(lines, at + k * by)
            total = multiply_add(in_phi.taps[k], pair, total)
        store(image, row + column, total)
        highest = maximum(highest, total)
    return bool(at_least(highest, least) != 0)


@inlined
def _four(source: Array, at: int, by: int, along: Filter) -> Any:
    """The filter's outputs at ``at`` and at the next three steps of ``by``, its taps' spacing.

    After four taps each input has left its window, so unrolled like this, none changes register.
    """
    taps, reach, _, pedestal = along
    a, b = load_group(source, at), load_group(source, at + by)
    c, d = load_group(source, at + 2 * by), load_group(source, at + 3 * by)
    p, q = multiply_add(taps[0], a, pedestal), multiply_add(taps[0], b, pedestal)
    r, s = multiply_add(taps[0], c, pedestal), multiply_add(taps[0], d, pedestal)
    state, k = ((a, b, c, d), (a, b, c, d), (p, q, r, s)), 1
    while k <= reach:
        state = _next_tap(source, at, by, taps, k, state)
        if k + 1 > reach:
            break
        state = _next_tap(source, at, by, taps, k + 1, state)
        if k + 2 > reach:
            break
        state = _next_tap(source, at, by, taps, k + 2, state)
        if k + 3 > reach:
            break
        state = _next_tap(source, at, by, taps, k + 3, state)
        k += 4
    return state[2]


@inlined
def _next_tap(source: Array, at: int, by: int, taps: Array, k: int, state: Any) -> Any:
    """Add tap ``k`` to four sums. ``state`` is the four inputs behind, those ahead, and the sums.

    Each window slides outwards by one input, so that a tap takes two loads in place of eight.
    """
    (a, b, c, _), (_, e, f, g), (p, q, r, s) = state
    back, ahead = load_group(source, at - k * by), load_group(source, at + (k + 3) * by)
    tap = taps[np.uint64(k)]
    p, q = multiply_add(tap, back + e, p), multiply_add(tap, a + f, q)
    r, s = multiply_add(tap, b + g, r), multiply_add(tap, c + ahead, s)
    return (back, a, b, c), (e, f, g, ahead), (p, q, r, s)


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
        after = load_group(lines, right - cells.n_phi)
        before = load_group(lines, left + cells.n_phi)
        if cells.segments > 1:  # past an arc's end lies the next arc
            after, before = rotate_down(after), rotate_up(before)
        store(lines, right, after)
        store(lines, left, before)
        right, left = right + GROUP, left - GROUP
