"""Which points of its own lattice a crisp cone wins. Only the cones that touch it are tried."""

from __future__ import annotations

import numpy as np

from ..._base.columns import Array, Rows
from ..._compiled.elementary import aligned_zeros, wrap
from ..._compiled.jit import compiled
from ..._compiled.simd import FEW, whole_blocks
from ...hooks._capabilities import RadialForm
from .claims import CONE, NOBODY, Form, Points, claim, rank, shape_cone


def own_points(
    form: RadialForm, u: float, seeds: Rows, course: Array, jets: Array, eta: Array, phi: Array
) -> Array:
    """The weight, 0 or 1, of each of ``jets`` at its row of (jets, points) ``eta`` and ``phi``."""
    blocks, event = np.arange(0, eta.shape[1], FEW, dtype=np.uint32), seeds.owner[jets]
    return _won(Form.of(form), u, course, seeds.offsets, jets, event, eta, phi, blocks)


@compiled
def _won(
    form: Form,
    u: float,
    course: Array,
    offsets: Array,
    jets: Array,
    event: Array,
    eta: Array,
    phi: Array,
    blocks: Array,
) -> Array:
    weights, cones, size = np.empty(eta.shape), np.empty(len(course), CONE), eta.shape[1]
    for seed in range(offsets[event[0]], offsets[event[-1] + 1]):
        shape_cone(cones[seed], form, course[seed], 1.0)
    room = aligned_zeros(5 * whole_blocks(size), weights).reshape(5, -1)
    points, won = Points(room[0], room[1], room[2], room[3], room[4]), np.empty_like(blocks)
    for k in range(len(jets)):
        for i in range(size):
            points.eta[i], points.phi[i] = eta[k, i], phi[k, i]
            points.best[i], points.owner[i] = rank(form.law, abs(u)), NOBODY
        own = cones[jets[k]]
        for seed in range(offsets[event[k]], offsets[event[k] + 1]):
            rival = cones[seed]
            near = abs(rival.eta - own.eta) <= rival.eta_radius + own.eta_radius
            if near and abs(wrap(rival.phi - own.phi)) <= rival.phi_radius + own.phi_radius:
                claim(points, blocks, won, form.law, rival, seed, False)
        for i in range(size):
            weights[k, i] = points.owner[i] == jets[k]
    return weights
