"""Between two passes: each seed's next axis, scale and prior, and the merging of axes.

It is compiled so that it can serve both loops over passes: the general one in ``iteration``, and
the one for crisp cones, which stays with an event until it has settled.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.columns import Array, Rows, wrap_phi
from .._compiled.elementary import TWO_PI, atan2, log, raised, wrap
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
from .._definition.jet_definition import JetDefinition
from .._definition.settings import Iteration, Scaling
from .sums import PT, XX, YY, X, Y

# A row of a seed's course: what it has now, what it began with, and how its last pass went.
ETA, PHI, SCALE, PRIOR, LAST_PT, STEP, PASSES, ETA_0, PHI_0, PRIOR_0, LEAST_PT = range(11)
_N_COLUMNS = 11

_FIRST_WIDTH = 0.1
_LEAST_WIDTH = 1e-3
_LEAST_SHARE = 0.01  # of its pt estimate, below which a seed is empty


class Steering(NamedTuple):
    """A definition's ``iteration``, ``scaling`` and ``prior_power``, for compiled code."""

    max_passes: int
    tolerance: float
    growth: Array  # the size of the shapes in each pass, until it is 1
    move: bool
    to_momentum: bool
    rapidity: bool
    max_shift: float
    merge_within: float
    prior_power: float
    scales: bool
    law: tuple[float, float, float, float, float]  # factor, power, width_power, min and max

    @classmethod
    def of(cls, definition: JetDefinition, growing: bool) -> Steering:
        steps, law = definition.iteration or _ONE_PASS, definition.scaling or _NO_SCALING
        return cls(
            steps.max_passes - (0 if growing else len(steps.growth or ())),
            steps.tolerance,
            np.array((steps.growth or ()) if growing else (), np.float64),
            steps.move,
            steps.axis == "momentum",
            definition.coordinate == "rapidity",
            steps.max_shift or np.inf,
            steps.merge_within or 0.0,
            definition.prior_power or law.prior_power,
            definition.scaling is not None,
            (law.factor, law.power, law.width_power, law.min, law.max),
        )


_ONE_PASS, _NO_SCALING = Iteration(max_passes=1), Scaling()


def first_course(seeds: Rows, definition: JetDefinition) -> Array:
    """(seeds, columns): each seed before its first pass, with what is known of its pt."""
    course, pt = np.zeros((seeds.n_rows, _N_COLUMNS)), seeds["pt_estimate"]
    course[:, ETA] = course[:, ETA_0] = seeds["eta"]
    course[:, PHI] = course[:, PHI_0] = wrap_phi(seeds["phi"].astype(np.float64))
    course[:, SCALE] = seeds["recombination_scale" if "recombination_scale" in seeds else "scale"]
    course[:, PRIOR] = course[:, PRIOR_0] = seeds.columns.get("prior", 1.0)
    course[:, LAST_PT] = np.nan
    estimate = definition.scaling.estimate if definition.scaling else None
    better = seeds[estimate] / pt if estimate is not None and estimate in seeds else 1.0
    pt = seeds.columns.get("pt_excess", pt) * better
    course[:, LEAST_PT] = _LEAST_SHARE * np.maximum(pt, 0)  # below zero would mark it as gone
    if definition.scaling is not None or definition.prior_power:
        _first_scales(Steering.of(definition, True), course, np.array(pt, np.float64))
    return course


@compiled
def _first_scales(steering: Steering, course: Array, pt: Array) -> None:
    """Set the scales and priors of (seeds, columns) from a first guess at (seeds,) pt."""
    for seed in range(len(pt)):
        _rescale(steering, course, seed, pt[seed], _FIRST_WIDTH)


@inlined
def _rescale(steering: Steering, course: Array, seed: int, pt: float, width: float) -> None:
    """scale = factor x pt^power x width^width_power, and prior = the first x pt^prior_power."""
    pt = min(max(pt, 1e-9), 1e12)
    if steering.scales:
        factor, power, width_power, low, high = steering.law
        course[seed, SCALE] = min(
            max(factor * raised(pt, power) * raised(width, width_power), low), high
        )
    if steering.prior_power:
        course[seed, PRIOR] = course[seed, PRIOR_0] * raised(pt, steering.prior_power)


@inner
def room_for(n_seeds: int) -> Array:
    """The scratch that ``advance`` needs."""
    return np.zeros((5, n_seeds + FEW))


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
        a, b = offsets[events[k]], offsets[events[k] + 1]
        going[k] = advance(steering, number, course[a:b], sums[a:b], pt[a:b], room_for(b - a))
    return going


@lean
def advance(
    steering: Steering, number: int, course: Array, sums: Array, pt: Array, room: Array
) -> bool:
    """After pass ``number`` of one event: whether it needs another, and if so, prepare that.

    ``course`` is (seeds, columns), ``sums`` (seeds, N_SUMS) and ``pt`` each jet's own. ``room`` is
    from ``room_for``. A merged or dropped seed is marked by a ``LEAST_PT`` of -1.
    """
    count, going = len(course), number <= len(steering.growth)
    eta, phi, size = room[0, :count], room[1, :count], room[2, :count]
    if steering.to_momentum:
        _directions(sums, steering.rapidity, room)
    for seed in range(count):
        direction = eta[seed], phi[seed]
        eta[seed], phi[seed], size[seed] = course[seed, ETA], course[seed, PHI], -1.0
        if course[seed, LEAST_PT] < 0:
            continue
        filled, size[seed] = pt[seed] > course[seed, LEAST_PT], pt[seed]
        if steering.move and (filled or not steering.to_momentum):
            eta[seed], phi[seed] = _next_axis(steering, course, sums, seed, direction)
        step = (eta[seed] - course[seed, ETA]) ** 2 + wrap(phi[seed] - course[seed, PHI]) ** 2
        if steering.scales or steering.prior_power:
            last = course[seed, LAST_PT]
            step += (
                4.0
                if np.isnan(last)
                else (2 * (pt[seed] - last) / max(pt[seed] + last, 1e-300)) ** 2
            )
        course[seed, STEP], course[seed, PASSES] = np.sqrt(step), number
        if steering.merge_within and not filled:
            size[seed] = -1.0
    if steering.merge_within and number < steering.max_passes:
        _mark_crowded(steering.merge_within, room, count)
        _merge(steering.merge_within, course, eta, phi, size, room[3, :count], room[4, :count])
    for seed in range(count):
        going |= course[seed, LEAST_PT] >= 0 and (
            size[seed] < 0 or course[seed, STEP] > steering.tolerance
        )
    if not going or number == steering.max_passes:
        return False
    for seed in range(count):
        if size[seed] < 0:
            course[seed, LEAST_PT], course[seed, PRIOR] = -1.0, 0.0
        else:
            course[seed, ETA], course[seed, PHI], course[seed, LAST_PT] = (
                eta[seed],
                phi[seed],
                size[seed],
            )
            _rescale(
                steering, course, seed, size[seed], _width(sums, seed) if steering.law[2] else 1.0
            )
    return True


@inlined
def _directions(sums: Array, rapidity: bool, room: Array) -> None:
    """Put each summed momentum's eta or rapidity in ``room[0]``, and its phi in ``room[1]``."""
    row_0, row_1, row_2, row_3 = room[0], room[1], room[2], room[3]
    for seed in range(len(sums)):
        for part in range(4):
            room[part, seed] = sums[seed, part]
    for at in range(0, len(sums), FEW):
        px, py = load_few(row_0, at), load_few(row_1, at)
        pz, energy = load_few(row_2, at), load_few(row_3, at)
        across = maximum((energy * energy - pz * pz) * (1.0 * rapidity), px * px + py * py)
        root = absolute(pz) + sqrt(pz * pz + across)
        store(row_0, at, copysign(0.5 * log(root * root / across), pz))
        store(row_1, at, atan2(py, px))


@inlined
def _next_axis(
    steering: Steering, course: Array, sums: Array, seed: int, direction: tuple[float, float]
) -> tuple[float, float]:
    """The centroid or the momentum's ``direction``, held within ``max_shift`` of the start."""
    eta, phi = course[seed, ETA], course[seed, PHI]
    if steering.to_momentum:
        eta, phi = direction
    elif sums[seed, PT] > 0:
        eta, phi = eta + sums[seed, X] / sums[seed, PT], phi + sums[seed, Y] / sums[seed, PT]
    if steering.max_shift == np.inf:
        return eta, wrap(phi)
    d_eta, d_phi = eta - course[seed, ETA_0], wrap(phi - course[seed, PHI_0])
    shift = math.sqrt(d_eta * d_eta + d_phi * d_phi)
    held = steering.max_shift / shift if shift > steering.max_shift else 1.0
    return course[seed, ETA_0] + held * d_eta, wrap(course[seed, PHI_0] + held * d_phi)


@inlined
def _width(sums: Array, seed: int) -> float:
    """The RMS distance of a jet's pt from its centroid."""
    total = sums[seed, PT]
    if total <= 0:
        return _LEAST_WIDTH
    # Negative deposits can make a variance negative. It then takes nothing from the other.
    spread = max(sums[seed, XX] / total - (sums[seed, X] / total) ** 2, 0.0)
    spread += max(sums[seed, YY] / total - (sums[seed, Y] / total) ** 2, 0.0)
    return math.sqrt(max(spread, _LEAST_WIDTH**2))


@lean
def _merge(
    within: float, course: Array, eta: Array, phi: Array, pt: Array, waiting: Array, apart: Array
) -> None:
    """Let each jet, from the hardest down, take in the nearest softer axis while one is ``within``.

    All are (seeds,). A seed that is gone has, or gets, a pt of -1. ``waiting`` has the pt of only
    those with a neighbour, which few have, and ``apart`` is scratch.
    """
    while True:
        hard = _greatest(waiting)
        if hard < 0:
            return
        while True:
            for other in range(len(pt)):
                squared = (eta[other] - eta[hard]) ** 2 + wrap(phi[other] - phi[hard]) ** 2
                softer = (pt[other] >= 0) & (pt[other] <= pt[hard]) & (other != hard)
                apart[other] = within * within - squared if softer else -1.0
            soft = _greatest(apart)
            if soft < 0:
                break
            share = pt[soft] / (pt[hard] + pt[soft])
            eta[hard] += share * (eta[soft] - eta[hard])
            phi[hard] = wrap(phi[hard] + share * wrap(phi[soft] - phi[hard]))
            pt[hard] += pt[soft]
            pt[soft] = waiting[soft] = -1.0
            course[hard, STEP] = course[soft, STEP] = np.inf
        waiting[hard] = -1.0


@inlined
def _mark_crowded(within: float, room: Array, count: int) -> None:
    """Give ``room[3]`` the pt of each seed with another within reach, and else -1."""
    eta, phi, pt, marks, placed = room[0], room[1], room[2], room[3], room[4]
    for seed in range(count + FEW):  # each seed is put in its place after it has met the others
        marks[seed], placed[seed] = -1.0, 1e100
    for seed in range(count):
        if pt[seed] < 0:
            continue
        at, nearest = 0, load_few(placed, count)
        while at < seed:
            along, around = (
                load_few(placed, at) - eta[seed],
                absolute(load_few(phi, at) - phi[seed]),
            )
            around = minimum(around, TWO_PI - around)
            at, nearest = at + FEW, minimum(multiply_add(along, along, around * around), nearest)
        for other in range(seed if at_least(within * within, nearest) else 0):
            if (placed[other] - eta[seed]) ** 2 + wrap(phi[other] - phi[seed]) ** 2 < within**2:
                marks[other], marks[seed] = pt[other], pt[seed]
        placed[seed] = eta[seed]


@inlined
def _greatest(values: Array) -> int:
    """Where the first of the greatest values is, or -1 if none is above zero."""
    place, greatest = -1, 0.0
    for k in range(len(values)):
        if values[k] > greatest:
            place, greatest = k, values[k]
    return place
