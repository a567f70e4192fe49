"""Between two passes: each seed's next axis, scale and prior, and the merging of axes.

It is compiled so that it can serve both loops over passes: the general one in ``iteration``, and
the one for crisp cones, which stays with an event until it has settled.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .._base.columns import Array
from .._compiled.elementary import FAR, TWO_PI, atan2, log, wrap
from .._compiled.jit import compiled, inlined, inner, lean
from .._compiled.simd import (
    FEW,
    absolute,
    at_least,
    copysign,
    load_few,
    maximum,
    minimum,
    multiply_add,
    sqrt,
    store,
)
from .._jets.sums import ENERGY, PT, PX, PY, PZ, XX, YY, X, Y
from .course import Steering, rescale

_LEAST_WIDTH = 1e-3
_FIRST_CHANGE = 2.0  # of ln(pt), which is taken for a pass that has none before it


class Plan(NamedTuple):
    """What one event's seeds would be in a next pass. Each is (seeds,), with a block to spare."""

    pt: Array  # of each one's jet; the caller fills it in
    eta: Array
    phi: Array
    stays: Array
    # Working space: the jets' momenta, and for merging, who may yet take another in.
    px: Array
    py: Array
    pz: Array
    energy: Array
    waiting: Array
    compared_eta: Array


@inner
def plan_for(n_seeds: int) -> Plan:
    """Room for events with up to so many seeds."""
    a, flags = np.zeros((8, n_seeds + FEW)), np.empty((2, n_seeds + FEW), np.bool_)
    return Plan(a[0], a[1], a[2], flags[0], a[3], a[4], a[5], a[6], flags[1], a[7])


@compiled
def advance_events(
    steering: Steering,
    number: int,
    offsets: Array,
    events: Array,
    course: Array,
    sums: Array,
    pt: Array,
) -> Array:
    """``advance`` for each of ``events``. Returns whether each needs another pass."""
    going = np.empty(len(events), np.bool_)
    for k in range(len(events)):
        first, last = offsets[events[k]], offsets[events[k] + 1]
        plan = plan_for(last - first)
        for seed in range(last - first):
            plan.pt[seed] = pt[first + seed]
        going[k] = advance(steering, number, course[first:last], sums[first:last], plan)
    return going


@lean
def advance(steering: Steering, number: int, course: Array, sums: Array, plan: Plan) -> bool:
    """After pass ``number`` of one event: whether it needs another, and if so, prepare that.

    ``course`` is (seeds,) and ``sums`` (seeds, N_SUMS). If there is no further pass, the seeds stay
    as they were in this one, which gave the sums.
    """
    if steering.to_momentum:
        _aim_along_momenta(sums, steering.rapidity, plan)
    for k in range(len(course)):
        course[k].passes += 1
        plan.stays[k] = course[k].alive and _propose(steering, course[k], sums, plan, k)
    if number == steering.max_passes:
        return False
    if steering.merge_within:
        _mark_crowded(steering.merge_within, plan, len(course))
        _merge(steering.merge_within, course, plan)
    going = number <= len(steering.growth)
    for k in range(len(course)):
        going |= course[k].alive and (not plan.stays[k] or course[k].step > steering.tolerance)
    for k in range(len(course) if going else 0):
        seed = course[k]
        if plan.stays[k]:
            seed.eta, seed.phi, seed.last_pt = plan.eta[k], plan.phi[k], plan.pt[k]
            rescale(steering, seed, plan.pt[k], _width(sums, k) if steering.width_power else 1.0)
        else:
            seed.alive, seed.prior = False, 0.0
    return going


@inlined
def _aim_along_momenta(sums: Array, rapidity: bool, plan: Plan) -> None:
    """Plan each axis at its summed momentum's eta or rapidity, and phi."""
    for k in range(len(sums)):
        plan.px[k], plan.py[k] = sums[k, PX], sums[k, PY]
        plan.pz[k], plan.energy[k] = sums[k, PZ], sums[k, ENERGY]
    for at in range(0, len(sums), FEW):
        px, py = load_few(plan.px, at), load_few(plan.py, at)
        pz, energy = load_few(plan.pz, at), load_few(plan.energy, at)
        across = maximum((energy * energy - pz * pz) * (1.0 * rapidity), px * px + py * py)
        root = absolute(pz) + sqrt(pz * pz + across)
        store(plan.eta, at, copysign(0.5 * log(root * root / across), pz))
        store(plan.phi, at, atan2(py, px))


@inlined
def _propose(steering: Steering, seed: Any, sums: Array, plan: Plan, k: int) -> bool:
    """Plan seed ``k``'s axis, and note the step to there. Returns whether the seed is to stay."""
    pt, eta, phi = plan.pt[k], seed.eta, seed.phi
    filled = pt > seed.least_pt
    if steering.move and (filled or not steering.to_momentum):
        if steering.to_momentum:
            eta, phi = plan.eta[k], plan.phi[k]
        elif sums[k, PT] > 0:  # the centroid
            eta, phi = eta + sums[k, X] / sums[k, PT], phi + sums[k, Y] / sums[k, PT]
        eta, phi = _within(steering.max_shift, seed, eta, phi)
    plan.eta[k], plan.phi[k], change = eta, phi, 0.0
    if steering.scales or steering.prior_power:
        change = 2 * (pt - seed.last_pt) / (pt + seed.last_pt + 1e-300)
        change = _FIRST_CHANGE if math.isnan(seed.last_pt) else change
    d_eta, d_phi = eta - seed.eta, wrap(phi - seed.phi)
    seed.step = math.sqrt(d_eta * d_eta + d_phi * d_phi + change * change)
    return bool(filled if steering.merge_within else pt >= 0)


@inlined
def _within(max_shift: float, seed: Any, eta: float, phi: float) -> tuple[float, float]:
    """The nearest place to (eta, phi) within ``max_shift`` of where the seed began."""
    if max_shift == np.inf:
        return eta, wrap(phi)
    d_eta, d_phi = eta - seed.first_eta, wrap(phi - seed.first_phi)
    shift = math.sqrt(d_eta * d_eta + d_phi * d_phi)
    share = max_shift / shift if shift > max_shift else 1.0
    return seed.first_eta + share * d_eta, wrap(seed.first_phi + share * d_phi)


@inlined
def _width(sums: Array, k: int) -> float:
    """The RMS distance of a jet's pt from its centroid."""
    total = sums[k, PT]
    if total <= 0:
        return _LEAST_WIDTH
    # Negative deposits can make a variance negative. It then takes nothing from the other.
    x, y = sums[k, X] / total, sums[k, Y] / total
    spread = max(sums[k, XX] / total - x * x, 0.0) + max(sums[k, YY] / total - y * y, 0.0)
    return math.sqrt(max(spread, _LEAST_WIDTH * _LEAST_WIDTH))


@inlined
def _near(within: float, plan: Plan, at: int, seed: int) -> int:
    """A bit for each of the block of seeds from ``at`` on that is about ``within`` reach of one."""
    along = load_few(plan.compared_eta, at) - plan.eta[seed]
    around = absolute(load_few(plan.phi, at) - plan.phi[seed])
    around = minimum(around, TWO_PI - around)
    return int(at_least(within * within + 1e-12, multiply_add(along, along, around * around)))


@inlined
def _mark_crowded(within: float, plan: Plan, count: int) -> None:
    """Set ``waiting`` for the seeds that have another ``within`` reach, which few have.

    Each is compared with those before it: by blocks, and singly only if need be.
    """
    for k in range(count + FEW):
        plan.waiting[k], plan.compared_eta[k] = False, FAR
    for k in range(count):
        for at in range(0, k * plan.stays[k], FEW):
            for other in range(at, min(at + FEW, k) if _near(within, plan, at, k) else at):
                if plan.stays[other] & (_squared_distance(plan, other, k) < within * within):
                    plan.waiting[other] = plan.waiting[k] = True
        plan.compared_eta[k] = plan.eta[k] if plan.stays[k] else FAR


@inlined
def _merge(within: float, course: Array, plan: Plan) -> None:
    """Let each waiting jet, from the hardest down, take in softer ones while any is ``within``."""
    while True:
        hard, greatest = 0, 0.0
        for k in range(len(course)):
            if plan.waiting[k] and plan.pt[k] > greatest:
                hard, greatest = k, plan.pt[k]
        if not greatest:
            return
        plan.compared_eta[hard] = FAR
        while True:
            soft = _nearest_softer(within, plan, hard, len(course))
            if soft == hard:
                break
            share = plan.pt[soft] / (plan.pt[hard] + plan.pt[soft])
            plan.eta[hard] += share * (plan.eta[soft] - plan.eta[hard])
            plan.phi[hard] = wrap(plan.phi[hard] + share * wrap(plan.phi[soft] - plan.phi[hard]))
            plan.pt[hard] += plan.pt[soft]
            plan.stays[soft] = plan.waiting[soft] = False
            plan.compared_eta[soft] = FAR
            course[hard].step = course[soft].step = np.inf
        plan.waiting[hard], plan.compared_eta[hard] = False, plan.eta[hard]


@inlined
def _nearest_softer(within: float, plan: Plan, hard: int, count: int) -> int:
    """The nearest softer seed ``within`` reach of ``hard``, or ``hard`` itself if there is none."""
    nearest, least = hard, within * within
    for at in range(0, count, FEW):
        for k in range(at, min(at + FEW, count) if _near(within, plan, at, hard) else at):
            squared = _squared_distance(plan, k, hard)
            if (squared < least) & plan.stays[k] & (plan.pt[k] <= plan.pt[hard]) & (k != hard):
                nearest, least = k, squared
    return nearest


@inlined
def _squared_distance(plan: Plan, a: int, b: int) -> float:
    d_eta, d_phi = plan.eta[a] - plan.eta[b], wrap(plan.phi[a] - plan.phi[b])
    return float(d_eta * d_eta + d_phi * d_phi)
