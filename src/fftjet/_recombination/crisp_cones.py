"""Step 7 for crisp weights and a shape with a ``RadialForm``, iteration included.

The general path lists (deposit, seed) pairs and calls the shape on them. Here an event's deposits
are sorted by place once. In each pass every seed writes its claim on those in its reach, where it
is the highest so far, and then sums those that it kept. The results are the same to rounding.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.batches import checkpoint
from .._base.columns import Array
from .._compiled.elementary import aligned_zeros, raised, wrap_block
from .._compiled.jit import compiled, inlined, inner, lean
from .._compiled.simd import (
    FEW,
    MANY,
    lane_sum,
    load_few,
    maximum,
    multiply_add,
    sqrt,
    store,
    where,
    whole_blocks,
)
from .._particles.deposits import Deposits
from ..hooks._capabilities import RadialForm
from . import steering as course_of
from . import sums as sum_of
from .steering import Steering, advance, room_for
from .strips import (
    CLAIM,
    CLAIMS,
    ETA,
    MOST_BINS,
    N_ROWS,
    OWNER,
    PHI,
    PT,
    PX,
    PY,
    PZ,
    E,
    Strips,
    U,
    blocks_near,
    sort_into,
    strips_for,
)

LAWS = ("1 - r", "1 - r^2", "1 / (r^2 + 1e-4)")
_LARGEST = 1e50  # radius. One of zero or infinity would lead to NaN, and that to a wild index.
# A seed's cone in one pass: its axis, one over each radius, and the factor on its law.
_Cone = tuple[float, float, float, float, float]


def crisp_cones(
    deposits: Deposits,
    u: Array,
    form: RadialForm,
    steering: Steering | None,
    offsets: Array,
    course: Array,
    events: Array,
    sums: Array,
    owner: Array,
) -> None:
    """Iterate ``course`` in ``events``, and fill their rows of ``sums`` from the last pass.

    Without ``steering`` there is one pass, and no code for more is compiled.
    Unless it is empty, ``owner`` gets each deposit's seed, counted within its event, or -1.
    """
    numbers: Any = (LAWS.index(form.law), *map(float, form[1:]))
    given = deposits.offsets, (deposits.pt, deposits.eta, deposits.phi), deposits.polar, u
    checkpoint()
    _each_event(*given, numbers, steering, offsets, course, events, sums, owner)


@compiled
def _each_event(
    deposit_offsets: Array,
    columns: tuple[Array, Array, Array],
    polar: tuple[Array, ...],
    u: Array,
    form: tuple[int, float, float, float, float],
    steering: Steering | None,
    offsets: Array,
    course: Array,
    events: Array,
    sums: Array,
    owner: Array,
) -> None:
    """``crisp_weights`` of docs/algorithm.md and its sums, while each event is in the cache."""
    most = 0
    for event in events:
        most = max(most, deposit_offsets[event + 1] - deposit_offsets[event])
    stride = whole_blocks(most + MANY) + FEW  # rows a multiple of 4 kB apart would share cache sets
    table, order = aligned_zeros(N_ROWS * stride, sums), np.empty(2 * most, np.uint32)
    starts = np.empty(MOST_BINS + 3, np.uint32)
    for event in events:
        first, last = offsets[event], offsets[event + 1]
        start, stop = deposit_offsets[event], deposit_offsets[event + 1]
        if first == last:
            continue
        low, high, height = np.inf, -np.inf, 0.0
        for seed in range(first, last):
            eta, _, per_eta, _, _ = _cone(form, course, seed, 1.0)
            low, high = min(low, eta - 1 / per_eta), max(high, eta + 1 / per_eta)
            height += 1 / per_eta / (last - first)
        pt, present = columns[0][start:stop], 0
        for k in range(len(pt)):  # padding must not change the order of the sums
            present += pt[k] != 0
        strips = strips_for(low, high, height, present)
        count = sort_into(table, starts, order, strips, columns, polar, u, start, stop)
        its_course, its_sums = course[first:last], sums[first:last]
        _passes(table, count, strips, starts, u, form, steering, its_course, its_sums)
        if len(owner):
            owners, local = table[OWNER * stride :], owner[start:stop]
            for k in range(count):
                local[order[k]] = np.int32(owners[k])


@inner
def _passes(
    table: Array,
    count: int,
    strips: Strips,
    starts: Array,
    u: Array,
    form: tuple[int, float, float, float, float],
    steering: Steering | None,
    course: Array,
    sums: Array,
) -> None:
    """All passes of one event, whose ``count`` deposits are in the sorted, flat ``table``."""
    n_seeds, stride = len(course), len(table) // N_ROWS
    blocks, ends = (
        np.empty(count + 2 * FEW * n_seeds + 64, np.uint32),
        np.empty(n_seeds + 1, np.int64),
    )
    number, size, ends[0] = int(np.int64(1)), 1.0, 0
    if steering is not None:
        room, pt = room_for(n_seeds), np.empty(n_seeds)
    cones = np.empty((n_seeds, 7))  # each one's _Cone, and its two radii
    uniform = load_few(table, PT * stride) * 0.0 + (u[0] if len(u) else 0.0)
    while True:
        if steering is not None:
            size = steering.growth[number - 1] if number <= len(steering.growth) else 1.0
        for at in range(0, count, FEW):
            background = load_few(table, U * stride + at) if len(u) > 1 else uniform
            store(table, CLAIM * stride + at, background)
            store(table, CLAIMS * stride + at, background)
            store(table, OWNER * stride + at, uniform * 0.0 - 1.0)
        # Three loops, so that no seed's divisions wait for a wrong guess in the last one's claims.
        for seed in range(n_seeds):
            cone = _cone(form, course, seed, size)
            cones[seed, 0], cones[seed, 1], cones[seed, 2], cones[seed, 3], cones[seed, 4] = cone
            cones[seed, 5], cones[seed, 6] = 1 / cone[2], 1 / cone[3]
        while not _list_blocks(strips, starts, cones, count // FEW + 2 * FEW, blocks, ends):
            blocks = np.empty(2 * len(blocks), np.uint32)
        for seed in range(n_seeds):
            cone = cones[seed, 0], cones[seed, 1], cones[seed, 2], cones[seed, 3], cones[seed, 4]
            _claim(table, stride, blocks, ends[seed], ends[seed + 1], form[0], cone, seed)
        for seed in range(n_seeds):
            _sum_momentum(table, stride, blocks, ends[seed], ends[seed + 1], seed, sums)
        if steering is None:
            break
        for seed in range(n_seeds):
            filled = sums[seed, sum_of.PT] > 0
            pt[seed] = np.sqrt(sums[seed, 0] ** 2 + sums[seed, 1] ** 2) if filled else 0.0
        if steering.law[2] != 0 or not steering.to_momentum:
            _sum_moments(table, blocks, ends, course, sums, steering.law[2] != 0)
        if not advance(steering, number, course, sums, pt, room):
            break
        number += 1
    _sum_moments(table, blocks, ends, course, sums, np.bool_(True))


@lean
def _list_blocks(
    strips: Strips, starts: Array, cones: Array, most: int, blocks: Array, ends: Array
) -> bool:
    """List each cone's ``blocks``, up to ``most``, and their ``ends``. False if out of room."""
    for seed in range(len(cones)):
        at = ends[seed]
        if at + most > len(blocks):
            return False
        if cones[seed, 4] > 0:
            reach = cones[seed, 5], cones[seed, 6]
            at = blocks_near(strips, starts, cones[seed, 0], cones[seed, 1], reach, blocks, at)
        ends[seed + 1] = at
    return True


@inlined
def _cone(
    form: tuple[int, float, float, float, float], course: Array, seed: int, size: float
) -> _Cone:
    _, height, eta_radius, phi_radius, power = form
    scale = course[seed, course_of.SCALE]
    factor = raised(scale, power)
    per_eta = 1 / min(max(eta_radius * factor, 1 / _LARGEST), _LARGEST)
    per_phi = 1 / min(max(phi_radius * factor, 1 / _LARGEST), _LARGEST)
    height *= per_eta * per_phi * course[seed, course_of.PRIOR]
    eta, phi = course[seed, course_of.ETA], course[seed, course_of.PHI]
    return eta, phi, per_eta / size, per_phi / size, height


@inlined
def _offsets(table: Array, stride: int, at: int, eta: float, phi: float) -> tuple[Any, Any]:
    d_phi = wrap_block(load_few(table, PHI * stride + at) - phi)
    return load_few(table, ETA * stride + at) - eta, d_phi


@inlined
def _claim(
    table: Array,
    stride: int,
    blocks: Array,
    first: int,
    last: int,
    law: int,
    cone: _Cone,
    seed: int,
) -> None:
    """Add the seed's M to each deposit's ``CLAIMS``, and take those where it is the highest."""
    eta, phi, per_eta, per_phi, height = cone
    for k in range(first, last):
        at = int(np.int64(blocks[np.uint64(k)]))
        d_eta, d_phi = _offsets(table, stride, at, eta, phi)
        x, y = d_eta * per_eta, d_phi * per_phi
        r2 = multiply_add(x, x, y * y)
        if law == 0:
            value = height * (1.0 - sqrt(r2))
        elif law == 1:
            value = height * (1.0 - r2)
        else:
            value = height / (r2 + 1e-4)
        value = where(r2 < 1.0, value, 0.0)
        best, owner = load_few(table, CLAIM * stride + at), load_few(table, OWNER * stride + at)
        # Without the sum this would become a masked store, which is slow on AMD's processors.
        store(table, OWNER * stride + at, where(value > best, seed, owner) + 0.0)
        store(table, CLAIM * stride + at, maximum(value, best))
        store(table, CLAIMS * stride + at, load_few(table, CLAIMS * stride + at) + value)


@inlined
def _sum_momentum(
    table: Array, stride: int, blocks: Array, first: int, last: int, seed: int, sums: Array
) -> None:
    px = py = pz = energy = pt = load_few(table, 0) * 0.0
    for k in range(first, last):
        at = int(np.int64(blocks[np.uint64(k)]))
        mine = load_few(table, OWNER * stride + at) == seed
        px += where(mine, load_few(table, PX * stride + at), 0.0)
        py += where(mine, load_few(table, PY * stride + at), 0.0)
        pz += where(mine, load_few(table, PZ * stride + at), 0.0)
        energy += where(mine, load_few(table, E * stride + at), 0.0)
        pt += where(mine, load_few(table, PT * stride + at), 0.0)
    sums[seed, 0], sums[seed, 1], sums[seed, 2] = lane_sum(px), lane_sum(py), lane_sum(pz)
    sums[seed, 3], sums[seed, sum_of.PT] = lane_sum(energy), lane_sum(pt)


@inlined
def _sum_moments(
    table: Array, blocks: Array, ends: Array, course: Array, sums: Array, whole: Any
) -> None:
    """The rest of (seeds, N_SUMS): moments about each axis, or unless ``whole`` only the first.

    ``ends`` cuts ``blocks`` by seed.
    """
    stride, zero = len(table) // N_ROWS, load_few(table, 0) * 0.0
    for seed in range(len(course)):
        eta, phi = course[seed, course_of.ETA], course[seed, course_of.PHI]
        x = y = xx = yy = xy = count = variance = zero
        for k in range(ends[seed], ends[seed + 1]):
            at = int(np.int64(blocks[np.uint64(k)]))
            mine = load_few(table, OWNER * stride + at) == seed
            pt = where(mine, load_few(table, PT * stride + at), 0.0)
            d_eta, d_phi = _offsets(table, stride, at, eta, phi)
            along_eta, along_phi = pt * d_eta, pt * d_phi
            x, y = x + along_eta, y + along_phi
            if not whole:
                continue
            count += where(mine, 1.0, zero)
            xx, yy = multiply_add(along_eta, d_eta, xx), multiply_add(along_phi, d_phi, yy)
            xy = multiply_add(along_eta, d_phi, xy)
            share = load_few(table, CLAIM * stride + at) / load_few(table, CLAIMS * stride + at)
            variance += where(mine, pt * pt * (1.0 - share), 0.0)
        sums[seed, sum_of.X], sums[seed, sum_of.Y] = lane_sum(x), lane_sum(y)
        if not whole:
            continue
        sums[seed, sum_of.XX], sums[seed, sum_of.YY] = lane_sum(xx), lane_sum(yy)
        sums[seed, sum_of.XY], sums[seed, sum_of.WEIGHT] = lane_sum(xy), lane_sum(count)
        sums[seed, sum_of.VARIANCE] = lane_sum(variance)
