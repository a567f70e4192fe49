"""All passes of each event in turn, while its sorted deposits are in the cache."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._base.batches import checkpoint
from ..._base.columns import Array
from ..._compiled.jit import compiled, inlined, lean
from ..._compiled.simd import FEW, absolute, lane_sum, load_few, multiply_add, store, where
from ..._jets.sums import ENERGY, PT, PX, PY, PZ, VARIANCE, WEIGHT, XX, XY, YY, X, Y
from ..._particles.deposits import Deposits
from ...hooks._capabilities import RadialForm
from ..course import Steering
from ..steering import advance, plan_for
from .claims import CONE, NOBODY, Form, claim, offsets, rank, shape_cone
from .strips import Given, Sorted, blocks_near, room_to_sort, sort_into, strips_for


def settle_cones(
    deposits: Deposits,
    u: Array,
    form: RadialForm,
    steering: Steering | None,
    least_pt: float,
    seed_offsets: Array,
    course: Array,
    events: Array,
    sums: Array,
    owner: Array,
) -> None:
    """Iterate ``course`` in ``events``, and fill their rows of ``sums`` from the last pass.

    Without ``steering`` there is one pass, and no code for more is compiled. A jet whose
    momentum has less than ``least_pt`` gets no moments.
    Unless it is empty, ``owner`` gets each deposit's seed, counted within its event, or -1.
    """
    true_pt, true_eta, _, mass = deposits.polar
    true_pt = true_pt[:0] if true_pt is deposits.pt else true_pt
    true_eta = true_eta[:0] if true_eta is deposits.eta else true_eta
    given = Given(deposits.pt, deposits.eta, deposits.phi, true_pt, true_eta, mass, u)
    checkpoint()
    rules = Form.of(form), steering, float(least_pt)
    _each_event(deposits.offsets, given, *rules, seed_offsets, course, events, sums, owner)


@compiled
def _each_event(
    deposit_offsets: Array,
    given: Given,
    form: Form,
    steering: Steering | None,
    least_pt: float,
    seed_offsets: Array,
    all_course: Array,
    events: Array,
    all_sums: Array,
    owner: Array,
) -> None:
    """``crisp_weights`` of docs/algorithm.md and its sums.

    From ``ends[k]`` on, seed k has the ``blocks`` in its reach, and those in which it has ``won``.
    """
    most_deposits = most_seeds = 0
    for e in events:
        most_deposits = max(most_deposits, deposit_offsets[e + 1] - deposit_offsets[e])
        most_seeds = max(most_seeds, seed_offsets[e + 1] - seed_offsets[e])
    event, all_cones = room_to_sort(most_deposits, all_sums), np.empty(most_seeds, CONE)
    blocks, ends = np.empty(0, np.uint32), np.zeros(most_seeds + 1, np.int64)
    won, won_ends = np.empty_like(blocks), np.empty_like(ends)
    if steering is not None:
        plan = plan_for(most_seeds)
    for e in events:
        first, last, start = seed_offsets[e], seed_offsets[e + 1], deposit_offsets[e]
        course, sums = all_course[first:last], all_sums[first:last]
        cones = all_cones[: last - first]
        if first == last:
            continue
        _shape_cones(cones, form, course, 1.0)
        strips = strips_for(cones, given.pt[start : deposit_offsets[e + 1]])
        count, number = sort_into(event, strips, given, start, deposit_offsets[e + 1]), 0
        while True:
            number, is_last = number + 1, True
            if steering is not None:
                is_last = number == steering.max_passes
                size = steering.growth[number - 1] if number <= len(steering.growth) else 1.0
                _shape_cones(cones, form, course, size)
            while not _list_blocks(event, count, strips, cones, blocks, ends):
                blocks = np.empty(2 * len(blocks) + most_deposits + 64, np.uint32)
                won = np.empty_like(blocks)
            lists = blocks, ends, won, won_ends
            _claim_all(event, count, given.u, form.law, cones, lists, is_last)
            for k in range(len(cones)):
                _sum_momentum(event, k, won[ends[k] : won_ends[k]], sums[k])
            if steering is None:
                break
            for k in range(len(cones)):
                px, py = sums[k, PX], sums[k, PY]
                plan.pt[k] = np.sqrt(px * px + py * py) if sums[k, PT] > 0 else 0.0
            if steering.width_power or not steering.to_momentum:
                for k in range(len(cones)):
                    _sum_moments(event, cones[k], k, won[ends[k] : won_ends[k]], sums[k])
            if not advance(steering, number, course, sums, plan):
                break
        if not is_last:  # it settled early, in a pass that kept no tally
            _claim_all(event, count, given.u, form.law, cones, lists, True)
        _lost_to_variance(event, count, form.law)
        for k in range(len(cones)):
            if sums[k, PX] * sums[k, PX] + sums[k, PY] * sums[k, PY] >= least_pt * least_pt:
                _sum_moments(event, cones[k], k, won[ends[k] : won_ends[k]], sums[k])
        _unsort_owners(event, count, owner[start : deposit_offsets[e + 1]])


@lean
def _unsort_owners(event: Sorted, count: int, owner: Array) -> None:
    """Each deposit's seed in the event's own order, if there is an ``owner`` to fill."""
    for k in range(len(owner)):
        place = event.place_of[k]
        owner[k] = np.int32(event.points.owner[place] if place < count else NOBODY)


@inlined
def _shape_cones(cones: Array, form: Form, course: Array, size: float) -> None:
    for k in range(len(cones)):
        shape_cone(cones[k], form, course[k], size)


@inlined
def _list_blocks(
    event: Sorted, count: int, strips: Any, cones: Array, blocks: Array, ends: Array
) -> bool:
    """List cone k's blocks from ``ends[k]`` to ``ends[k + 1]``. False if they may not fit."""
    for k in range(len(cones)):
        at = ends[k]
        if at + count // FEW + 2 * FEW > len(blocks):
            return False
        ends[k + 1] = (
            blocks_near(strips, event.starts, cones[k], blocks, at) if cones[k].height > 0 else at
        )
    return True


@lean
def _claim_all(
    event: Sorted,
    count: int,
    u: Array,
    law: int,
    cones: Array,
    lists: tuple[Array, Array, Array, Array],
    tally: bool,
) -> None:
    """Let the background and each seed claim the deposits. A U of minus zero would win them all."""
    (blocks, ends, won, won_ends), points = lists, event.points
    zero = load_few(event.pt, 0) * 0.0
    level = rank(law, zero + (abs(u[0]) if count else 0.0))
    for at in range(0, count, FEW):
        store(points.best, at, rank(law, absolute(load_few(event.u, at))) if len(u) > 1 else level)
        store(points.owner, at, zero + NOBODY)
        if tally:
            store(points.lost, at, zero)
    for k in range(len(cones)):
        near = blocks[ends[k] : ends[k + 1]]
        won_ends[k] = ends[k] + claim(points, near, won[ends[k] :], law, cones[k], k, tally)


@inlined
def _sum_momentum(event: Sorted, seed: int, blocks: Array, sums: Array) -> None:
    """The four-momentum and scalar pt in one seed's ``sums``."""
    px = py = pz = energy = pt = load_few(event.pt, 0) * 0.0
    for at in blocks:
        mine = load_few(event.points.owner, at) == seed
        px += where(mine, load_few(event.momenta.px, at), 0.0)
        py += where(mine, load_few(event.momenta.py, at), 0.0)
        pz += where(mine, load_few(event.momenta.pz, at), 0.0)
        energy += where(mine, load_few(event.momenta.energy, at), 0.0)
        pt += where(mine, load_few(event.pt, at), 0.0)
    sums[PX], sums[PY], sums[PZ] = lane_sum(px), lane_sum(py), lane_sum(pz)
    sums[ENERGY], sums[PT] = lane_sum(energy), lane_sum(pt)


@inlined
def _lost_to_variance(event: Sorted, count: int, law: int) -> None:
    """Put each deposit's variance, pt^2 x lost / (lost + best), in the place of ``lost``."""
    points = event.points
    for at in range(0, count, FEW):
        pt, lost = load_few(event.pt, at), load_few(points.lost, at)
        store(points.lost, at, pt * pt * lost / (lost + rank(law, load_few(points.best, at))))


@lean
def _sum_moments(event: Sorted, cone: Any, seed: int, blocks: Array, sums: Array) -> None:
    """The rest of one seed's ``sums``, about its axis."""
    points, eta, phi = event.points, cone.eta, cone.phi
    x = y = xx = yy = xy = count = variance = zero = load_few(event.pt, 0) * 0.0
    for at in blocks:
        mine = load_few(points.owner, at) == seed
        pt = where(mine, load_few(event.pt, at), 0.0)
        d_eta, d_phi = offsets(points, at, eta, phi)
        along_eta, along_phi = pt * d_eta, pt * d_phi
        x, y, count = x + along_eta, y + along_phi, count + where(mine, 1.0, zero)
        xx, yy = multiply_add(along_eta, d_eta, xx), multiply_add(along_phi, d_phi, yy)
        xy = multiply_add(along_eta, d_phi, xy)
        variance += where(mine, load_few(points.lost, at), 0.0)
    sums[X], sums[Y], sums[WEIGHT] = lane_sum(x), lane_sum(y), lane_sum(count)
    sums[XX], sums[YY], sums[XY] = lane_sum(xx), lane_sum(yy), lane_sum(xy)
    sums[VARIANCE] = lane_sum(variance)
