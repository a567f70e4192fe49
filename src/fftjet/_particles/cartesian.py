"""Four-momenta that came as px, py, pz and energy, for an algorithm that must keep every digit."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._base.columns import Array
from .._base.kinematics import MAX_ETA
from .._compiled.elementary import atan2, log
from .._compiled.jit import compiled
from .._compiled.simd import (
    MANY,
    absolute,
    copysign,
    load_many,
    maximum,
    sqrt,
    store,
    where,
    whole_blocks,
)

_LEAST_SLOPE = float(1 / np.sinh(MAX_ETA))


def from_cartesian(given: Mapping[str, Array]) -> tuple[Array, tuple[Array, ...], Array]:
    """The four rows as they are, then pt, eta, phi and mass, then the rapidity.

    A particle along the beam gets the pt that it would have at ``MAX_ETA``, and so counts.
    """
    size = len(given["px"])
    table = np.empty((9, whole_blocks(size)))
    rows, table[:, size:] = table[:, :size], 0
    rows[0], rows[1], rows[2] = given["px"], given["py"], given["pz"]
    if "energy" in given:
        rows[3] = given["energy"]
    else:
        rows[3] = np.sqrt((rows[:3] ** 2).sum(axis=0) + np.maximum(given.get("mass", 0.0), 0) ** 2)
    _convert(*table)
    return rows[:4], tuple(rows[4:8]), rows[8]


@compiled
def _convert(
    all_px: Array,
    all_py: Array,
    all_pz: Array,
    all_energy: Array,
    pt: Array,
    eta: Array,
    phi: Array,
    mass: Array,
    rapidity: Array,
) -> None:
    """Fill the last five. A negative energy marks a negated four-momentum, whose pt is negative.

    |y| = ln((E + |pz|) / transverse mass) loses no digits. A negative squared mass counts as 0.
    """
    for at in range(0, len(pt), MANY):
        energy = load_many(all_energy, at)
        sign = where(energy < 0.0, -1.0, energy * 0.0 + 1.0)
        px, py = sign * load_many(all_px, at), sign * load_many(all_py, at)
        pz, energy = sign * load_many(all_pz, at), sign * energy
        along, squared = absolute(pz), px * px + py * py
        across = maximum(sqrt(squared), along * _LEAST_SLOPE)
        moving, floor = across > 1e-100, across * across
        transverse = maximum((energy + pz) * (energy - pz), floor)
        store(pt, at, where(moving, sign * across, 0.0))
        store(phi, at, where(squared > 1e-200, atan2(py, px), 0.0))
        store(mass, at, sqrt(transverse - floor))
        growth = (along + sqrt(along * along + floor)) / across
        store(eta, at, where(moving, copysign(log(growth), pz), 0.0))
        growth = maximum((energy + along) * (energy + along) / transverse, 1.0)
        store(rapidity, at, where(moving, copysign(0.5 * log(growth), pz), 0.0))
