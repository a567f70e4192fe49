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
from .._compiled.elementary import TWO_PI
from .._compiled.jit import compiled, inlined
from .._compiled.simd import (
    FEW,
    lane_numbers,
    lane_sum,
    load_few,
    maximum,
    multiply_add,
    rint,
    sqrt,
    store,
    where,
    whole_blocks,
)
from .._particles.deposits import Deposits
from ..hooks._capabilities import RadialForm
from . import steering as course_of
from . import sums as sum_of
from .steering import Steering, advance
from .strips import (
    CLAIM,
    CLAIMS,
    ETA,
    MOST_BINS,
    MOST_RUNS,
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
    runs_near,
    sort_into,
    strips_for,
)

_LAWS = ("1 - r", "1 - r^2", "1 / (r^2 + 1e-4)")
# A seed's cone in one pass: its axis, one over each radius, and the factor on its law.
_Cone = tuple[float, float, float, float, float]


def crisp_cones(
    deposits: Deposits,
    u: Array,
    form: RadialForm,
    steering: Steering,
    offsets: Array,
    course: Array,
    events: Array,
    with_owners: bool,
) -> tuple[Array, Array]:
    """Iterate ``course`` in ``events``. Returns the last sums, and each deposit's seed or -1."""
    sums = np.zeros((len(course), sum_of.N_SUMS))
    owner = np.full(len(deposits.pt) * with_owners, -1, np.int32)
    numbers: Any = (_LAWS.index(form.law), *map(float, form[1:]))
    columns = deposits.pt, deposits.eta, deposits.phi
    event = deposits.offsets, columns, deposits.polar, u
    checkpoint()
    _each_event(*event, numbers, steering, offsets, course, events, sums, owner)
    return sums, owner


@compiled
def _each_event(
    deposit_offsets: Array,
    columns: tuple[Array, Array, Array],
    polar: tuple[Array, ...],
    u: Array,
    form: tuple[int, float, float, float, float],
    steering: Steering,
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
    stride = whole_blocks(most + FEW) + FEW  # rows a multiple of 4 kB apart would share cache sets
    table, order = np.empty(N_ROWS * stride), np.empty(2 * most, np.uint32)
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
        strips = strips_for(low, high, height, stop - start)
        count = sort_into(table, starts, order, strips, columns, polar, u, start, stop)
        _passes(table, count, strips, starts, form, steering, course[first:last], sums[first:last])
        if len(owner):
            owners, local = table[OWNER * stride :], owner[start:stop]
            for k in range(count):
                local[order[k]] = np.int32(owners[k] + first if owners[k] >= 0 else -1)


@compiled
def _passes(
    table: Array,
    count: int,
    strips: Strips,
    starts: Array,
    form: tuple[int, float, float, float, float],
    steering: Steering,
    course: Array,
    sums: Array,
) -> None:
    """All passes of one event, whose ``count`` deposits are in the sorted, flat ``table``."""
    n_seeds, stride = len(course), len(table) // N_ROWS
    room, pt = np.empty((5, n_seeds)), np.empty(n_seeds)
    runs, ends = (
        np.empty(n_seeds * min(MOST_RUNS, 4 * strips.strips), np.int64),
        np.zeros(n_seeds + 1, np.int64),
    )
    only_momenta = steering.to_momentum and steering.law[2] == 0
    for number in range(1, steering.max_passes + 1):
        size = steering.growth[number - 1] if number <= len(steering.growth) else 1.0
        for at in range(0, count, FEW):
            background = load_few(table, U * stride + at)
            store(table, CLAIM * stride + at, background)
            store(table, CLAIMS * stride + at, background)
            store(table, OWNER * stride + at, background * 0.0 - 1.0)
        for seed in range(n_seeds):
            ends[seed + 1] = ends[seed]
            if course[seed, course_of.PRIOR] > 0:
                cone = _cone(form, course, seed, size)
                reach = 1 / cone[2], 1 / cone[3]
                ends[seed + 1] = runs_near(
                    strips, starts, cone[0], cone[1], reach, runs, ends[seed]
                )
                _claim(table, stride, runs, ends[seed], ends[seed + 1], form[0], cone, seed)
        for seed in range(n_seeds):
            if only_momenta:
                _sum_momentum(table, stride, runs, ends[seed], ends[seed + 1], seed, sums)
            else:
                _sum_all(table, stride, runs, ends[seed], ends[seed + 1], seed, course, sums)
            pt[seed] = np.sqrt(sums[seed, 0] ** 2 + sums[seed, 1] ** 2) * (
                sums[seed, sum_of.PT] > 0
            )
        if not advance(steering, number, course, sums, pt, room):
            break
    for seed in range(n_seeds * only_momenta):
        _sum_all(table, stride, runs, ends[seed], ends[seed + 1], seed, course, sums)


@inlined
def _cone(
    form: tuple[int, float, float, float, float], course: Array, seed: int, size: float
) -> _Cone:
    _, height, eta_radius, phi_radius, power = form
    scale = course[seed, course_of.SCALE]
    factor = 1.0 if power == 0 else scale if power == 1 else scale**power
    per_eta, per_phi = 1 / (eta_radius * factor), 1 / (phi_radius * factor)
    height *= per_eta * per_phi * course[seed, course_of.PRIOR]
    eta, phi = course[seed, course_of.ETA], course[seed, course_of.PHI]
    return eta, phi, per_eta / size, per_phi / size, height


@inlined
def _offsets(table: Array, stride: int, at: int, eta: float, phi: float) -> tuple[Any, Any]:
    d_phi = load_few(table, PHI * stride + at) - phi
    wrapped = multiply_add(rint(d_phi * (1 / TWO_PI)), -TWO_PI, d_phi)
    return load_few(table, ETA * stride + at) - eta, wrapped


@inlined
def _claim(
    table: Array, stride: int, runs: Array, first: int, last: int, law: int, cone: _Cone, seed: int
) -> None:
    """Add the seed's M to each deposit's ``CLAIMS``, and take those where it is the highest."""
    eta, phi, per_eta, per_phi, height = cone
    for run in range(first, last, 2):
        stop = runs[run + 1]
        for at in range(runs[run], stop, FEW):
            d_eta, d_phi = _offsets(table, stride, at, eta, phi)
            x, y = d_eta * per_eta, d_phi * per_phi
            r2 = x * x + y * y
            if law == 0:
                value = height * (1.0 - sqrt(r2))
            elif law == 1:
                value = height * (1.0 - r2)
            else:
                value = height / (r2 + 1e-4)
            value = where((r2 < 1.0) & (lane_numbers(r2) < stop - at), value, 0.0)
            best, owner = load_few(table, CLAIM * stride + at), load_few(table, OWNER * stride + at)
            store(table, OWNER * stride + at, where(value > best, seed, owner))
            store(table, CLAIM * stride + at, maximum(value, best))
            store(table, CLAIMS * stride + at, load_few(table, CLAIMS * stride + at) + value)


@inlined
def _weights(table: Array, stride: int, at: int, stop: int, seed: int) -> Any:
    """1 for the deposits of a block that are in the run and are the seed's, and else 0."""
    owner = load_few(table, OWNER * stride + at)
    return where((owner == seed) & (lane_numbers(owner) < stop - at), owner * 0.0 + 1.0, 0.0)


@inlined
def _sum_momentum(
    table: Array, stride: int, runs: Array, first: int, last: int, seed: int, sums: Array
) -> None:
    px = py = pz = energy = pt = lane_numbers(load_few(table, 0)) * 0.0
    for run in range(first, last, 2):
        stop = runs[run + 1]
        for at in range(runs[run], stop, FEW):
            w = _weights(table, stride, at, stop, seed)
            px = multiply_add(w, load_few(table, PX * stride + at), px)
            py = multiply_add(w, load_few(table, PY * stride + at), py)
            pz = multiply_add(w, load_few(table, PZ * stride + at), pz)
            energy = multiply_add(w, load_few(table, E * stride + at), energy)
            pt = multiply_add(w, load_few(table, PT * stride + at), pt)
    sums[seed, 0], sums[seed, 1], sums[seed, 2] = lane_sum(px), lane_sum(py), lane_sum(pz)
    sums[seed, 3], sums[seed, sum_of.PT] = lane_sum(energy), lane_sum(pt)


@compiled
def _sum_all(
    table: Array,
    stride: int,
    runs: Array,
    first: int,
    last: int,
    seed: int,
    course: Array,
    sums: Array,
) -> None:
    """The seed's whole row of ``sums``: the momentum, and then the moments about its axis."""
    _sum_momentum(table, stride, runs, first, last, seed, sums)
    eta, phi = course[seed, course_of.ETA], course[seed, course_of.PHI]
    x = y = xx = yy = xy = count = variance = lane_numbers(load_few(table, 0)) * 0.0
    for run in range(first, last, 2):
        stop = runs[run + 1]
        for at in range(runs[run], stop, FEW):
            w = _weights(table, stride, at, stop, seed)
            pt = w * load_few(table, PT * stride + at)
            d_eta, d_phi = _offsets(table, stride, at, eta, phi)
            along_eta, along_phi = pt * d_eta, pt * d_phi
            x, y, count = x + along_eta, y + along_phi, count + w
            xx, yy = multiply_add(along_eta, d_eta, xx), multiply_add(along_phi, d_phi, yy)
            xy = multiply_add(along_eta, d_phi, xy)
            share = load_few(table, CLAIM * stride + at) / load_few(table, CLAIMS * stride + at)
            variance += where(w > 0.0, pt * pt * (1.0 - share), 0.0)
    sums[seed, sum_of.X], sums[seed, sum_of.Y] = lane_sum(x), lane_sum(y)
    sums[seed, sum_of.XX], sums[seed, sum_of.YY] = lane_sum(xx), lane_sum(yy)
    sums[seed, sum_of.XY], sums[seed, sum_of.WEIGHT] = lane_sum(xy), lane_sum(count)
    sums[seed, sum_of.VARIANCE] = lane_sum(variance)
