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
    border: int  # empty rows on each side of the grid
    halo: int  # room for wrapped cells on each side of a row
    stride: int  # from one row of an image to the next


@inlined
def _chains(
    source: Array,
    target: Array,
    at: tuple[int, int],
    step: tuple[int, int],
    size: tuple[int, int],
    taps: Array,
    reach: int,
    pedestal: Any,
) -> Any:
    """A symmetric filter with taps ``step[0]`` apart, for chains of four outputs. Gives the highest.

    ``at`` and ``step`` are in source and target. The chains start in the first ``size[0]`` cells of
    each four steps, up to ``size[1]``.
    """
    (start, to), (by, on) = at, step
    highest = load_group(source, start) * 0.0
    run = 0
    while run < size[1]:
        for offset in range(run, run + size[0], GROUP):
            i = start + offset
            a, b = load_group(source, i), load_group(source, i + by)
            c, d = load_group(source, i + 2 * by), load_group(source, i + 3 * by)
            e, f, g, h = a, b, c, d
            p, q = multiply_add(taps[0], a, pedestal), multiply_add(taps[0], b, pedestal)
            r, s = multiply_add(taps[0], c, pedestal), multiply_add(taps[0], d, pedestal)
            for k in range(1, reach + 1):  # one window slides back, and the other ahead
                a, b, c, d = load_group(source, i - k * by), a, b, c
                e, f, g, h = f, g, h, load_group(source, i + (k + 3) * by)
                p, q = multiply_add(taps[k], a + e, p), multiply_add(taps[k], b + f, q)
                r, s = multiply_add(taps[k], c + g, r), multiply_add(taps[k], d + h, s)
            store(target, to + offset, p)
            store(target, to + offset + on, q)
            store(target, to + offset + 2 * on, r)
            store(target, to + offset + 3 * on, s)
            highest = maximum(maximum(maximum(p, q), maximum(r, s)), highest)
        run += 4 * by
    return highest


@inlined
def _unrolled(
    source: Array,
    target: Array,
    at: tuple[int, int],
    step: tuple[int, int],
    size: tuple[int, int],
    taps: Array,
    pedestal: Any,
) -> Any:
    """``_chains``, which the compiler unrolls where it knows the reach. That gains a quarter."""
    reach = len(taps) - 1
    if reach == 3:
        return _chains(source, target, at, step, size, taps, np.int64(3), pedestal)
    if reach == 4:
        return _chains(source, target, at, step, size, taps, np.int64(4), pedestal)
    if reach == 5:
        return _chains(source, target, at, step, size, taps, np.int64(5), pedestal)
    if reach == 6:
        return _chains(source, target, at, step, size, taps, np.int64(6), pedestal)
    return _chains(source, target, at, step, size, taps, reach, pedestal)


@inlined
def _wrap_round(lines: Array, start: int, cells: Cells, extra: int) -> None:
    """Continue the row at ``start`` by ``extra`` cells at both ends."""
    if cells.segments == 1:
        for k in range(extra):
            lines[start + cells.n_phi + k] = lines[start + k]
            lines[start - 1 - k] = lines[start + cells.n_phi - 1 - k]
        return
    for k in range(0, extra, GROUP):  # past an arc's end lies the next arc
        right, left = start + cells.n_phi + k, start - k - GROUP
        store(lines, right, rotate_down(load_group(lines, right - cells.n_phi)))
        store(lines, left, rotate_up(load_group(lines, left + cells.n_phi)))


@lean
def smooth_rows(
    filters: Filters,
    level: int,
    cells: Cells,
    source: Array,
    target: Array,
    lines: Array,
    span: tuple[int, int],
    limits: Array,
    high: Array,
) -> None:
    """One level of ``smooth`` of docs/algorithm.md, as a filter in eta and then one in phi.

    ``source`` and ``target`` are flat images. Rows ``span`` are done, and up to four spacings more.
    ``lines`` is room for four rows with their halos. ``high`` (rows,) notes which rows reach
    ``limits[0]``. ``limits[1]`` is added to every cell: far tails would otherwise become subnormal
    numbers, which are a hundred times slower.
    """
    n_phi, stride, line = cells.n_phi, filters.stride, len(lines) // 4
    first, reach, spacing = filters.along_eta[level]
    eta_taps = filters.taps[first : first + reach + 1]
    first, reach, step = filters.along_phi[level]
    phi_taps = filters.taps[first : first + reach + 1]
    in_chains = cells.segments > 1 and n_phi % (4 * step) == 0
    least, pedestal = limits[0], limits[1]
    for residue in range(spacing):  # in this order, most of the rows to read are still at hand
        row = span[0] + residue
        while row < span[1]:
            at, steps = (row * stride, filters.halo), (spacing * stride, line)
            _unrolled(source, lines, at, steps, (n_phi, np.int64(1)), eta_taps, pedestal)
            for k in range(4):
                _wrap_round(lines, filters.halo + k * line, cells, reach * step)
            for k in range(4):
                at = filters.halo + k * line, row * stride
                if in_chains:
                    highest = _unrolled(
                        lines, target, at, (step, step), (step, n_phi), phi_taps, pedestal
                    )
                    high[row] = at_least(highest, least) != 0
                else:
                    highest_of_block = _singly(lines, target, at, step, n_phi, phi_taps, pedestal)
                    high[row] = at_least(highest_of_block, least) != 0
                row += spacing


@inlined
def _singly(
    source: Array, target: Array, at: tuple[int, int], by: int, size: int, taps: Array, pedestal: Any
) -> Any:
    """As ``_chains``, for a row that does not divide into them."""
    highest = load(source, at[0]) * 0.0
    for offset in range(0, size, LANES):
        i = at[0] + offset
        total = multiply_add(taps[0], load(source, i), pedestal)
        for k in range(1, len(taps)):
            total = multiply_add(taps[k], load(source, i - k * by) + load(source, i + k * by), total)
        store(target, at[1] + offset, total)
        highest = maximum(highest, total)
    return highest
