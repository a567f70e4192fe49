"""One step of the discrete Gaussian's cascade: a filter in eta and one in phi, row by row."""

from __future__ import annotations

from typing import Any, NamedTuple

from .._base.columns import Array
from .._compiled.jit import inlined, lean
from .._compiled.simd import (
    GROUP,
    LANES,
    at_least,
    group_after,
    group_before,
    load,
    maximum,
    multiply_add,
    rotate_down,
    rotate_up,
    store,
    whole_blocks,
)
from .fill import Cells


class Filters(NamedTuple):
    taps: Array  # of all filters, end to end
    along_eta: Array  # per level: the first tap, the taps on one side, and their spacing
    along_phi: Array
    margins: Array  # per level: how far beyond the occupied rows the image must be right
    border: int  # empty rows on each side of the grid
    halo: int  # wrapped cells on each side of a row, in whole blocks
    in_registers: bool


@inlined
def _filtered(
    source: Array, at: int, spacing: int, taps: Array, first: int, reach: int, pedestal: Any
) -> Any:
    """One block of a symmetric filter's output."""
    total = multiply_add(taps[first], load(source, at), pedestal)
    for k in range(1, reach + 1):
        pair = load(source, at - k * spacing) + load(source, at + k * spacing)
        total = multiply_add(taps[first + k], pair, total)
    return total


@inlined
def _next_row(row: int, spacing: int, span: tuple[int, int]) -> int:
    """Rows are taken a tap's spacing apart, so that all but one of those read are still at hand."""
    ahead = row + spacing
    return ahead if ahead < span[1] else span[0] + (row - span[0]) % spacing + 1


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

    ``source`` and ``target`` are flat images, of which rows ``span`` are done, and ``lines`` is
    room for two rows. ``high`` (rows,) notes which rows reach ``limits[0]``. ``limits[1]`` is added
    to every cell: far tails would otherwise become subnormal numbers, which are a hundred times
    slower. The phi filter runs one row behind the eta filter, so that it never waits for a store.
    """
    taps, halo, n_phi = filters.taps, filters.halo, cells.n_phi
    stride = whole_blocks(n_phi)
    eta_first, eta_reach = filters.along_eta[level, 0], filters.along_eta[level, 1]
    phi_first, phi_reach = filters.along_phi[level, 0], filters.along_phi[level, 1]
    eta_step, phi_step = filters.along_eta[level, 2] * stride, filters.along_phi[level, 2]
    least, pedestal = limits[0], limits[1]
    filling, ready = halo + LANES, len(lines) // 2 + halo + LANES
    row, previous = span[0], -1
    for left_to_do in range(span[1] - span[0], -1, -1):
        if left_to_do:
            for column in range(0, stride, LANES):
                at = row * stride + column
                block = _filtered(source, at, eta_step, taps, eta_first, eta_reach, pedestal)
                store(lines, filling + column, block)
            for column in range(0, phi_reach * phi_step, LANES):
                right, left = filling + n_phi + column, filling - column - LANES
                after, before = load(lines, right - n_phi), load(lines, left + n_phi)
                if cells.segments > 1:  # past an arc's end lies the next arc
                    after, before = rotate_down(after), rotate_up(before)
                store(lines, right, after)
                store(lines, left, before)
        if previous >= 0:
            highest = load(lines, ready) * 0.0
            for column in range(0, stride, LANES):
                at = ready + column
                block = _filtered(lines, at, phi_step, taps, phi_first, phi_reach, pedestal)
                store(target, previous * stride + column, block)
                highest = maximum(highest, block)
            high[previous] = at_least(highest, least) != 0
        filling, ready = ready, filling
        row, previous = _next_row(row, filters.along_eta[level, 2], span), row


@lean
def smooth_short_rows(
    filters: Filters,
    level: int,
    cells: Cells,
    source: Array,
    target: Array,
    span: tuple[int, int],
    limits: Array,
    high: Array,
) -> None:
    """``smooth_rows``, with its arrays, for rows of one or two blocks that stay in the registers.

    A step in phi then moves each group of lanes to the next, and turns the one that comes round.
    """
    taps, n_phi, least, pedestal = filters.taps, cells.n_phi, limits[0], limits[1]
    eta_first, eta_reach = filters.along_eta[level, 0], filters.along_eta[level, 1]
    phi_first, phi_reach = filters.along_phi[level, 0], filters.along_phi[level, 1]
    eta_step, steps = filters.along_eta[level, 2] * n_phi, filters.along_phi[level, 2] // GROUP
    row = span[0]
    for _ in range(span[1] - span[0]):
        at = row * n_phi
        ahead = behind = _filtered(source, at, eta_step, taps, eta_first, eta_reach, pedestal)
        total = multiply_add(taps[phi_first], ahead, pedestal)
        if n_phi == LANES:
            for tap in range(phi_first + 1, phi_first + phi_reach + 1):
                for _ in range(steps):
                    ahead = group_after(ahead, rotate_down(ahead))
                    behind = group_before(rotate_up(behind), behind)
                total = multiply_add(taps[tap], behind + ahead, total)
            highest = total
        else:
            ahead2 = behind2 = _filtered(
                source, at + LANES, eta_step, taps, eta_first, eta_reach, pedestal
            )
            total2 = multiply_add(taps[phi_first], ahead2, pedestal)
            for tap in range(phi_first + 1, phi_first + phi_reach + 1):
                for _ in range(steps):
                    ahead, ahead2 = (
                        group_after(ahead, ahead2),
                        group_after(ahead2, rotate_down(ahead)),
                    )
                    behind, behind2 = (
                        group_before(rotate_up(behind2), behind),
                        group_before(behind, behind2),
                    )
                total = multiply_add(taps[tap], behind + ahead, total)
                total2 = multiply_add(taps[tap], behind2 + ahead2, total2)
            store(target, at + LANES, total2)
            highest = maximum(total, total2)
        store(target, at, total)
        high[row] = at_least(highest, least) != 0
        row = _next_row(row, filters.along_eta[level, 2], span)
